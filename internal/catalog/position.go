package catalog

import (
	"strings"

	"skyshard/internal/catalog/text"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
)

func (in *Input) findPosition(firstRows []byte) error {
	choice := in.Options.Choice
	if in.Format == Text && len(in.Columns) == 1 && choice.RA == "" {
		return text.ErrFixedWidth
	}
	if in.Format == Text && in.Header == nil && in.Options.Schema == nil && (choice.RA == "" || choice.Dec == "") {
		return fault.Permanentf("no header names its %d columns (%s); give --schema, or the positions of RA and Dec as in --ra 2 --dec 3", len(in.Columns), in.Dialect)
	}
	position, err := coords.Detect(in.Columns, choice)
	if err != nil {
		return err
	}
	in.Position = &position
	if in.Format != Text || position.RAUnit != coords.Unstated {
		return nil
	}
	// Reading sexagesimal degrees as hours would misplace every row under 24.
	reader, row, tooLarge := text.NewReader(*in.Dialect, strings.NewReader(string(firstRows)), 0, int64(len(firstRows))), in.NewRow(), 0
	for rows := 1; ; rows++ {
		line, err := reader.Next()
		if err != nil {
			if tooLarge > 1 && 5*tooLarge > rows {
				return fault.Permanentf("column %q is sexagesimal but runs past 24, so it is not in hours; use --ra-unit deg", in.Columns[position.RA].Name)
			}
			return nil // the head ends mid-row; stage 1 reports real errors with their lines
		}
		if row.Load(line) != nil {
			continue
		}
		if first, ok := coords.Sexagesimal(row.Value(position.RA).Bytes); ok {
			in.Sexagesimal = true
			if first >= 25 {
				tooLarge++
			}
		}
	}
}
