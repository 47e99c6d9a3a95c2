package column

import (
	"fmt"
	"strings"
)

// Some joins the first few items of a list for a message, and counts the rest.
func Some(items []string) string {
	const most = 10
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}
