// Package shell spells the commands that messages tell people to run.
package shell

import (
	"regexp"
	"strings"
)

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Starter returns a starter command that can be pasted into a shell, whatever its arguments hold.
func Starter(args ...string) string {
	command := "starter"
	for _, arg := range args {
		if !plainWord.MatchString(arg) {
			arg = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
		command += " " + arg
	}
	return command
}
