// Package manifest is manifest.json: all that is needed to read, search and
// verify an output.
package manifest

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/healpix"
	"skyshard/internal/shell"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// FormatVersion is the newest manifest format, and the one that is written.
const FormatVersion = 3

// FirstColumnDigest is the first format in which the digest of Parquet rows is
// that of package columnar. Before it, that was of the rows in the typed encoding.
const FirstColumnDigest = 3

// Names of files in an output.
const (
	Name = "manifest.json"
	// HiddenName is for an output that has to read as a plain directory of rows.
	HiddenName = "_manifest.json"
	Success    = "_SUCCESS"
	Report     = "report.html"
	// Program starts the Generator of every manifest.
	Program = "skyshard "
)

// Manifest describes an output. It has no times, so a rerun gives the same bytes.
type Manifest struct {
	FormatVersion int       `json:"format_version"`
	Generator     string    `json:"generator"`
	Scheme        string    `json:"scheme"`
	Frame         sky.Frame `json:"frame,omitempty"`
	MaxBytes      int64     `json:"max_bytes"`
	MaxRows       int64     `json:"max_rows"`
	MarginDeg     float64   `json:"margin_deg"`
	MarginPercent float64   `json:"margin_percent,omitempty"`
	Header        bool      `json:"header"`
	// HeaderBytes is the length of what precedes the rows in every text file.
	HeaderBytes int64     `json:"header_bytes"`
	Bounds      sky.Box   `json:"bounds"`
	Extremes    sky.Box   `json:"extremes"`
	Rows        spec.Rows `json:"rows"`
	// Skipped counts the lines of text input that were not rows.
	Skipped *spec.Lines `json:"skipped_lines,omitempty"`
	// Match is what a job that finds close rows found. Rows then counts those of its result.
	Match *spec.Matched `json:"match,omitempty"`
	// Digest is the order-independent digest of the placed rows.
	Digest      string        `json:"digest"`
	Fingerprint string        `json:"fingerprint"`
	Notes       []string      `json:"notes,omitempty"`
	Warnings    []string      `json:"warnings,omitempty"`
	Flags       spec.Settings `json:"flags"`
	// MaxRejects is the limit that the run was given, if any, which a rerun keeps.
	MaxRejects      spec.RejectLimit `json:"max_rejects,omitempty"`
	RightMaxRejects spec.RejectLimit `json:"right_max_rejects,omitempty"`
	// Table describes the rows in the cell files.
	Table catalog.Table `json:"table"`
	// Arguments are the inputs as given, and Inputs the files that they named.
	Arguments      []string `json:"arguments"`
	RightArguments []string `json:"right_arguments,omitempty"`
	Inputs         []Input  `json:"inputs"`
	Cells          []Cell   `json:"cells"`
	Index          *Index   `json:"index,omitempty"`
	// OtherFiles are the rejected rows and a format's own metadata.
	OtherFiles []File `json:"other_files,omitempty"`

	// Hidden means that the manifest has its HiddenName, and that there is no report.
	Hidden bool `json:"-"`
}

// Input is a file that was read.
type Input struct {
	Path    string `json:"path"`
	Bytes   int64  `json:"bytes"`
	Version string `json:"version"`
	// Rows is set if only so many were read, because margin copies follow them.
	Rows int64 `json:"rows,omitempty"`
	// Checksum is the one that it was checked against, if any.
	Checksum string `json:"checksum,omitempty"`
}

// InputsOf describes files as a manifest does.
func InputsOf(files []storage.Info) []Input {
	inputs := make([]Input, len(files))
	for i, file := range files {
		inputs[i] = Input{strings.ToValidUTF8(file.Location, "\ufffd"), file.Size, file.Version, file.RowLimit, file.Checksum}
	}
	return inputs
}

// Cell is an area of the sky and its files.
type Cell struct {
	Name   string         `json:"name"`
	Bounds sky.Box        `json:"bounds"`
	Pixel  *healpix.Pixel `json:"healpix,omitempty"`
	Files  []File         `json:"files"`
}

// File is one file of an output. It holds Rows own rows, then MarginRows.
type File struct {
	Path       string `json:"path"`
	Rows       int64  `json:"rows"`
	MarginRows int64  `json:"margin_rows"`
	Bytes      int64  `json:"bytes"`
	CRC32C     string `json:"crc32c"`
}

// IsMargin reports whether a file has only margin rows.
func (f File) IsMargin() bool { return f.Rows == 0 && f.MarginRows > 0 }

// Index is an id index: see package idindex.
type Index struct {
	// Source is the index in the table of the column with the ids.
	Source  int             `json:"source"`
	Columns []column.Column `json:"columns"`
	Files   []IndexFile     `json:"files"`
}

// IndexFile is one file of an Index.
type IndexFile struct {
	File
	KeyRange
}

// KeyRange bounds the keys of the ids in a file.
type KeyRange struct {
	First []byte `json:"first_key"`
	Last  []byte `json:"last_key"`
}

// FileName is the manifest's own name in its output.
func (m *Manifest) FileName() string {
	if m.Hidden {
		return HiddenName
	}
	return Name
}

// CellFiles yields the files of every cell.
func (m *Manifest) CellFiles() iter.Seq[File] {
	return func(yield func(File) bool) {
		for i := range m.Cells {
			for _, file := range m.Cells[i].Files {
				if !yield(file) {
					return
				}
			}
		}
	}
}

// Files lists the files of every cell, and then the SideFiles.
func (m *Manifest) Files() []File { return append(slices.Collect(m.CellFiles()), m.SideFiles()...) }

// SideFiles lists the other files, and those of the index.
func (m *Manifest) SideFiles() []File {
	files := slices.Clone(m.OtherFiles)
	for i := 0; m.Index != nil && i < len(m.Index.Files); i++ {
		files = append(files, m.Index.Files[i].File)
	}
	return files
}

// Paths is the set of all the files that belong to the output.
func (m *Manifest) Paths() map[string]bool {
	paths := map[string]bool{m.FileName(): true, Success: true}
	if !m.Hidden {
		paths[Report] = true
	}
	for _, file := range m.Files() {
		paths[file.Path] = true
	}
	return paths
}

// Encode writes the manifest's JSON.
func (m *Manifest) Encode(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	return encoder.Encode(m)
}

// RejectLimit is the limit that a rerun keeps. Format version 1 did not record
// it, but it was no lower than the number of rows that were rejected.
func (m *Manifest) RejectLimit() spec.RejectLimit {
	if allowed, err := m.MaxRejects.Of(m.Rows.Read); err != nil || allowed < m.Rows.Rejected {
		return spec.RejectLimit(strconv.FormatInt(m.Rows.Rejected, 10))
	}
	return m.MaxRejects
}

// Request is the one that would make the output again, in dir.
func (m *Manifest) Request(dir string) spec.Spec {
	request := spec.Spec{Inputs: m.Arguments, RightInputs: m.RightArguments, Settings: m.Flags, Output: dir, MaxRejects: m.RejectLimit(), RightMaxRejects: m.RightMaxRejects}
	for _, input := range m.Inputs {
		if input.Checksum != "" {
			request.Checksums = request.Checksums.With(input.Path, input.Checksum)
		}
	}
	return request
}

// Rejected counts the rejected rows of each input table, by the directory that they have within that of all rejected rows.
func (m *Manifest) Rejected() map[string]int64 {
	switch {
	case m.Match == nil:
		return map[string]int64{"": m.Rows.Rejected}
	case m.Match.Right == nil:
		return map[string]int64{"": m.Match.Left.Rejected}
	}
	return map[string]int64{string(spec.Left): m.Match.Left.Rejected, string(spec.Right): m.Match.Right.Rejected}
}

// ErrNone means that a directory has no Skyshard manifest.
var ErrNone = errors.New("not a Skyshard output")

// Margin is the output's margin.
func (m *Manifest) Margin() sky.Margin {
	return sky.Margin{Degrees: m.MarginDeg, Percent: m.MarginPercent}
}

// Read loads the manifest of an output, finished or not.
func Read(ctx context.Context, store storage.Store, dir string) (*Manifest, error) {
	m := new(Manifest)
	content, err := storage.ReadFile(ctx, store, storage.Join(dir, Name))
	if errors.Is(err, fs.ErrNotExist) {
		m.Hidden = true
		content, err = storage.ReadFile(ctx, store, storage.Join(dir, HiddenName))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Permanentf("%s is %w: it has no %s", dir, ErrNone, Name)
	} else if err != nil {
		return nil, err
	}
	err = json.Unmarshal(content, m)
	switch {
	case m.FormatVersion > FormatVersion && strings.HasPrefix(m.Generator, Program):
		return nil, fault.Permanentf("%s has format version %d, from a later Skyshard; this one reads up to %d", dir, m.FormatVersion, FormatVersion)
	case err == nil:
		err = m.check()
	}
	if err != nil {
		return nil, fault.Permanentf("%s is %w, or its %s is damaged: %w", dir, ErrNone, Name, err)
	}
	return m, nil
}

// ReadFinished loads the manifest of an output that has its _SUCCESS.
func ReadFinished(ctx context.Context, store storage.Store, dir string) (*Manifest, error) {
	m, err := Read(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	finished, err := storage.Exists(ctx, store, storage.Join(dir, Success))
	if err == nil && !finished {
		err = fault.Permanentf("%s is not finished: it has no %s; finish it with: %s", dir, Success, shell.Starter("rerun", dir))
	}
	return m, err
}

// check keeps an edited manifest from reaching outside its directory or its columns.
func (m *Manifest) check() error {
	if m.FormatVersion < 1 || !strings.HasPrefix(m.Generator, Program) {
		return errors.New("another program wrote it")
	}
	if err := m.Table.Check(); err != nil {
		return err
	}
	if index := m.Index; index != nil && (index.Source < 0 || index.Source >= len(m.Table.Columns) || len(index.Columns) < 2 || len(index.Columns) > 4) {
		return errors.New("its index has the wrong columns")
	}
	for _, cell := range m.Cells {
		if cell.Pixel != nil && !cell.Pixel.IsValid() {
			return errors.New("cell " + cell.Name + " is not a HEALPix pixel")
		}
	}
	for path := range m.Paths() {
		if !filepath.IsLocal(path) {
			return errors.New("the path " + path + " is outside the output")
		}
	}
	return nil
}

// Result summarises the output.
func (m *Manifest) Result(dir string) *spec.Result {
	result := &spec.Result{
		Output: dir, Rows: m.Rows, Skipped: m.Skipped, Extremes: m.Extremes, Bounds: m.Bounds, Frame: m.Frame,
		Cells: len(m.Cells), Notes: m.Notes, Warnings: m.Warnings, Match: m.Match,
	}
	for file := range m.CellFiles() {
		result.AddFile(file.Rows+file.MarginRows, file.Bytes, file.IsMargin())
	}
	return result.WithHistogram()
}
