package local

import (
	"os"
	"path/filepath"
	"strings"
)

// Resolve follows the links in an absolute path whose last elements need not exist.
func Resolve(location string) string {
	_, target := ResolveEntry(location)
	return target
}

// ResolveEntry returns where a path's directory entry is, and where it leads.
// The two differ if it is a link.
func ResolveEntry(location string) (entry, target string) {
	hops := 40
	return resolveEntry(location, &hops)
}

// resolveEntry never cleans a path that may hold links, since ".." after a link
// is the parent of its target. A dangling link still decides where a new file would land.
func resolveEntry(location string, hops *int) (entry, target string) {
	dir, name := filepath.Split(strings.TrimRight(location, "/"))
	if name == "" {
		return "/", "/"
	}
	_, parent := resolveEntry(dir, hops)
	entry = filepath.Join(parent, name)
	link, err := os.Readlink(entry)
	if err != nil || *hops == 0 {
		return entry, entry
	}
	*hops--
	if !filepath.IsAbs(link) {
		link = parent + "/" + link
	}
	_, target = resolveEntry(link, hops)
	return entry, target
}
