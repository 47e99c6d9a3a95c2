package job

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// tally is the part of stage 1's result that merges by addition.
type tally struct {
	Rows spec.Rows
	// ICRS is always kept, and InFrame only for another frame.
	ICRS, InFrame sky.Extent
	Digest        checksum.Digest
	Evidence      []column.Evidence
	// Matches and NotNumbers have an entry for each condition.
	Matches, NotNumbers []int64
	// Skipped is complete only if CountsLines is set; older checkpoints have neither.
	Skipped     text.Skipped
	CountsLines bool
}

// scanned is the checkpoint of one range.
type scanned struct {
	Tally tally
	// Start and End are where the range's rows begin and end, and Lines how
	// many lines that is, counting any header.
	Start, End, Lines int64
	// Guessed means that Start is right only if the range before ends there.
	Guessed bool
	// Fault stopped a guessed range. It may be an effect of a wrong guess.
	Fault   *rowFault
	Chunks  []chunk
	Rejects []checkpoint.Blob
	// FirstRejects are examples for an error message.
	FirstRejects []reject
	// RowLikeFile is the file, from the range's first, of Tally.Skipped.FirstRowLike.
	RowLikeFile int
}

// rowFault is an error at a row whose line number may not be known yet.
type rowFault struct {
	File    int
	Place   column.Place
	Kind    fault.Kind
	Message string
}

// scanID names a scan: a range, and where its rows start if a guess was wrong.
type scanID struct {
	Range      int
	ExactStart int64
}

func (s *session) scanUnits() *units {
	return &units{
		count: len(s.Ranges), separate: true,
		checkpoint: func(unit int) string { return s.scanPath(scanID{Range: unit}) },
		bytes:      func(unit int) int64 { return s.Ranges[unit].Bytes },
		label:      func(unit, _ int) string { return s.describeRange(s.Ranges[unit]) },
		do: func(ctx context.Context, unit int, progress *Progress) error {
			_, err := s.scanned(ctx, scanID{Range: unit}, progress)
			return err
		},
	}
}

func (s *session) scanPath(id scanID) string {
	r := s.Ranges[id.Range]
	return storage.Join(s.ScanDir(), spec.Hash(s.ScanKey, manifest.InputsOf(s.Files[r.FirstFile:r.LastFile+1]), r.Start, r.End, id.ExactStart))
}

func (s *session) scanned(ctx context.Context, id scanID, progress *Progress) (*scanned, error) {
	return checkpoint.Get(ctx, s.store, s.scanPath(id), func() (*scanned, error) { return s.scan(ctx, id, progress) })
}

// scan reads a range: stage 1's hot path.
func (s *session) scan(ctx context.Context, id scanID, progress *Progress) (*scanned, error) {
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	sc, err := newScanner(ctx, s, s.scanPath(id), memory)
	if err != nil {
		return nil, err
	}
	r := s.Ranges[id.Range]
	for file := r.FirstFile; file <= r.LastFile; file++ {
		at := catalog.Range{File: s.Files[file], Start: max(r.Start, id.ExactStart), End: r.End, Exact: id.ExactStart > 0}
		if r.LastFile > r.FirstFile {
			at.End = math.MaxInt64
		}
		err := sc.scanFile(file-r.FirstFile, at, r.LastFile == r.FirstFile, progress)
		switch failed := sc.result.Fault; {
		case isMissing(err):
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

func (sc *scanner) scanFile(file int, at catalog.Range, alone bool, progress *Progress) error {
	rows, err := sc.Input.Open(sc.ctx, sc.store, at, sc.needed)
	if err != nil {
		return err
	}
	defer rows.Close()
	sc.result.Start, sc.result.Guessed = rows.Place().Offset, rows.Guessed
	// Filtered rows are staged too, so that stage 3 reads only those that stay.
	if alone && rows.Verbatim && sc.Rewrite.Keep == nil && len(sc.conditions) == 0 {
		sc.chunks.inPlace, sc.chunks.input.File = true, at.File
	}
	before := progress.Load()
	defer func() { progress.Store(before + min(at.End, at.File.Size) - at.Start) }()
	for count := 0; ; count++ {
		err := sc.takeSome(file, rows)
		if count%256 == 0 && err == nil {
			progress.Store(before + max(0, min(at.End, rows.Consumed())-at.Start))
			err = sc.ctx.Err()
		}
		if err == nil {
			continue
		}
		place := rows.Place()
		place.Line += rows.FirstLine
		if sc.result.End, sc.result.Lines = place.Offset, place.Line; err == io.EOF { //nolint:errorlint // a wrapped EOF is a fault
			if sc.result.Tally.Skipped.RowLike == 0 {
				sc.result.RowLikeFile = file
			}
			sc.result.Tally.Skipped.Add(rows.Skipped())
			return nil
		}
		// Faults of the storage are not the row's, and must not be checkpointed.
		if _, isStorage := errors.AsType[*fs.PathError](err); isStorage || fault.KindOf(err) == fault.Passing {
			return err
		}
		sc.result.Fault = &rowFault{file, place, fault.KindOf(err), err.Error()}
		return nil
	}
}

// explain words a fault, given the number of lines above its range.
func (s *session) explain(id scanID, f *rowFault, linesAbove int64) error {
	return fault.Mark(f.Kind, fmt.Errorf("%s: %s", s.describeRow(s.Ranges[id.Range].FirstFile+f.File, linesAbove+f.Place.Line), f.Message))
}

func (s *session) describeRow(file int, line int64) string {
	unit := "row"
	if s.Input.Format == catalog.Text {
		unit = "line"
	}
	return fmt.Sprintf("%s, %s %d", s.Files[file].Location, unit, line+1)
}
