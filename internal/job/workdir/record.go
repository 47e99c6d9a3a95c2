package workdir

import (
	"context"
	"crypto/rand"
	"path"
	"slices"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/checkpoint"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Record is everything that was decided when a job was prepared.
type Record struct {
	Spec spec.Spec
	// Fingerprint covers the settings and the input files.
	Fingerprint string
	Table       Table
	// Right is the second table of a match.
	Right *Table
	Dirs  Dirs
	// Revision is that of the output's encoding.
	Revision int
	// Replaces is the fingerprint of the earlier output that the job may replace.
	Replaces string
	// Adopted has the stamp of each file of that output, by its path, as the job
	// found it. While it is unchanged, a file may be replaced even if it is damaged.
	Adopted map[string]string
	// MadeHome means that the job created its directory, and may remove it.
	MadeHome bool
	// FillsInPlace means that a cluster's workers may write into the same files, which lie on one machine's disk.
	FillsInPlace bool
	// SpillRevision is the one that stage 3 began with, since a lost spill must be made again as it was.
	SpillRevision int

	version1 bool
}

// SpillRevision is the latest. In revision 0, spills have one level and never refer to the input.
const SpillRevision = 1

// Table is one input table of a job.
type Table struct {
	// ScanKey covers the settings and the description, which shape every scan.
	ScanKey string
	Files   []storage.Info
	// Companions are the other files that reading needs, such as a ReadMe.
	Companions []storage.Info
	Input      catalog.Input
	Rewrite    catalog.Rewrite
	Ranges     []Range
	// Warnings are about files that were left out.
	Warnings []string
	// Lent counts the last of the rewritten columns, which are kept only for their position.
	Lent int
	// Areas is nil, or has a box around the rows of each file.
	Areas []sky.Box
}

// Bytes is the size of the table's files.
func (t *Table) Bytes() (size int64) {
	for _, file := range t.Files {
		size += file.Size
	}
	return size
}

// TableOf returns an input table.
func (r *Record) TableOf(side spec.Side) *Table {
	if side == spec.Right {
		return r.Right
	}
	return &r.Table
}

// Sources describes every file that the job reads.
func (r *Record) Sources() (sources []manifest.Input) {
	for _, side := range r.Spec.Sides() {
		sources = append(sources, r.TableOf(side).Sources()...)
	}
	return sources
}

// Sources describes every file that the table is read from.
func (t *Table) Sources() []manifest.Input {
	return manifest.InputsOf(slices.Concat(t.Files, t.Companions))
}

// Range is the input of one scan: a byte range of one file, or several small
// files whole. The numbers index the table's Files.
type Range struct {
	FirstFile, LastFile int
	Start, End          int64
	Bytes               int64
}

// Dirs name the directories of a job's checkpoints. The scans have one of their
// own, so that those of good files can outlive the fixing of a bad one.
type Dirs struct{ Scan, Bounds, Match, Plan, Write string }

// Renewed returns d with new, empty directories for a stage and those after it.
func (d Dirs) Renewed(from spec.Stage) Dirs {
	switch from {
	case spec.StageBounds:
		d.Scan, d.Bounds = newName(), newName()
		fallthrough
	case spec.StageMatch:
		d.Match = newName()
		fallthrough
	case spec.StagePlan:
		d.Plan = newName()
		fallthrough
	case spec.StageWrite:
		d.Write = newName()
	}
	return d
}

func newName() string { return strings.ToLower(rand.Text()[:16]) }

// ScanDir holds stage 1's checkpoints for each range.
func (r *Record) ScanDir() string { return locate(r.Spec.Home(), r.Dirs.Scan, scanName) }

// BoundsDir holds the result of stage 1.
func (r *Record) BoundsDir() string { return locate(r.Spec.Home(), r.Dirs.Bounds) }

// PlanDir holds stage 2's checkpoints.
func (r *Record) PlanDir() string { return locate(r.Spec.Home(), r.Dirs.Plan, "plan") }

// AssignDir holds the checkpoints and spills of stage 3's first step.
func (r *Record) AssignDir() string { return locate(r.Spec.Home(), r.Dirs.Write, "assign") }

// WriteDir holds the checkpoints of stage 3's second step.
func (r *Record) WriteDir() string { return locate(r.Spec.Home(), r.Dirs.Write, "write") }

// IndexDir holds the checkpoints and sorted runs of the id index.
func (r *Record) IndexDir() string { return locate(r.Spec.Home(), r.Dirs.Write, "index") }

// FilesDir holds the output's files until they are published.
func (r *Record) FilesDir() string { return locate(r.Spec.Home(), r.Dirs.Write, "files") }

// A job that finds close rows runs the stages on each of its input tables, and then on its result.

// OfSide returns the record that the stages have for an input table. Its plan is of all the sides.
func (r *Record) OfSide(side spec.Side) *Record {
	part, d := *r, r.Dirs
	part.Spec, part.Table, part.Right = r.Spec.OfSide(side), *r.TableOf(side), nil
	part.Dirs = Dirs{Scan: d.Scan, Bounds: path.Join(d.Bounds, string(side)), Plan: d.Match, Write: path.Join(d.Match, string(side))}
	return &part
}

// OfResult returns the record that the stages have for the result, which has no table yet.
func (r *Record) OfResult() *Record {
	part := *r
	part.Table, part.Right, part.Dirs.Scan, part.Dirs.Bounds = Table{}, nil, r.Dirs.Match, r.Dirs.Match
	return &part
}

// LinkDir holds the checkpoints of what cells cannot settle by themselves.
func (r *Record) LinkDir() string { return locate(r.Spec.Home(), r.Dirs.Match, "link") }

// directories lists those of the job's checkpoints.
func (r *Record) directories() []string {
	dirs := []string{r.ScanDir(), r.BoundsDir(), r.PlanDir(), r.AssignDir(), r.WriteDir(), r.FilesDir()}
	if r.Spec.Settings.Index != "" {
		dirs = append(dirs, r.IndexDir())
	}
	if !r.Spec.Settings.Kind.FindsCloseRows() {
		return dirs
	}
	for _, side := range r.Spec.Sides() {
		dirs = append(dirs, r.OfSide(side).BoundsDir(), r.OfSide(side).AssignDir())
	}
	return append(dirs, r.OfSide(spec.Left).PlanDir(), r.LinkDir(), r.OfResult().ScanDir())
}

const scanName = "scan"

// uses reports whether an entry of the work directory is part of the job.
func (r *Record) uses(name string) bool {
	d := r.Dirs
	return name == recordName || name == d.Scan || name == d.Bounds || name == d.Match || name == d.Plan || name == d.Write || d.Scan == "" && name == scanName
}

// locations has two, since this is the one checkpoint that cannot be made again.
func (r *Record) locations() []string {
	return []string{storage.Join(r.BoundsDir(), recordName), locate(r.Spec.Home(), recordName)}
}

// IsVersion1 reports whether the record was stored in format version 1, which
// does not say what the job may replace.
func (r *Record) IsVersion1() bool { return r.version1 }

// LoadRecord returns nil if there is no unfinished job in home.
func LoadRecord(ctx context.Context, store storage.Store, home string) (*Record, error) {
	record, err := loadCopy(ctx, store, home, locate(home, recordName))
	if record != nil || err != nil {
		return record, err
	}
	entries, err := list(ctx, store, locate(home))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir {
			continue
		}
		record, err := loadCopy(ctx, store, home, storage.Join(entry.Location, recordName))
		if record != nil || err != nil {
			return record, err
		}
	}
	return nil, nil
}

func loadCopy(ctx context.Context, store storage.Store, home, location string) (*Record, error) {
	record, err := loadOptional[Record](ctx, store, location)
	// Checkpoints refer to one another by location, so moved ones are of no use.
	if record == nil || record.Spec.Home() != home {
		return nil, err
	}
	if record.Dirs != (Dirs{}) {
		return record, nil
	}
	// In version 1 the table's fields were the record's own, the scans were at
	// the top, and the fingerprint named the one other directory.
	table, err := checkpoint.Load[Table](ctx, store, location)
	if err != nil {
		return nil, err
	}
	name := record.Fingerprint
	record.Table, record.Dirs, record.version1 = *table, Dirs{Bounds: name, Plan: name, Write: name}, true
	return record, nil
}
