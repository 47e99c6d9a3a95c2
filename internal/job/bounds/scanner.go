package bounds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
	"skyshard/internal/where"
)

// scanner decides the fate of each row of a range: filtered, rejected or placed.
type scanner struct {
	*Stage
	input   *catalog.Input
	rewrite *catalog.Rewrite
	ctx     context.Context
	result  scanResult

	fields catalog.Row
	// plain is set if no ordinary row can be filtered, rewritten or rejected.
	plain      *text.Plain
	conditions []*where.Condition
	unitGuard  *coords.Guard
	// needed lists the columns that are looked at, or is nil for all.
	needed      []bool
	otherFrame  sky.Frame
	maxRowBytes int64

	chunks  chunker
	rejects rejectLog
	// wholeRows are those of the current file.
	wholeRows *catalog.WholeRows
	// These are set if rows are rewritten, or the output has to see them.
	rewritten  []byte
	watcher    output.Watcher
	watchedRow *text.Row
}

func newScanner(ctx context.Context, s *Stage, stem string, memory *shuffle.Buffers) (*scanner, error) {
	conditions, err := compileConditions(s.Where, &s.Table.Input)
	if err != nil {
		return nil, err
	}
	sc := &scanner{
		Stage: s, input: &s.Table.Input, rewrite: &s.Table.Rewrite, ctx: ctx, fields: s.Table.Input.NewRow(), conditions: conditions,
		maxRowBytes: cmp.Or(s.MaxRowBytes, math.MaxUint32),
		chunks:      newChunker(ctx, s.Store, stem, memory),
		rejects:     rejectLog{ctx: ctx, store: s.Store, stem: stem, keepRows: s.keepsRows()},
	}
	sc.result.Tally.Matches = make([]int64, len(conditions))
	if s.Frame != sky.ICRS {
		sc.otherFrame = s.Frame
	}
	rewrite, position := sc.rewrite, sc.input.Position
	if position != nil {
		sc.unitGuard = coords.NewGuard(sc.input.Columns, sc.input.Options.Choice, *position)
	}
	if s.keepsRows() {
		sc.watcher = s.Output.NewWatcher(&rewrite.Table)
	}
	textRow, isText := sc.fields.(*text.Row)
	sc.watchedRow = textRow
	if sc.watcher != nil && rewrite.Keep != nil {
		sc.watchedRow = text.NewRow(*rewrite.Table.Dialect, rewrite.Table.Columns)
	}
	if isText && position != nil && position.InDegrees() && len(conditions) == 0 && rewrite.Keep == nil && (sc.watcher == nil || sc.watcher.NeverRejects()) {
		sc.plain = text.NewPlain(textRow, position.RA, position.Dec)
	}
	if !s.keepsRows() {
		sc.needed = make([]bool, len(s.Table.Input.Columns))
		for _, index := range examinedColumns(sc.input, conditions) {
			sc.needed[index] = true
		}
	}
	return sc, nil
}

// takeSome takes the ordinary rows that come next, and then one of any kind.
func (sc *scanner) takeSome(file int, rows *catalog.Rows) error {
	if sc.plain != nil && rows.Text != nil {
		for _, next := range sc.plain.Peek(rows.Text) {
			if !coords.InRange(next.First, next.Second) {
				break
			}
			row := rows.Text.Pass(next)
			if sc.watcher != nil {
				sc.watchedRow.LoadPlain(row)
				_ = sc.watcher.Watch(sc.watchedRow) // it never rejects
			}
			if err := sc.place(row, rows.Text.Origin().Offset, sky.At(next.First, next.Second)); err != nil {
				return err
			}
		}
	}
	row, err := rows.Next()
	if err == nil {
		return sc.take(row, file, rows)
	}
	if bad, isBadRow := errors.AsType[*column.BadRow](err); isBadRow {
		return sc.logReject(sc.asLine(bad.Text), file, rows, bad.Reason)
	}
	return err
}

// asLine spells a row that could not be decoded for the file of rejected rows.
// For typed input that file is CSV, in which the row is one field.
func (sc *scanner) asLine(raw []byte) []byte {
	if sc.input.Format == catalog.Text {
		return append(slices.Clone(raw), sc.input.Dialect.Newline...)
	}
	csv := text.CSV()
	return append(csv.AppendField(nil, raw), '\n')
}

func (sc *scanner) take(row []byte, file int, rows *catalog.Rows) (err error) {
	totals := &sc.result.Tally
	if err := sc.fields.Load(row); err != nil {
		return sc.reject(row, file, rows, err)
	}
	// A line of dashes can have the right number of fields.
	if sc.input.Format == catalog.Text && (text.IsRule(row) || sc.isComment(row)) {
		rows.Skip(row)
		return nil
	}
	for i, condition := range sc.conditions {
		if condition.Matches(sc.fields) {
			totals.Matches[i]++
		} else if !sc.CountsOnly {
			totals.Rows.Filtered++
			return nil
		}
	}
	var icrs sky.Position
	if sc.input.Position != nil {
		icrs, err = sc.input.Position.Read(sc.fields)
		if err != nil {
			if err := sc.unitGuard.Check(sc.fields); err != nil {
				return fault.Mark(fault.Refused, err)
			}
			return sc.reject(row, file, rows, err)
		}
	}
	stored := row
	if sc.rewrite.Keep != nil {
		sc.rewritten = sc.rewrite.Append(sc.rewritten[:0], sc.fields)
		stored = sc.rewritten
	}
	if sc.watcher != nil {
		if err := sc.watch(stored); err != nil {
			return sc.reject(row, file, rows, err)
		}
	}
	return sc.place(stored, rows.Origin().Offset, icrs)
}

// isComment reports whether the loaded line is a comment that happens to have
// the table's number of fields, but no position.
func (sc *scanner) isComment(row []byte) bool {
	if row[0] > '#' || sc.input.Position == nil || !text.IsComment(row) {
		return false
	}
	_, err := sc.input.Position.Read(sc.fields)
	return err != nil
}

func (sc *scanner) place(stored []byte, offset int64, icrs sky.Position) error {
	totals := &sc.result.Tally
	if int64(len(stored)) > sc.maxRowBytes {
		return fault.Mark(fault.Refused, fmt.Errorf("the row takes %d bytes, but the cap leaves room for %d; raise --max-size", len(stored), sc.maxRowBytes))
	}
	totals.Rows.Placed++
	p := icrs
	if sc.input.Position != nil {
		totals.ICRS.Add(icrs)
		if sc.otherFrame != "" {
			p = sc.otherFrame.FromICRS(icrs)
			totals.InFrame.Add(p)
		}
	}
	if sc.needed != nil {
		return nil
	}
	digest := checksum.Of(stored)
	totals.Digest += digest
	return sc.chunks.add(stored, digest, offset, p)
}

func (sc *scanner) watch(stored []byte) error {
	if sc.rewrite.Keep != nil {
		if err := sc.watchedRow.Load(stored); err != nil {
			return err
		}
	}
	return sc.watcher.Watch(sc.watchedRow)
}

func (sc *scanner) reject(row []byte, file int, rows *catalog.Rows, reason error) error {
	if sc.input.Format != catalog.Text {
		return sc.rejectTyped(file, rows, reason)
	}
	if text.IsRemark(row) {
		rows.Skip(row)
		return nil
	}
	return sc.logReject(row, file, rows, reason)
}

// rejectTyped keeps the loaded row as CSV, with any columns that the run leaves out.
func (sc *scanner) rejectTyped(file int, rows *catalog.Rows, reason error) error {
	if sc.keepsRows() {
		whole, err := sc.wholeRows.At(rows.Origin())
		if whole != nil {
			err = sc.fields.Load(whole)
		}
		if err != nil {
			return err
		}
	}
	return sc.logReject(text.AppendCSV(nil, sc.fields, sc.input.AllColumns()), file, rows, reason)
}

func (sc *scanner) logReject(row []byte, file int, rows *catalog.Rows, reason error) error {
	sc.result.Tally.Rows.Rejected++
	origin := rows.Origin()
	origin.Line += rows.FirstLine
	rejected := reject{File: file, Place: origin, Reason: reason.Error()}
	if len(sc.result.FirstRejects) < rejectExamples {
		sc.result.FirstRejects = append(sc.result.FirstRejects, rejected)
	}
	return sc.rejects.add(rejected, row)
}

func (sc *scanner) finish() (*scanResult, error) {
	totals := &sc.result.Tally
	totals.CountsLines = true
	totals.Rows.Read = totals.rowsSeen()
	for _, condition := range sc.conditions {
		totals.NotNumbers = append(totals.NotNumbers, condition.NotNumbers)
	}
	if sc.watcher != nil {
		totals.Evidence, totals.Censuses = sc.watcher.Evidence(), sc.watcher.Censuses()
	}
	if err := sc.chunks.flush(); err != nil {
		return nil, err
	}
	err := sc.rejects.flush()
	sc.result.Chunks, sc.result.Rejects = sc.chunks.done, sc.rejects.done
	return &sc.result, err
}
