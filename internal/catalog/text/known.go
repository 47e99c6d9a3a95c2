package text

import (
	"bytes"
	"slices"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Known is the layout of files that Skyshard wrote, as their manifest gives it.
// Guessing it again could go wrong where the first run needed flags, or where
// a cell happens to start with an unusual row.
type Known struct {
	Dialect Dialect
	Columns []column.Column
	// HeaderBytes is the length of all that precedes the rows.
	HeaderBytes int64
}

func (t *Table) knownLayout() (Layout, error) {
	known, overrides := t.format.Known, t.format.Overrides
	layout := Layout{Dialect: known.Dialect, Columns: slices.Clone(known.Columns), DataStart: known.HeaderBytes}
	if t.format.Expected != nil {
		layout.Dialect, layout.Columns = t.format.Expected.Layout.Dialect, t.format.Expected.Layout.Columns
	} else {
		layout.Dialect.Nulls = slices.Concat(known.Dialect.Nulls, overrides.Nulls)
		t.restoreHints(layout.Columns)
	}
	if err := t.readPrefix(int(min(max(known.HeaderBytes, 0), MaxPreambleBytes+MaxRowBytes)) + 64<<10); err != nil {
		return Layout{}, err
	}
	if known.HeaderBytes < 0 || known.HeaderBytes > int64(len(t.prefix)) {
		return Layout{}, fault.Permanentf("its manifest gives it a header of %d bytes, which it cannot have", known.HeaderBytes)
	}
	if known.HeaderBytes > 0 {
		layout.Header = bytes.Clone(t.prefix[:known.HeaderBytes])
	}
	layout.DataLine = int64(bytes.Count(layout.Header, []byte(layout.Dialect.Newline)))
	return layout, nil
}

// restoreHints takes from an ECSV header what a manifest does not keep. Hints
// change no value, so a header that cannot be read just gives none.
func (t *Table) restoreHints(columns []column.Column) {
	if t.format.Known.Dialect.Style != ECSV {
		return
	}
	declared, err := t.sniff(Overrides{})
	if err != nil || len(declared.Columns) != len(columns) {
		return
	}
	for i := range columns {
		columns[i].Hints = declared.Columns[i].Hints
	}
}
