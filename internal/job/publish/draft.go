package publish

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/index"
	"skyshard/internal/job/workdir"
	"skyshard/internal/job/write"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/version"
)

// Draft is a whole output that waits in the work directory.
type Draft struct {
	Manifest *manifest.Manifest

	store storage.Store
	job   *workdir.Record
	// pending gives, by its path in the output, where each file of the manifest waits.
	pending map[string]output.File
}

// NewDraft names the files of stage 3 and of the index, which may be nil, and adds those that describe them.
func NewDraft(ctx context.Context, written *write.Config, cells []write.Cell, ids *index.Index) (*Draft, error) {
	format, codec, rows := written.Format, written.Codec, written.Bounds
	m := newManifest(written.Job, codec.Table(), rows)
	d := &Draft{Manifest: m, store: written.Store, job: written.Job, pending: map[string]output.File{}}
	if err := d.addCells(cells, format.Verbatim(), rows.Tally.Digest); err != nil {
		return nil, err
	}
	rejectsDir := format.Arrange(m)
	for i, cell := range cells {
		for j, file := range cell.Written {
			d.pending[m.Cells[i].Files[j].Path] = file
		}
	}
	m.Warnings = slices.Concat(m.Warnings, capWarnings(m, format.SeparatesMargins(&m.Flags)), codec.Warnings())
	for dir, table := range rows.Sources() {
		if err := d.addRejects(ctx, path.Join(rejectsDir, dir), table); err != nil {
			return nil, err
		}
	}
	if ids != nil {
		d.addIndex(ids, format.IndexDir())
	}
	return d, format.Metadata(m, pendingFiles{d, ctx}, func(path string, content []byte) error {
		return d.addFile(ctx, path, func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
	})
}

func (d *Draft) addIndex(ids *index.Index, dir string) {
	listed := &manifest.Index{Source: ids.Source, Columns: ids.Columns}
	for number, file := range ids.Files {
		named := manifest.File{Path: fmt.Sprintf("%s/part.%d.parquet", dir, number), Rows: file.Written.Rows, Bytes: file.Written.Size, CRC32C: file.Written.Hex()}
		listed.Files, d.pending[named.Path] = append(listed.Files, manifest.IndexFile{File: named, KeyRange: file.KeyRange}), file.Written
	}
	d.Manifest.Index = listed
}

func (d *Draft) addRejects(ctx context.Context, dir string, table *bounds.Result) error {
	if table.Tally.Rows.Rejected == 0 {
		return nil
	}
	if err := d.addFile(ctx, dir+"/rows.csv", func(w io.Writer) error { return table.WriteRejectedRows(ctx, w) }); err != nil {
		return err
	}
	return d.addFile(ctx, dir+"/reasons.jsonl", func(w io.Writer) error { return table.WriteReasons(ctx, w) })
}

func newManifest(job *workdir.Record, table *catalog.Table, rows *bounds.Result) *manifest.Manifest {
	settings, found := &job.Spec.Settings, rows.Summary()
	return &manifest.Manifest{
		FormatVersion: manifest.FormatVersion, Generator: manifest.Program + version.String(),
		MaxBytes: settings.MaxSize, MaxRows: settings.MaxRows, MarginDeg: settings.Margin.Degrees, MarginPercent: settings.Margin.Percent,
		Table: *table, Header: table.Header != nil, HeaderBytes: int64(len(table.Header)),
		Frame: found.Frame, Bounds: found.Bounds, Extremes: found.Extremes, Rows: found.Rows, Skipped: found.Skipped,
		Notes: found.Notes, Warnings: found.Warnings, Match: found.Match,
		Fingerprint: job.Fingerprint, Flags: *settings, MaxRejects: job.Spec.MaxRejects, RightMaxRejects: job.Spec.RightMaxRejects,
		Arguments: job.Spec.Inputs, RightArguments: job.Spec.RightInputs, Inputs: job.Sources(),
	}
}

// addCells checks that the rows written are those that were read, whose digest is given.
func (d *Draft) addCells(cells []write.Cell, verbatim bool, read checksum.Digest) error {
	m := d.Manifest
	var rows int64
	var source, stored checksum.Digest
	hasSource := true
	for _, cell := range cells {
		for _, file := range cell.Written {
			cell.Files = append(cell.Files, manifest.File{Rows: file.Rows, MarginRows: file.MarginRows, Bytes: file.Size, CRC32C: file.Hex()})
			rows, source, stored = rows+file.Rows, source+file.Source, stored+file.Stored
			hasSource = hasSource && (file.Source != 0 || file.Rows == 0 || !verbatim)
			m.Rows.Margin += file.MarginRows
		}
		m.Cells = append(m.Cells, cell.Cell)
	}
	if verbatim && hasSource && rows == m.Rows.Placed && source != read {
		// Text that is read from the middle of a chunk meets no other check.
		return fault.Mark(fault.InputChanged, errors.New("an input changed while the run was using it: the rows written are not those that were read"))
	}
	if verbatim {
		source, stored = read, read
	}
	if rows != m.Rows.Placed || source != read {
		return fault.Permanentf("the %d rows written are not the %d that were read; this is a bug in Skyshard", rows, m.Rows.Placed)
	}
	m.Digest = stored.Hex()
	return nil
}

func (d *Draft) addFile(ctx context.Context, path string, fill func(io.Writer) error) error {
	file := output.File{Location: storage.Join(d.job.FilesDir(), strings.ReplaceAll(path, "/", "-"))}
	err := storage.Write(ctx, d.store, file.Location, storage.CreateOptions{}, func(w io.Writer) error {
		buffered := bufio.NewWriterSize(file.Tee(w), 256<<10)
		if err := fill(buffered); err != nil {
			return err
		}
		return buffered.Flush()
	})
	d.pending[path] = file
	d.Manifest.OtherFiles = append(d.Manifest.OtherFiles, manifest.File{Path: path, Bytes: file.Size, CRC32C: file.Hex()})
	return err
}

// pendingFiles implements output.Pending.
type pendingFiles struct {
	*Draft
	ctx context.Context
}

func (p pendingFiles) Summary(path string) string { return p.pending[path].Summary }

func (p pendingFiles) WithContent(path string, use func(io.ReaderAt) error) error {
	content, err := p.store.Open(p.ctx, p.pending[path].Location)
	if isMissing(err) {
		content, err = p.store.Open(p.ctx, storage.Join(p.job.Spec.Home(), path)) // an earlier try moved it
	}
	if isMissing(err) {
		return ErrFileLost
	}
	if err != nil {
		return err
	}
	defer content.Close()
	return use(content)
}

// capWarnings name the cells that did not fit one file, and the files that are over the cap.
func capWarnings(m *manifest.Manifest, separateMargins bool) (warnings []string) {
	var overflowing, overCap []string
	for _, cell := range m.Cells {
		ownFiles := 0
		for _, file := range cell.Files {
			if file.Rows > 0 || !separateMargins {
				ownFiles++
			}
			if m.MaxBytes > 0 && file.Bytes > m.MaxBytes || m.MaxRows > 0 && file.Rows+file.MarginRows > m.MaxRows {
				overCap = append(overCap, file.Path)
			}
		}
		if ownFiles > 1 || len(cell.Files)-ownFiles > 1 {
			overflowing = append(overflowing, cell.Name)
		}
	}
	if m.Flags.Overload == spec.Split {
		warnings = output.WarnOf(overflowing, "these cells overflow into more files with the same bounds, since splitting could not make them fit "+
			"(many rows at one position, a cell smaller than its margin, or Parquet that compressed poorly)")
	}
	return append(warnings, output.WarnOf(overCap, "these files are over the cap, as --overload keep allows")...)
}
