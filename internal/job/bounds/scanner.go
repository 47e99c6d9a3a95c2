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
	"skyshard/internal/plan"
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
	// plain is set if no ordinary row can be filtered or rewritten.
	plain      *text.Plain
	conditions []*where.Condition
	unitGuard  *coords.Guard
	// needed lists the columns that are looked at, or is nil for all.
	needed      []bool
	maxRowBytes int64

	log *chunkLog
	// columns is nil unless the output is in columns; then text is not used.
	text    textChunker
	columns *columnChunker
	rejects rejectLog
	// wholeRows are those of the current file.
	wholeRows *catalog.WholeRows
	// textRow is fields, if rows are text and are not rewritten.
	textRow   *text.Row
	rewritten []byte
}

func newScanner(ctx context.Context, s *Stage, stem string, memory *shuffle.Buffers) (*scanner, error) {
	conditions, err := compileConditions(s.Where, &s.Table.Input)
	if err != nil {
		return nil, err
	}
	sc := &scanner{
		Stage: s, input: &s.Table.Input, rewrite: &s.Table.Rewrite, ctx: ctx, fields: s.Table.Input.NewRow(), conditions: conditions,
		maxRowBytes: cmp.Or(s.MaxRowBytes, math.MaxUint32),
		log:         &chunkLog{ctx: ctx, store: s.Store, stem: stem, memory: memory, full: plan.Load{Rows: s.Shrink.Of(maxChunkRows), Bytes: s.Shrink.Of(maxChunkBytes)}},
		rejects:     rejectLog{ctx: ctx, store: s.Store, stem: stem, keepRows: s.keepsRows()},
	}
	sc.result.Tally.Matches = make([]int64, len(conditions))
	memory.Data, memory.Index, sc.text.chunkLog = memory.Data[:0], memory.Index[:0], sc.log
	rewrite, position := sc.rewrite, sc.input.Position
	if position != nil {
		sc.unitGuard = coords.NewGuard(sc.input.Columns, sc.input.Options.Choice, *position)
	}
	if s.keepsRows() && !s.Output.Verbatim() {
		sc.columns = newColumnChunker(sc.log, &rewrite.Table)
		sc.columns.locates = s.Locates
	}
	if rewrite.Keep == nil {
		sc.textRow, _ = sc.fields.(*text.Row)
	}
	if sc.textRow != nil && position != nil && position.InDegrees() && len(conditions) == 0 {
		sc.plain = text.NewPlain(sc.textRow, position.RA, position.Dec)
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
			if sc.columns != nil {
				sc.textRow.LoadPlain(row)
			}
			if err := sc.place(row, row, file, rows, sky.At(next.First, next.Second)); err != nil {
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
	if err := sc.fields.Load(row); err != nil {
		return sc.reject(row, file, rows, err)
	}
	// A line of dashes can have the right number of fields.
	if sc.input.Format == catalog.Text && (text.IsRule(row) || sc.isComment(row)) {
		rows.Skip(row)
		return nil
	}
	if !sc.passes(sc.fields) {
		return nil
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
	return sc.place(row, stored, file, rows, icrs)
}

// passes counts the conditions that a row meets, and the row if it is filtered.
func (sc *scanner) passes(fields column.Fields) bool {
	for i, condition := range sc.conditions {
		if condition.Matches(fields) {
			sc.result.Tally.Matches[i]++
		} else if !sc.CountsOnly {
			sc.result.Tally.Rows.Filtered++
			return false
		}
	}
	return true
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

// place takes the latest row, as it was read and as it is stored.
func (sc *scanner) place(row, stored []byte, file int, rows *catalog.Rows, icrs sky.Position) error {
	if sc.columns == nil {
		return sc.placeText(stored, rows.Origin().Offset, icrs)
	}
	if err := sc.checkLength(stored); err != nil {
		return err
	}
	if err := sc.columns.expect(sc.result.Tally.rowsSeen()); err != nil {
		return err
	}
	if err := sc.columns.hold(stored, sc.textRow); err != nil {
		return sc.reject(row, file, rows, err)
	}
	return sc.columns.addHeld(sc.countPlaced(icrs), len(stored))
}

func (sc *scanner) checkLength(stored []byte) error {
	if int64(len(stored)) <= sc.maxRowBytes {
		return nil
	}
	return errOverCap(len(stored), sc.maxRowBytes)
}

func errOverCap(length int, room int64) error {
	return fault.Mark(fault.Refused, fmt.Errorf("the row takes %d bytes, but the cap leaves room for %d; raise --max-size", length, room))
}

// placeText is place for a row that stays text, with its offset in the input.
func (sc *scanner) placeText(stored []byte, offset int64, icrs sky.Position) error {
	if err := sc.checkLength(stored); err != nil {
		return err
	}
	p := sc.countPlaced(icrs)
	if sc.needed != nil {
		return nil
	}
	digest := checksum.Of(stored)
	sc.result.Tally.Digest += digest
	return sc.text.add(stored, digest, offset, p)
}

// countPlaced adds a row to the tally, and returns its position for the index.
func (sc *scanner) countPlaced(icrs sky.Position) sky.Position {
	totals := &sc.result.Tally
	totals.Rows.Placed++
	if sc.input.Position == nil {
		return icrs
	}
	totals.ICRS.Add(icrs)
	if sc.Locates {
		totals.Footprint.Add(icrs)
	} else if sc.columns != nil {
		totals.Digest += catalog.DigestOf(icrs)
	}
	if !sc.changesFrame() {
		return icrs
	}
	p := sc.inFrame(icrs)
	totals.InFrame.Add(p)
	return p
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
	flush := sc.text.flush
	if sc.columns != nil {
		flush = sc.columns.flush
	}
	if err := flush(); err != nil {
		return nil, err
	}
	if sc.columns != nil && sc.columns.parser != nil {
		totals.Evidence, totals.Censuses = sc.columns.parser.Evidence, sc.columns.parser.Censuses
	}
	err := sc.rejects.flush()
	sc.result.Chunks, sc.result.Rejects = sc.log.done, sc.rejects.done
	return &sc.result, err
}
