package catalog

import (
	"bytes"
	"context"
	"errors"
	"io"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// findPosition settles the position columns, their unit and their frame.
func (in *Input) findPosition(sample coords.Sample) error {
	choice := in.Options.Choice
	if in.Format == Text && len(in.Columns) == 1 && choice.RA == "" {
		return text.ErrFixedWidth
	}
	if in.Format == Text && in.Header == nil && in.Options.Schema == nil && (choice.RA == "" || choice.Dec == "") {
		return fault.Permanentf("no header names its %d columns (%s); give --schema, or the positions of RA and Dec as in --ra 2 --dec 3", len(in.Columns), in.Dialect)
	}
	found, err := coords.Settle(in.Columns, choice, sample)
	if err != nil {
		return err
	}
	in.Position, in.Sexagesimal = &found.Columns, found.Sexagesimal
	in.Warnings = append(in.Warnings, found.Warnings...)
	return nil
}

// maxSampledFiles bounds the files that a sample opens, if each has few rows.
const maxSampledFiles = 100

// sampleFiles returns the first rows of some files.
func (in *Input) sampleFiles(ctx context.Context, store storage.Store, files []storage.Info) coords.Sample {
	return func(indexes []int, limit int, visit func(column.Fields)) error {
		needed := make([]bool, len(in.Columns))
		for _, index := range indexes {
			needed[index] = in.Columns[index].Unreadable == ""
		}
		for _, info := range files[:min(len(files), maxSampledFiles)] {
			rows, err := in.Open(ctx, store, Range{File: info, End: info.Size, Exact: true}, needed)
			if err == nil {
				limit, err = in.visitRows(rows, limit, visit)
				rows.Close()
			}
			// Stage 1 reports bad input, with its line. A fault that may pass must not change the result.
			if err != nil && fault.KindOf(err) == fault.Transient {
				return err
			}
			if limit == 0 {
				break
			}
		}
		return nil
	}
}

// sampleText spares reading a file again where the rows of its head will do.
func (in *Input) sampleText(head []byte, whole coords.Sample) coords.Sample {
	return func(indexes []int, limit int, visit func(column.Fields)) error {
		if limit > coords.FewRows {
			return whole(indexes, limit, visit)
		}
		lines := head[:bytes.LastIndex(head, []byte(in.Dialect.Newline))+1]
		if len(lines) == 0 {
			lines = head
		}
		_, _ = in.visitRows(text.NewReader(*in.Dialect, bytes.NewReader(lines), 0, int64(len(lines))), limit, visit) // the head may end within quotes
		return nil
	}
}

// visitRows reads up to limit rows, visits those that are well formed, and returns what is left of the limit.
func (in *Input) visitRows(rows column.Reader, limit int, visit func(column.Fields)) (int, error) {
	fields := in.NewRow()
	for ; limit > 0; limit-- {
		row, err := rows.Next()
		_, isBadRow := errors.AsType[*column.BadRow](err)
		switch {
		case errors.Is(err, io.EOF):
			return limit, nil
		case err != nil && !isBadRow:
			return limit, err
		case err == nil && fields.Load(row) == nil:
			visit(fields)
		}
	}
	return 0, nil
}
