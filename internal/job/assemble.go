package job

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"

	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/hats"
	"skyshard/internal/job/publish"
	"skyshard/internal/manifest"
	"skyshard/internal/report"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/version"
)

// assemble gathers the written files into a manifest, and stages the other files.
func (s *session) assemble(ctx context.Context, b *bounds, timings []spec.Timing, recheck bool) (*publish.Draft, error) {
	settings, format, found := s.settings(), s.format(b), s.boundsResult(b)
	m := &manifest.Manifest{
		FormatVersion: manifest.FormatVersion, Generator: manifest.Program + version.String(), Scheme: manifest.Grid, Frame: found.Frame,
		MaxBytes: settings.MaxSize, MaxRows: settings.MaxRows, MarginDeg: settings.Margin.Degrees, MarginPercent: settings.Margin.Percent,
		Header: format.Table().Header != nil, HeaderBytes: int64(len(format.Table().Header)),
		Bounds: found.Bounds, Extremes: found.Extremes, Rows: found.Rows, Skipped: found.Skipped, Digest: b.Tally.Digest.Hex(), Warnings: found.Warnings,
		Fingerprint: s.Fingerprint, Flags: *settings, MaxRejects: s.Spec.MaxRejects, Table: *format.Table(), Arguments: s.Spec.Inputs, Inputs: manifest.InputsOf(s.Files),
	}
	locations, err := s.collectCells(ctx, b, m, recheck)
	if err != nil {
		return nil, err
	}
	rejected := "rejected/"
	switch {
	case settings.Kind == spec.Filter:
		m.Scheme, rejected = manifest.NoScheme, "_rejected/"
		nameFiles(m, "", "")
	case settings.Format == spec.HATS:
		m.Scheme = manifest.Healpix
		hats.NameFiles(m.Cells)
	case settings.MarginFiles:
		nameFiles(m, "cells/", "margins/")
	default:
		nameFiles(m, "cells/", "")
	}
	a := &publish.Draft{Manifest: m, Pending: map[string]publish.PendingFile{}}
	if m.Scheme != manifest.NoScheme {
		a.Report = func(w io.Writer) error { return report.Write(w, m, s.Spec.Command, timings) }
	}
	for file := range m.CellFiles() {
		a.Pending[file.Path], locations = locations[0], locations[1:]
	}
	m.Warnings = append(m.Warnings, s.outputWarnings(m)...)
	if m.Rows.Rejected > 0 {
		if err := s.stage(ctx, a, rejected+"rows.csv", func(w io.Writer) error { return s.writeRejectedRows(ctx, b, w) }); err != nil {
			return nil, err
		}
		if err := s.stage(ctx, a, rejected+"reasons.jsonl", func(w io.Writer) error { return s.writeReasons(ctx, b, w) }); err != nil {
			return nil, err
		}
	}
	if m.Scheme == manifest.Healpix {
		return a, s.stageHATS(ctx, a)
	}
	return a, nil
}

// collectCells fills in the cells, and returns where their files wait, in order.
func (s *session) collectCells(ctx context.Context, b *bounds, m *manifest.Manifest, recheck bool) (locations []publish.PendingFile, err error) {
	w, err := s.writing(ctx)
	if err != nil {
		return nil, err
	}
	var rows int64
	var source, stored checksum.Digest
	for unit := range w.count {
		result, err := s.written(ctx, w, unit, recheck, new(Progress))
		if err != nil {
			return nil, err
		}
		for _, done := range result.Cells {
			cell := w.cell(done.Cell)
			for _, file := range done.Files {
				cell.Files = append(cell.Files, manifest.File{Rows: file.Rows, MarginRows: file.MarginRows, Bytes: file.Size, CRC32C: file.Hex()})
				locations = append(locations, publish.PendingFile{Location: file.Location, Version: file.Version})
				rows, source, stored = rows+file.Rows, source+file.Source, stored+file.Stored
				m.Rows.Margin += file.MarginRows
			}
			m.Cells = append(m.Cells, cell)
		}
	}
	verbatim := s.format(b).Verbatim()
	if rows != m.Rows.Placed || !verbatim && source != b.Tally.Digest {
		return nil, fault.Permanentf("the %d rows written are not the %d that were read; this is a bug in Skyshard", rows, m.Rows.Placed)
	}
	if !verbatim {
		m.Digest = stored.Hex()
	}
	return locations, nil
}

// nameFiles puts files of margin rows alone in marginDir, unless that is empty.
func nameFiles(m *manifest.Manifest, cellDir, marginDir string) {
	for _, cell := range m.Cells {
		parts := map[string]int{}
		for i := range cell.Files {
			dir, name := cellDir, cell.Name
			if marginDir != "" && cell.Files[i].MarginRows > 0 {
				dir = marginDir
			}
			if parts[dir] > 0 {
				name = fmt.Sprintf("%s_%d", name, parts[dir])
			}
			cell.Files[i].Path = dir + name + m.Table.Extension()
			parts[dir]++
		}
	}
}

func (s *session) stage(ctx context.Context, a *publish.Draft, path string, fill func(io.Writer) error) error {
	var sum checksum.Sum
	location := storage.Join(s.FilesDir(), strings.ReplaceAll(path, "/", "-"))
	err := storage.Write(ctx, s.store, location, storage.CreateOptions{}, func(w io.Writer) error {
		buffered := bufio.NewWriterSize(sum.Tee(w), 256<<10)
		if err := fill(buffered); err != nil {
			return err
		}
		return buffered.Flush()
	})
	a.Pending[path] = publish.PendingFile{Location: location}
	a.Manifest.OtherFiles = append(a.Manifest.OtherFiles, manifest.File{Path: path, Bytes: sum.Size, CRC32C: sum.Hex()})
	return err
}

func (s *session) stageHATS(ctx context.Context, a *publish.Draft) error {
	withFile := func(file manifest.File, use func(io.ReaderAt) error) error {
		content, err := s.store.Open(ctx, a.Pending[file.Path].Location)
		if isMissing(err) {
			content, err = s.store.Open(ctx, storage.Join(s.ref.Home, file.Path)) // an earlier attempt moved it
		}
		if err != nil {
			return err
		}
		defer content.Close()
		return use(content)
	}
	return hats.Metadata(a.Manifest, withFile, func(path string, content []byte) error {
		return s.stage(ctx, a, path, func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
	})
}

func (s *session) outputWarnings(m *manifest.Manifest) (warnings []string) {
	var overflowing, overCap, notUTF8 []string
	for _, cell := range m.Cells {
		ownFiles := 0
		for _, file := range cell.Files {
			if file.Rows > 0 || !m.Flags.SeparateMargins() {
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
	for _, c := range m.Table.Columns {
		if index, err := column.Find(s.Rewrite.Table.Columns, c.Name); err == nil && c.Type == column.Binary && s.Rewrite.Table.Columns[index].Type != column.Binary {
			notUTF8 = append(notUTF8, c.Name)
		}
	}
	warn := func(names []string, message string) {
		if len(names) > 5 {
			names = append(names[:5], fmt.Sprintf("and %d more", len(names)-5))
		}
		if len(names) > 0 {
			warnings = append(warnings, message+": "+strings.Join(names, ", "))
		}
	}
	if m.Flags.Overload == spec.Split {
		warn(overflowing, "these cells overflow into more files with the same bounds, since splitting could not make them fit "+
			"(many rows at one position, a cell smaller than its margin, or Parquet that compressed poorly)")
	}
	warn(overCap, "these files are over the cap, as --overload keep allows")
	warn(notUTF8, "these columns are not UTF-8, so they are stored as binary; convert the input with iconv to get strings")
	return warnings
}
