// Package shell spells the commands that messages tell people to run.
package shell

import (
	"path/filepath"
	"regexp"
	"strings"
)

// The names that the programs have in a wheel.
const (
	InstalledStarter = "skyshard"
	InstalledWorker  = "skyshard-worker"
)

// StarterName and WorkerName are what the user calls the programs. Only the start of a program may change them.
var (
	StarterName = "starter"
	WorkerName  = "worker"
)

// RunningAsStarter notes the path by which this starter was called.
func RunningAsStarter(path string) {
	if StarterName = filepath.Base(path); StarterName == InstalledStarter {
		WorkerName = InstalledWorker
	}
}

// RunningAsWorker notes the path by which this worker was called.
func RunningAsWorker(path string) {
	if WorkerName = filepath.Base(path); WorkerName == InstalledWorker {
		StarterName = InstalledStarter
	}
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Starter returns a starter command that can be pasted into a shell, whatever its arguments hold.
func Starter(args ...string) string {
	words := append([]string{StarterName}, args...)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var exampleLine = regexp.MustCompile(`(?m)^  (starter|worker) `)

// Examples puts the programs' present names in the example lines of a help text.
func Examples(text string) string {
	names := map[string]string{"starter": StarterName, "worker": WorkerName}
	return exampleLine.ReplaceAllStringFunc(text, func(start string) string { return "  " + names[strings.TrimSpace(start)] + " " })
}
