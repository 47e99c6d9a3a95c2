package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

func TestTheFlagReferenceIsCurrent(t *testing.T) {
	t.Setenv("TEMPORAL_ADDRESS", "")
	t.Setenv("TEMPORAL_TASK_QUEUE", "")
	page := "# Command line\n\nThis page is generated from the programs' `--help`. `starter completion --help` sets up shell completion.\n"
	for _, command := range rootCommand().Commands() {
		page += fmt.Sprintf("\n## %s\n\n%s.\n\n```text\n%s\n\n%s```\n", command.Name(), command.Short, "starter "+command.Use, command.Flags().FlagUsages())
	}
	worker, err := workerBinary()
	require.NoError(t, err)
	page += "\n## worker\n\n```text\n" + newUser(t).spawn(worker, "--help").exits(0).stdout.String() + "```\n"
	path := testkit.Root("docs", "cli.md")
	if testkit.Updating() {
		testkit.WriteFile(t, path, page)
	}
	assert.Equal(t, page, testkit.ReadFile(t, path), "rewrite it with SKYSHARD_UPDATE=1")
}

func blocks(page, language string) (all string) {
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		all += block[1]
	}
	return all
}

// runScript runs shell commands in which `starter` is this program.
func (u *user) runScript(script string) {
	require.NoError(u, os.Symlink(testkit.Root("examples"), u.path("examples")))
	script = strings.ReplaceAll(script, "go run ./starter", "starter")
	u.spawn("sh", "-ec", `starter() { "$0" "$@"; }`+"\n"+script, self(u.T)).exits(0)
}

// onLoopback serves our copies of the public files that a script downloads, and points it at those.
func onLoopback(t *testing.T, script string) string {
	copies := map[string]string{"NGC.csv": "openngc_NGC.csv", "table-4LAC-DR3-h.fits": "fermi_4lac_dr3_h.fits"}
	return regexp.MustCompile(`https?://\S+`).ReplaceAllStringFunc(script, func(url string) string {
		require.Contains(t, copies, filepath.Base(url))
		server := httptest.NewServer(http.FileServer(http.Dir(testkit.Shared(t, "catalogues"))))
		t.Cleanup(server.Close)
		return server.URL + "/" + copies[filepath.Base(url)]
	})
}

// requireParse checks the flags and arguments of each starter command in some lines.
func requireParse(t *testing.T, lines string) {
	for _, match := range regexp.MustCompile(`(?m)(?:^|\s)starter ([a-z].*)$`).FindAllStringSubmatch(lines, -1) {
		split := newUser(t).spawn("sh", "-fc", `printf '%s\n' `+match[1]).exits(0).stdout.String()
		command, rest, err := rootCommand().Find(strings.Split(strings.TrimSpace(split), "\n"))
		require.NoError(t, err, match[1])
		require.NoError(t, command.ParseFlags(rest), match[1])
		require.NoError(t, command.ValidateArgs(command.Flags().Args()), match[1])
		require.NoError(t, command.ValidateRequiredFlags(), match[1])
	}
}

func TestTheDocsCommandsAndLinksWork(t *testing.T) {
	pages, err := filepath.Glob(testkit.Root("docs", "*.md"))
	require.NoError(t, err)
	for _, path := range append(pages, testkit.Root("README.md")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			page, u := testkit.ReadFile(t, path), newUser(t)
			for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(page, -1) {
				assert.FileExists(t, filepath.Join(filepath.Dir(path), link[1]))
			}
			requireParse(t, blocks(page, "console"))
			u.runScript(onLoopback(t, blocks(page, "sh")))
			if python := blocks(page, "python"); python != "" {
				u.spawn(testkit.Python(t), "-c", python).exits(0)
			}
		})
	}
}

func TestTheHelpExamplesParse(t *testing.T) {
	for _, command := range rootCommand().Commands() {
		requireParse(t, command.Example)
	}
}
