package job

import (
	"context"
	"fmt"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/cellfile"
	"skyshard/internal/checksum"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/where"
)

// scanner decides the fate of each row of a range: filtered, rejected or placed.
type scanner struct {
	*session
	ctx    context.Context
	result scanned

	fields catalog.Row
	// plain is set if no ordinary row can be filtered, rewritten or rejected.
	plain      *text.Plain
	conditions []*where.Condition
	// needed lists the columns that are looked at, or is nil for all.
	needed     []bool
	counting   bool
	otherFrame sky.Frame
	longest    int64

	chunks  chunker
	rejects rejectLog
	// These are set if rows are rewritten, or their types are wanted.
	rewritten []byte
	types     *cellfile.TypeWatcher
	typeRow   *text.Row
}

func newScanner(ctx context.Context, s *session, stem string, memory *buffers) (*scanner, error) {
	conditions, err := s.conditions()
	if err != nil {
		return nil, err
	}
	sc := &scanner{
		session: s, ctx: ctx, fields: s.Input.NewRow(), conditions: conditions, longest: s.rowLimit(), counting: s.settings().Kind == spec.Count,
		chunks:  newChunker(ctx, s.store, stem, memory),
		rejects: rejectLog{ctx: ctx, store: s.store, stem: stem, keepRows: s.movesRows()},
	}
	sc.result.Tally.Matches = make([]int64, len(conditions))
	if frame := s.settings().Frame; frame != sky.ICRS {
		sc.otherFrame = frame
	}
	if table := &s.Rewrite.Table; s.movesRows() && s.writesParquet() && table.Format == catalog.Text {
		if sc.types, sc.typeRow = cellfile.NewTypeWatcher(table), sc.fields.(*text.Row); s.Rewrite.Keep != nil {
			sc.typeRow = text.NewRow(*table.Dialect, table.Columns)
		}
	}
	if row, isText := sc.fields.(*text.Row); isText && s.Input.Position != nil && s.Input.Position.InDegrees() &&
		len(conditions) == 0 && s.Rewrite.Keep == nil && (sc.types == nil || sc.types.NeverRejects()) {
		sc.plain = text.NewPlain(row, s.Input.Position.RA, s.Input.Position.Dec)
	}
	if !s.movesRows() {
		sc.needed = make([]bool, len(s.Input.Columns))
		for _, condition := range conditions {
			for _, index := range condition.Columns {
				sc.needed[index] = true
			}
		}
		if p := s.Input.Position; p != nil {
			sc.needed[p.RA], sc.needed[p.Dec] = true, true
		}
	}
	return sc, nil
}

// rowLimit is the longest row that fits in a file. Parquet's is known only once it is written.
func (rec *record) rowLimit() int64 {
	if settings := rec.settings(); settings.Kind == spec.Partition && settings.Overload != spec.Keep && !rec.writesParquet() {
		return settings.MaxSize - int64(len(rec.Rewrite.Table.Header))
	}
	return math.MaxUint32
}

// takeSome takes a run of ordinary rows, and then one of any kind.
func (sc *scanner) takeSome(file int, rows *catalog.Rows) error {
	if sc.plain != nil && rows.Text != nil {
		for _, next := range sc.plain.Peek(rows.Text) {
			if !coords.InRange(next.First, next.Second) {
				break
			}
			row := rows.Text.Pass(next)
			if sc.types != nil {
				sc.typeRow.LoadPlain(row)
				_ = sc.types.Watch(sc.typeRow) // it never rejects
			}
			if err := sc.place(row, rows.Text.Place().Offset, sky.At(next.First, next.Second)); err != nil {
				return err
			}
		}
	}
	row, err := rows.Next()
	if err != nil {
		return err
	}
	return sc.take(row, file, rows)
}

func (sc *scanner) take(row []byte, file int, rows *catalog.Rows) (err error) {
	totals := &sc.result.Tally
	if err := sc.fields.Load(row); err != nil {
		return sc.reject(row, file, rows, err)
	}
	// A line of dashes can have the right number of fields.
	if sc.Input.Format == catalog.Text && (text.IsRule(row) || sc.isComment(row)) {
		rows.Skip(row)
		return nil
	}
	for i, condition := range sc.conditions {
		if condition.Matches(sc.fields) {
			totals.Matches[i]++
		} else if !sc.counting {
			totals.Rows.Filtered++
			return nil
		}
	}
	var icrs sky.Position
	if sc.Input.Position != nil {
		if icrs, err = sc.Input.Position.Read(sc.fields); err != nil {
			return sc.reject(row, file, rows, err)
		}
	}
	stored := row
	if sc.Rewrite.Keep != nil {
		sc.rewritten = sc.Rewrite.Append(sc.rewritten[:0], sc.fields)
		stored = sc.rewritten
	}
	if sc.types != nil {
		if err := sc.watchTypes(stored); err != nil {
			return sc.reject(row, file, rows, err)
		}
	}
	return sc.place(stored, rows.Place().Offset, icrs)
}

// isComment reports whether the loaded line is a comment that happens to have
// the table's number of fields, but no position.
func (sc *scanner) isComment(row []byte) bool {
	if row[0] > '#' || sc.Input.Position == nil || !text.IsComment(row) {
		return false
	}
	_, err := sc.Input.Position.Read(sc.fields)
	return err != nil
}

func (sc *scanner) place(stored []byte, offset int64, icrs sky.Position) error {
	totals := &sc.result.Tally
	if int64(len(stored)) > sc.longest {
		return fault.Mark(fault.Refused, fmt.Errorf("the row takes %d bytes, but the cap leaves room for %d; raise --max-size", len(stored), sc.longest))
	}
	totals.Rows.Placed++
	p := icrs
	if sc.Input.Position != nil {
		if totals.ICRS.Add(icrs); sc.otherFrame != "" {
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

func (sc *scanner) watchTypes(stored []byte) error {
	if sc.Rewrite.Keep != nil {
		if err := sc.typeRow.Load(stored); err != nil {
			return err
		}
	}
	return sc.types.Watch(sc.typeRow)
}

func (sc *scanner) reject(row []byte, file int, rows *catalog.Rows, reason error) error {
	if sc.Input.Format != catalog.Text {
		row = text.AppendCSV(nil, sc.fields, sc.Input.AllColumns())
	} else if text.IsRemark(row) {
		rows.Skip(row)
		return nil
	}
	sc.result.Tally.Rows.Rejected++
	place := rows.Place()
	place.Line += rows.FirstLine
	rejected := reject{File: file, Place: place, Reason: reason.Error()}
	if len(sc.result.FirstRejects) < rejectExamples {
		sc.result.FirstRejects = append(sc.result.FirstRejects, rejected)
	}
	return sc.rejects.add(rejected, row)
}

func (sc *scanner) finish() (*scanned, error) {
	totals := &sc.result.Tally
	totals.CountsLines = true
	totals.Rows.Read = totals.Rows.Placed + totals.Rows.Filtered + totals.Rows.Rejected
	for _, condition := range sc.conditions {
		totals.NotNumbers = append(totals.NotNumbers, condition.NotNumbers)
	}
	if sc.types != nil {
		totals.Evidence = sc.types.Evidence
	}
	if err := sc.chunks.flush(); err != nil {
		return nil, err
	}
	err := sc.rejects.flush()
	sc.result.Chunks, sc.result.Rejects = sc.chunks.done, sc.rejects.done
	return &sc.result, err
}
