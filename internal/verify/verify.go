// Package verify re-reads an output and checks that nothing is lost, that the
// cap holds and that margins are complete. It works from the manifest and the
// files alone, and shares no routing with the planner.
package verify

import (
	"bytes"
	"context"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/checksum"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Report is the outcome of a verification.
type Report struct {
	OK       bool      `json:"ok"`
	Files    int       `json:"files"`
	Rows     spec.Rows `json:"rows"`
	Problems []Problem `json:"problems"`
}

// Problem is one thing wrong with one file.
type Problem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

type verifier struct {
	*output.Stored
	cells   []cellState
	widened widenedAreas

	mu       sync.Mutex
	problems []Problem
	own      rowSet
}

// rowSet identifies a multiset of rows.
type rowSet struct {
	rows   int64
	digest checksum.Digest
}

func (s *rowSet) add(row checksum.Digest) { s.rows, s.digest = s.rows+1, s.digest+row }

func (s *rowSet) merge(other rowSet) { s.rows, s.digest = s.rows+other.rows, s.digest+other.digest }

// Run verifies the output in dir. An error means that it could not be done.
func Run(ctx context.Context, store storage.Store, dir string) (*Report, error) {
	m, err := formats.Open(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	v := &verifier{Stored: m, problems: []Problem{}}
	v.widened.bySide = map[float64][]output.Area{}
	v.mapCells()
	var work errgroup.Group
	work.SetLimit(runtime.GOMAXPROCS(0) + 1)
	for cell := range m.Cells {
		for _, file := range m.Cells[cell].Files {
			work.Go(func() error { v.checkCellFile(ctx, cell, file); return ctx.Err() })
		}
	}
	for _, file := range m.SideFiles() {
		work.Go(func() error { v.checkOtherFile(ctx, file); return ctx.Err() })
	}
	if err := work.Wait(); err != nil {
		return nil, err
	}
	v.checkTotals()
	v.checkMargins()
	if err := v.checkForeignFiles(ctx); err != nil {
		return nil, err
	}
	slices.SortStableFunc(v.problems, func(a, b Problem) int { return strings.Compare(a.Path, b.Path) })
	return &Report{OK: len(v.problems) == 0, Files: m.Result(dir).Files, Rows: m.Rows, Problems: v.problems}, nil
}

func (v *verifier) complain(path, format string, args ...any) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.problems = append(v.problems, Problem{path, fmt.Sprintf(format, args...)})
}

// lineCounter counts newlines as it sums.
type lineCounter struct {
	checksum.Sum
	lines int64
}

func (c *lineCounter) Write(content []byte) (int, error) {
	c.lines += int64(bytes.Count(content, []byte("\n")))
	return c.Sum.Write(content)
}

// checkBytes reports whether a file has its size and checksum, and counts its lines.
func (v *verifier) checkBytes(ctx context.Context, file manifest.File) (lines int64, intact bool) {
	var found lineCounter
	switch err := storage.CopyTo(ctx, v.Store, v.Locate(file), &found); {
	case err != nil:
		v.complain(file.Path, "cannot be read: %v", err)
	case found.Size != file.Bytes:
		v.complain(file.Path, "has %d bytes, but the manifest says %d", found.Size, file.Bytes)
	case found.Hex() != file.CRC32C:
		v.complain(file.Path, "has the checksum %s, but the manifest says %s", found.Hex(), file.CRC32C)
	default:
		intact = true
	}
	return found.lines, intact
}

func holdsReasons(file manifest.File, dir string) bool {
	return strings.HasSuffix(file.Path, path.Join("rejected", dir, "reasons.jsonl"))
}

func (v *verifier) checkOtherFile(ctx context.Context, file manifest.File) {
	lines, intact := v.checkBytes(ctx, file)
	for dir, rejected := range v.Rejected() {
		if intact && holdsReasons(file, dir) && lines != rejected {
			v.complain(file.Path, "has %d reasons, but the manifest says that %d rows were rejected", lines, rejected)
		}
	}
}

func (v *verifier) checkTotals() {
	var own, margin int64
	for file := range v.CellFiles() {
		own, margin = own+file.Rows, margin+file.MarginRows
	}
	rows, name := v.Rows, v.FileName()
	if rows.Read != rows.Placed+rows.Filtered+rows.Rejected {
		v.complain(name, "read %d rows, but accounts for %d", rows.Read, rows.Placed+rows.Filtered+rows.Rejected)
	}
	if own != rows.Placed || margin != rows.Margin {
		v.complain(name, "lists files with %d own and %d margin rows, but its totals are %d and %d", own, margin, rows.Placed, rows.Margin)
	}
	for dir, rejected := range v.Rejected() {
		if rejected > 0 && !slices.ContainsFunc(v.OtherFiles, func(f manifest.File) bool { return holdsReasons(f, dir) }) {
			v.complain(name, "counts %d rejected rows, but lists no file of them", rejected)
		}
	}
	if !slices.ContainsFunc(v.cells, func(c cellState) bool { return c.damaged }) && v.own.digest.Hex() != v.Digest {
		v.complain(name, "the cells' rows are not the input's: their digest is %s, and the input's was %s", v.own.digest.Hex(), v.Digest)
	}
}

// checkForeignFiles looks where a reader of the cells would pick up an extra file.
func (v *verifier) checkForeignFiles(ctx context.Context) error {
	ours, dirs := v.Paths(), map[string]bool{}
	for file := range v.CellFiles() {
		if top, _, isNested := strings.Cut(file.Path, "/"); isNested {
			dirs[top] = true
		}
	}
	return storage.Walk(ctx, v.Store, v.Dir, func(entry storage.Info) bool {
		path, _ := storage.Rel(v.Dir, entry.Location)
		top, _, _ := strings.Cut(path, "/")
		if dirs[top] && !entry.IsDir && !ours[path] && !strings.HasPrefix(storage.Base(path), ".") {
			v.complain(path, "is not in the manifest")
		}
		return dirs[top]
	})
}
