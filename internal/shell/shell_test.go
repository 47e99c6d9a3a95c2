package shell_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/shell"
)

func TestAShellReadsTheArgumentsBack(t *testing.T) {
	args := []string{"rerun", "/data/my stars", "it's", "", "$HOME", "a;b", "*", "`x`", "~", "two\nlines\n", "é\\", "it's $(here) `now`; \"x\"\n"}
	command := exec.CommandContext(t.Context(), "sh", "-c", `starter() { printf '%s|' "$@"; }; `+shell.Starter(args...))
	command.Dir = t.TempDir()
	got, err := command.Output()
	require.NoError(t, err)
	require.Equal(t, strings.Join(args, "|")+"|", string(got))
}
