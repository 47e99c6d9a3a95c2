package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/testkit"
)

// follow pastes into a shell the command that a message gives after some words.
func (u *user) follow(message, after string) *process {
	u.Helper()
	match := regexp.MustCompile(regexp.QuoteMeta(after) + `:?\s+(starter [^;\n]*)`).FindStringSubmatch(message)
	require.NotNil(u, match, "no command after %q in: %s", after, message)
	return u.spawn("sh", "-c", `starter() { "$0" "$@"; }`+"\n"+match[1], self(u.T))
}

// awkward is the name of an output that a suggested command has to quote.
const awkward = "Barnard's $HOME"

func TestTheAdviceAfterAFailureWorks(t *testing.T) {
	u := newUser(t)
	rows, input := testkit.ReadFile(t, example()), u.path("stars.csv")
	command := append(words("run stars.csv --max-rejects 0 --out"), awkward)
	placed := func() int64 { return jobtest.Verified(t, u.path(awkward)).Rows.Placed }

	testkit.WriteFile(t, input, rows+"bad,,,,\n")
	message := u.fails(1, command...)
	testkit.WriteFile(t, input, rows)
	u.follow(message, "Once that is fixed").exits(0)
	assert.EqualValues(t, 5000, placed())

	testkit.WriteFile(t, input, rows+"bad,,,,\n")
	assert.Contains(t, u.fails(1, command...), "Add --overwrite")
	assert.Contains(t, u.fails(1, "rerun", awkward, "--overwrite"), "or raise --max-rejects")
	u.succeeds("rerun", awkward, "--max-rejects", "1")
	assert.EqualValues(t, 1, jobtest.Verified(t, u.path(awkward)).Rows.Rejected)

	require.NoError(t, os.Remove(u.path(awkward+"/_SUCCESS")))
	u.follow(u.fails(1, "verify", awkward), "finish it with").exits(0)
	assert.EqualValues(t, 5000, placed())
}

func TestTheAdviceAfterAnInputChangesUnderARunWorks(t *testing.T) {
	for _, from := range []string{"the failure", "status"} {
		u := newUser(t)
		longRow := "9,1.5,2.5,3.5,0." + strings.Repeat("1", 5000) + "\n"
		input := testkit.WriteFile(t, u.path("stars.csv"), testkit.ReadFile(t, example())+strings.Repeat(longRow, 5000))
		// A limit on file size stops the run in stage 3.
		u.spawn("sh", "-c", `ulimit -f 24000 && exec "$0" run stars.csv --out "$1"`, self(t), awkward).exits(1)

		before, err := os.Stat(input)
		require.NoError(t, err)
		testkit.WriteFile(t, input, strings.ReplaceAll(testkit.ReadFile(t, input), "9,1.5,2.5,3.5", "9,1.5,2.5,4.5"))
		require.NoError(t, os.Chtimes(input, before.ModTime(), before.ModTime()))
		message := u.follow(u.succeeds("status", awkward), "To go on").exits(1).stderr.String()
		assert.Contains(t, message, "stars.csv changed")
		if from == "status" {
			message = u.succeeds("status", awkward)
		}
		u.follow(message, "To start afresh").exits(0)
		assert.True(t, testkit.ReadFile(t, input) == testkit.ReadFile(t, u.path(awkward+"/cells/0.csv")))
	}
}

func TestTheAdviceAboutALiveRunWorks(t *testing.T) {
	c := startCluster(t)
	c.addWorker("--allow", c.dir)
	_, run := c.startLongScan(800)
	command := words("run stars.csv.bz2 --out out")
	assert.Contains(t, c.follow(c.fails(1, command...), "see it with").exits(0).stdout.String(), "running")

	laptop := &user{T: t, dir: c.dir, state: t.TempDir()}
	cancelled := laptop.follow(laptop.fails(1, command...), "stop it from where it was started with").exits(0).stdout.String()
	run.exits(1)
	laptop.follow(cancelled, "To go on").exits(0)
	assert.Equal(t, "finished", laptop.json("status", "out")["state"])
}
