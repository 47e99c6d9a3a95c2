package storage

import (
	"context"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"skyshard/internal/fault"
)

const globCharacters = "*?[{"

// isGlob reports whether a location has wildcards. A web server's address and a query have none.
func isGlob(location string) bool {
	if IsWeb(location) {
		_, _, location = Split(location)
		location, _ = SplitQuery(location)
	}
	return strings.ContainsAny(location, globCharacters)
}

// GlobCovers reports whether a glob would take in a file at location.
func GlobCovers(pattern, location string) bool {
	for ; strings.ContainsAny(pattern, globCharacters) && location != Dir(location); location = Dir(location) {
		if matches, _ := doublestar.Match(pattern, location); matches {
			return true
		}
	}
	return false
}

// glob is a pattern for the paths below a directory.
type glob struct{ base, pattern string }

// below is a location's path from the base, with doubled slashes taken as one.
func (g glob) below(location string) string {
	if IsWeb(location) {
		location, _ = SplitQuery(location)
	}
	relative, _ := Rel(g.base, location)
	return path.Clean("/" + relative)[1:]
}

func (g glob) matches(location string) bool {
	return doublestar.MatchUnvalidated(g.pattern, g.below(location))
}

func (g glob) isRecursive() bool { return strings.Contains(g.pattern, "**") }

// reachesInto reports whether a directory is shallow enough to hold a match.
func (g glob) reachesInto(dir string) bool {
	return g.isRecursive() || strings.Count(g.below(dir), "/") < strings.Count(g.pattern, "/")
}

func (e *expansion) addMatches(ctx context.Context, pattern string) error {
	// A directory that exists is meant as it is, even if its name has such characters.
	base := Dir(pattern)
	for ; isGlob(base) && base != Dir(base); base = Dir(base) {
		if exists, err := Exists(ctx, e.store, base); err != nil {
			return err
		} else if exists {
			break
		}
	}
	g := glob{base: base}
	g.pattern = g.below(pattern)
	if !doublestar.ValidatePattern(g.pattern) {
		return fault.Usagef("input %s does not exist and is not a valid glob", pattern)
	}
	e.Roots = append(e.Roots, base)
	return e.search(ctx, g, Info{Location: base, IsDir: true}, nil)
}

// search adds the matches below a directory.
func (e *expansion) search(ctx context.Context, g glob, dir Info, parents []Info) error {
	if dir.LinkTarget != "" {
		e.Roots = append(e.Roots, dir.LinkTarget)
	}
	if g.isRecursive() && e.isLoop(dir, parents) {
		return nil
	}
	entries, err := e.list(ctx, dir, parents)
	if err != nil {
		return err
	}
	incomplete := unfinishedAmong(entries)
	parents = append(parents, dir)
	for _, entry := range entries {
		var err error
		matches := g.matches(entry.Location)
		switch {
		case isDots(entry), matches && CheckKey(entry) != nil:
			err = CheckKey(entry)
		case isHidden(entry):
		case incomplete[entry.Location] != "":
			if matches || g.matches(incomplete[entry.Location]) {
				e.unfinished = append(e.unfinished, entry.Location)
			}
		case matches:
			if entry.IsDir {
				e.Trees = append(e.Trees, entry.Location)
			}
			err = e.add(ctx, entry, nil)
		case entry.IsDir && g.reachesInto(entry.Location):
			err = e.search(ctx, g, entry, parents)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
