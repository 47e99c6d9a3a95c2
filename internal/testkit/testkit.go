// Package testkit gives tests the extras that they may need: public data,
// Python's astronomy packages, real servers and a browser. Each function skips
// the test, and says why, if its extra is absent.
package testkit

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

// Root is the top of the checkout.
func Root(below ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", ".."}, below...)...)
}

// Shared returns the path of a public data file.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := Root("..", "shared", "data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the public test data is not beside the checkout: %v", err)
	}
	return path
}

// Need returns the path of a program.
func Need(t testing.TB, program string) string {
	t.Helper()
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed", program)
	return ""
}

// Python returns an interpreter that has the packages in scripts/requirements.txt.
func Python(t testing.TB) string {
	t.Helper()
	python := os.Getenv("SKYSHARD_PYTHON")
	if python == "" {
		t.Skip("SKYSHARD_PYTHON does not name a Python with astropy, healpy, pyarrow and lsdb; .ci/run makes one")
	}
	return python
}

// Oracle asks a script in oracles/ for an independent answer. The question and
// the answer travel as JSON; a nil answer just requires that the script succeeds.
func Oracle(t testing.TB, script string, question, answer any) {
	t.Helper()
	input, err := json.Marshal(question)
	require.NoError(t, err)
	command := exec.CommandContext(t.Context(), Python(t), "-B", Root("internal", "testkit", "oracles", script+".py"))
	command.Stdin = bytes.NewReader(input)
	if output := Output(t, command); answer != nil {
		require.NoError(t, json.Unmarshal([]byte(output), answer))
	}
}

// Output runs a command that must succeed, and returns its stdout.
func Output(t testing.TB, command *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, err := command.Output()
	require.NoError(t, err, "%s\n%s%s", command, output, &stderr)
	return string(output)
}

// WriteFile writes a file, making its directory, and returns its path.
func WriteFile[T string | []byte](t testing.TB, path string, content T) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

// TempDir is t.TempDir with links resolved, as outputs record it.
func TempDir(t testing.TB) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	return dir
}
