package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"skyshard/internal/fault"
)

// MaxInputFiles is the most files that one run reads.
const MaxInputFiles = 2_000_000

// ErrNoFiles means that a directory or a glob gave nothing to read.
var ErrNoFiles = errors.New("names no files")

// Inputs is what a list of files, directories and globs stands for.
type Inputs struct {
	// Files are sorted by location, each once.
	Files []Info
	// Roots cover everything that was looked at, targets of links included.
	Roots []string
	// Trees are the directories that are read whole.
	Trees []string
	// Hidden are the directories within those that were skipped for their names.
	Hidden []string
	// Notes tell the user of files that were left out, with no loss of rows.
	Notes []string
	// Warnings tell of files whose rows may be missing.
	Warnings []string
}

// Expand lists the files that canonical locations and globs name. A file that
// is reached by several names is listed by one. Below a directory or a
// wildcard, names that start with "_" or "." are skipped, and so are unfinished
// copies and downloads. With an error it returns what it had found until then.
func Expand(ctx context.Context, store Store, patterns []string) (Inputs, error) {
	// A web server is far away, and a list may name thousands of its files.
	onWeb := slices.DeleteFunc(slices.Clone(patterns), func(pattern string) bool { return !IsWeb(pattern) })
	e := &expansion{store: store, described: statAtOnce(ctx, store, onWeb)}
	for _, pattern := range patterns {
		if err := e.addRequired(ctx, pattern); err != nil {
			return e.Inputs, err
		}
	}
	if err := e.describeUnsized(ctx); err != nil {
		return e.Inputs, err
	}
	if err := e.dropDuplicates(ctx); err != nil {
		return e.Inputs, err
	}
	e.Notes = Remark(e.Notes, "Not followed, because it leads back to a directory that holds it: %s.", e.loops)
	e.Warnings = Remark(e.Warnings, "skipped as unfinished copies or downloads: %s; to read such a file, name it as an input", e.unfinished)
	e.Warnings = Remark(e.Warnings, "read, but named like unfinished copies or downloads: %s", e.doubtful)
	return e.Inputs, e.checkEmptyFiles(ctx)
}

// ByLocation orders entries as List does.
func ByLocation(a, b Info) int { return strings.Compare(a.Location, b.Location) }

// Remark appends a sentence about some files, if there are any. The format's
// one verb gets Some of them.
func Remark(remarks []string, format string, files []string) []string {
	if len(files) == 0 {
		return remarks
	}
	return append(remarks, fmt.Sprintf(format, Some(files)))
}

// Some lists the first few of some files, in order, and counts the rest.
func Some(files []string) string {
	const shown = 5
	files = slices.Compact(slices.Sorted(slices.Values(files)))
	list := strings.Join(files[:min(len(files), shown)], ", ")
	if len(files) > shown {
		list += fmt.Sprintf(" and %d more", len(files)-shown)
	}
	return list
}

// expansion is one call of Expand.
type expansion struct {
	Inputs
	store Store
	// described are the answers to Stat that have been asked for ahead.
	described map[string]statResult
	// These are the locations to tell the user of.
	unfinished, doubtful, loops []string
}

// addRequired adds what a pattern names, which must be something.
func (e *expansion) addRequired(ctx context.Context, pattern string) error {
	files, skipped := len(e.Files), len(e.unfinished)
	err := e.addPattern(ctx, pattern)
	absent := err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
	if absent && len(e.Files) == files && isObject(pattern) {
		// No key has the pattern's doubled slashes, so they were a slip.
		plain, _ := Canonical(pattern)
		if plain != pattern {
			err = e.addPattern(ctx, plain)
		}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fault.Permanentf("input %s does not exist (%w)", pattern, err)
	case err != nil:
		return err
	case len(e.Files) > files:
		return nil
	case len(e.unfinished) > skipped:
		return fault.Permanentf("input %s names only unfinished copies or downloads, such as %s; wait for them, or name one as an input to read it as it is",
			pattern, e.unfinished[skipped])
	}
	return fault.Permanentf("input %s %w; names that start with _ or . are skipped", pattern, ErrNoFiles)
}

func (e *expansion) addPattern(ctx context.Context, pattern string) error {
	info, err := e.stat(ctx, pattern)
	if isMissing(err) && isGlob(pattern) {
		return e.addMatches(ctx, pattern)
	}
	if err == nil && !info.IsDir && isObject(pattern) {
		info.IsDir, err = e.meansPrefix(ctx, info)
	}
	if err != nil {
		return err
	}
	e.Roots = append(e.Roots, pattern)
	if info.IsDir {
		e.Trees = append(e.Trees, pattern)
	} else if progressOf(info).state == unfinished {
		e.doubtful = append(e.doubtful, pattern)
	}
	return e.add(ctx, info, nil)
}

// meansPrefix decides between an object that was named as an input and the
// keys below the same name. An empty object only marks the directory.
func (e *expansion) meansPrefix(ctx context.Context, object Info) (bool, error) {
	below, err := e.store.List(ctx, object.Location)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission): // some credentials may read but not list
		return false, nil
	case err != nil || len(below) == 0:
		return false, err
	case object.Size > 0:
		return false, fault.Permanentf("input %s is both an object and the directory of %s; write '%s/*' for the directory, or rename the object",
			object.Location, below[0].Location, object.Location)
	}
	return true, nil
}

// add takes in a file, or all that is below a directory.
func (e *expansion) add(ctx context.Context, info Info, parents []Info) error {
	if info.LinkTarget != "" {
		e.Roots = append(e.Roots, info.LinkTarget)
	}
	if !info.IsDir {
		return e.addFile(info)
	}
	if e.isLoop(info, parents) {
		return nil
	}
	entries, err := e.list(ctx, info, parents)
	if err != nil {
		return err
	}
	incomplete := unfinishedAmong(entries)
	parents = append(parents, info)
	for _, entry := range entries {
		err := CheckKey(entry)
		switch {
		case err != nil:
		case isHidden(entry):
			if entry.IsDir {
				e.Hidden = append(e.Hidden, entry.Location)
			}
		case incomplete[entry.Location] != "":
			e.unfinished = append(e.unfinished, entry.Location)
		default:
			err = e.add(ctx, entry, parents)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *expansion) addFile(info Info) error {
	if len(e.Files) == MaxInputFiles {
		return fault.Permanentf("the inputs are more than the limit of %d files; join small files first", MaxInputFiles)
	}
	if progressOf(info).state == doubtful {
		e.doubtful = append(e.doubtful, info.Location)
	}
	e.Files = append(e.Files, info)
	return nil
}

func (e *expansion) list(ctx context.Context, dir Info, parents []Info) ([]Info, error) {
	if len(parents) > maxDepth {
		return nil, tooDeep(dir.Location)
	}
	return e.store.List(ctx, dir.Location)
}

// isLoop reports, and records, that a directory is one of its own parents.
func (e *expansion) isLoop(dir Info, parents []Info) bool {
	loops := dir.Identity != "" && slices.ContainsFunc(parents, func(parent Info) bool { return keyOf(parent) == keyOf(dir) })
	if loops {
		e.loops = append(e.loops, dir.Location)
	}
	return loops
}

func isHidden(entry Info) bool {
	name := Base(entry.Location)
	return strings.HasPrefix(name, "_") || strings.HasPrefix(name, ".")
}

// checkEmptyFiles opens the files that are listed as empty, since no reader
// will. HDFS, for one, lists a file so until its writer has filled a block.
func (e *expansion) checkEmptyFiles(ctx context.Context) error {
	for _, info := range e.Files {
		if info.Size > 0 {
			continue
		}
		file, err := OpenListed(ctx, e.store, info)
		if err == nil {
			_ = file.Close()
		} else if !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
}
