package bounds

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// scanResult is the checkpoint of one range.
type scanResult struct {
	Tally Tally
	// Start and End are where the range's rows begin and end, and Lines how
	// many lines that is, counting any header.
	Start, End, Lines int64
	// Guessed means that Start is right only if the range before ends there.
	Guessed bool
	// Fault stopped a guessed range. It may be an effect of a wrong guess.
	Fault   *rowFault
	Chunks  []Chunk
	Rejects []checkpoint.Blob
	// FirstRejects are examples for an error message.
	FirstRejects []reject
	// RowLikeFile is the file, from the range's first, of Tally.Skipped.FirstRowLike.
	RowLikeFile int
	// Reports cover the files about which there is something to say.
	Reports []fileReport
}

// rowFault is an error at a row whose line number may not be known yet.
type rowFault struct {
	File    int
	Place   column.Origin // under its stored name
	Kind    fault.Kind
	Message string
}

// scanID names a scan: a range, and where its rows start if a guess was wrong.
type scanID struct {
	Range      int
	ExactStart int64
}

func (s *Stage) scanPath(id scanID) string {
	if s.Producer != nil {
		return storage.Join(s.ScanDir, checkpoint.Numbered("item", id.Range))
	}
	r := s.Table.Ranges[id.Range]
	return storage.Join(s.ScanDir, spec.Hash(s.Table.ScanKey, manifest.InputsOf(s.Table.Files[r.FirstFile:r.LastFile+1]), r.Start, r.End, id.ExactStart))
}

func (s *Stage) loadScan(ctx context.Context, id scanID, progress *tasks.Progress) (*scanResult, error) {
	return checkpoint.Get(ctx, s.Store, s.scanPath(id), func() (*scanResult, error) { return s.scan(ctx, id, progress) })
}

// scan reads a range: stage 1's hot path.
func (s *Stage) scan(ctx context.Context, id scanID, progress *tasks.Progress) (*scanResult, error) {
	memory := s.Buffers.Get()
	defer s.Buffers.Put(memory)
	sc, err := newScanner(ctx, s, s.scanPath(id), memory)
	if err != nil {
		return nil, err
	}
	if s.Producer != nil {
		return s.produce(ctx, id.Range, sc)
	}
	r := s.Table.Ranges[id.Range]
	for file := r.FirstFile; file <= r.LastFile; file++ {
		at := catalog.Range{File: s.Table.Files[file], Start: max(r.Start, id.ExactStart), End: r.End, Exact: id.ExactStart > 0}
		if r.LastFile > r.FirstFile {
			at.End = math.MaxInt64
		}
		err := sc.scanFile(file-r.FirstFile, at, r.LastFile == r.FirstFile, progress)
		switch failed := sc.result.Fault; {
		case errors.Is(err, fs.ErrNotExist):
			return nil, fault.Permanentf("input %s is missing (%w)", at.File.Location, err)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", at.File.Location, err)
		case failed != nil && at.Start == 0:
			return nil, s.explain(id, failed, 0)
		case failed != nil:
			return &sc.result, nil
		}
	}
	return sc.finish()
}

func (sc *scanner) scanFile(file int, at catalog.Range, alone bool, progress *tasks.Progress) error {
	if at.Start == 0 {
		if err := sc.Store.Check(sc.ctx, at.File); err != nil {
			return err
		}
	}
	rows, err := sc.open(at)
	if err != nil {
		return err
	}
	defer rows.Close()
	sc.wholeRows = sc.input.WholeRows(sc.ctx, sc.Store, at)
	defer sc.wholeRows.Close()
	sc.result.Start, sc.result.Guessed = rows.Origin().Offset, rows.Guessed
	// Filtered rows are staged too, so that stage 3 reads only those that stay.
	if alone && rows.Verbatim && sc.rewrite.Keep == nil && len(sc.conditions) == 0 {
		sc.text.staysInInput, sc.text.input.File = true, at.File
	}
	before, rowsBefore := progress.Load(), sc.result.Tally.rowsSeen()
	defer func() { progress.Store(before + min(at.End, at.File.Size) - at.Start) }()
	for count := 0; ; count++ {
		var err error
		if count == 0 && rows.Batches != nil {
			err = sc.scanBatches(file, at, alone, rows, progress)
		} else {
			err = sc.takeSome(file, rows)
		}
		if count%256 == 1 && err == nil {
			progress.Store(before + max(0, min(at.End, rows.Consumed())-at.Start))
			err = sc.ctx.Err()
		}
		if err == nil {
			continue
		}
		origin := rows.Origin()
		origin.Line += rows.FirstLine
		sc.result.End, sc.result.Lines = origin.Offset, origin.Line
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a fault
			sc.endFile(file, rows, sc.result.Tally.rowsSeen()-rowsBefore)
			return nil
		}
		// Faults of the storage are not the row's, and must not be checkpointed.
		if _, isStorage := errors.AsType[*fs.PathError](err); isStorage || fault.KindOf(err) == fault.Transient {
			return err
		}
		sc.result.Fault = &rowFault{file, origin, fault.KindOf(err), err.Error()}
		return nil
	}
}

func (sc *scanner) open(at catalog.Range) (*catalog.Rows, error) {
	if sc.columns != nil && !sc.rewrite.ToCSV {
		return sc.input.OpenBatches(sc.ctx, sc.Store, at)
	}
	return sc.input.Open(sc.ctx, sc.Store, at, sc.needed)
}

// endFile records what is known once the range's rows of a file, count in all, have been read.
func (sc *scanner) endFile(file int, rows *catalog.Rows, count int64) {
	if sc.result.Tally.Skipped.RowLike == 0 {
		sc.result.RowLikeFile = file
	}
	sc.result.Tally.Skipped.Add(rows.Skipped())
	report := fileReport{File: file, Warnings: rows.Warnings(), Rows: count, DeclaredRows: rows.DeclaredRows()}
	if len(report.Warnings) > 0 || report.DeclaredRows > 0 {
		sc.result.Reports = append(sc.result.Reports, report)
	}
}

// explain words a fault, given the number of lines above its range.
func (s *Stage) explain(id scanID, f *rowFault, linesAbove int64) error {
	return fault.Mark(f.Kind, fmt.Errorf("%s: %s", s.describeRow(s.Table.Ranges[id.Range].FirstFile+f.File, linesAbove+f.Place.Line), f.Message))
}

func (s *Stage) describeRow(file int, line int64) string {
	noun := "row"
	if s.Table.Input.CountsLines() {
		noun = "line"
	}
	return fmt.Sprintf("%s, %s %d", s.Table.Files[file].Location, noun, line+1)
}
