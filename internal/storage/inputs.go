package storage

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"skyshard/internal/fault"
)

// MaxInputFiles is the most files that one run reads.
const MaxInputFiles = 2_000_000

// Inputs is what a list of files, directories and globs stands for.
type Inputs struct {
	// Files are sorted by location, each once.
	Files []Info
	// Roots cover everything that was looked at, targets of links included.
	Roots []string
	// Trees are the directories that are read whole.
	Trees []string
	// Notes tell the user of files that were left out.
	Notes []string
}

// Expand lists the files that canonical locations and globs name. Below a
// directory or a wildcard, names that start with "_" or "." are skipped.
func Expand(ctx context.Context, store Store, patterns []string) (Inputs, error) {
	var inputs Inputs
	for _, pattern := range patterns {
		before := len(inputs.Files)
		info, err := store.Stat(ctx, pattern)
		switch {
		case err == nil:
			inputs.Roots = append(inputs.Roots, pattern)
			err = inputs.add(ctx, store, info)
		case errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(pattern, globCharacters):
			err = inputs.addMatches(ctx, store, pattern)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return inputs, fault.Permanentf("input %s does not exist (%w)", pattern, err)
		}
		if err != nil {
			return inputs, err
		}
		if len(inputs.Files) == before {
			return inputs, fault.Permanentf("input %s names no files; names that start with _ or . are skipped", pattern)
		}
		if len(inputs.Files) > MaxInputFiles {
			return inputs, fault.Permanentf("the inputs are more than the limit of %d files; join small files first", MaxInputFiles)
		}
	}
	slices.SortFunc(inputs.Files, ByLocation)
	inputs.Files = slices.CompactFunc(inputs.Files, func(a, b Info) bool { return a.Location == b.Location })
	return inputs, nil
}

// ByLocation orders entries as List does.
func ByLocation(a, b Info) int { return strings.Compare(a.Location, b.Location) }

func hidden(name string) bool { return strings.HasPrefix(name, "_") || strings.HasPrefix(name, ".") }

func (in *Inputs) add(ctx context.Context, store Store, top Info) error {
	note := func(info Info) {
		if info.LinkTarget != "" {
			in.Roots = append(in.Roots, info.LinkTarget)
		}
		if !info.IsDir {
			in.Files = append(in.Files, info)
		}
	}
	note(top)
	if !top.IsDir {
		return nil
	}
	in.Trees = append(in.Trees, top.Location)
	return Walk(ctx, store, top.Location, func(info Info) bool {
		if hidden(Base(info.Location)) {
			return false
		}
		note(info)
		return len(in.Files) <= MaxInputFiles
	})
}

const globCharacters = "*?[{"

// GlobCovers reports whether a glob would take in a file at location.
func GlobCovers(pattern, location string) bool {
	for ; strings.ContainsAny(pattern, globCharacters) && location != Dir(location); location = Dir(location) {
		if matches, _ := doublestar.Match(pattern, location); matches {
			return true
		}
	}
	return false
}

func (in *Inputs) addMatches(ctx context.Context, store Store, pattern string) error {
	// A directory that exists is meant as it is, even if its name has such characters.
	base := Dir(pattern)
	for ; strings.ContainsAny(base, globCharacters) && base != Dir(base); base = Dir(base) {
		if exists, err := Exists(ctx, store, base); err != nil {
			return err
		} else if exists {
			break
		}
	}
	glob, _ := Rel(base, pattern)
	if !doublestar.ValidatePattern(glob) {
		return fault.Usagef("input %s does not exist and is not a valid glob", pattern)
	}
	in.Roots = append(in.Roots, base)
	var matches []Info
	err := Walk(ctx, store, base, func(info Info) bool {
		if hidden(Base(info.Location)) {
			return false
		}
		below, _ := Rel(base, info.Location)
		if doublestar.MatchUnvalidated(glob, below) {
			matches = append(matches, info)
			return false
		}
		enter := info.IsDir && (strings.Contains(glob, "**") || strings.Count(below, "/") < strings.Count(glob, "/"))
		if enter && info.LinkTarget != "" {
			in.Roots = append(in.Roots, info.LinkTarget)
		}
		return enter
	})
	for i := 0; err == nil && i < len(matches); i++ {
		err = in.add(ctx, store, matches[i])
	}
	return err
}
