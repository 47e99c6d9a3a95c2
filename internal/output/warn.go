package output

import (
	"fmt"
	"strings"
)

// WarnOf returns one warning that names the first few of some things, or none if there are none.
func WarnOf(names []string, message string) []string {
	const shown = 5
	if len(names) == 0 {
		return nil
	}
	warning := message + ": " + strings.Join(names[:min(len(names), shown)], ", ")
	if len(names) > shown {
		warning += fmt.Sprintf(", and %d more", len(names)-shown)
	}
	return []string{warning}
}
