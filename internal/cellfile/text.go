package cellfile

import (
	"bufio"
	"io"

	"skyshard/internal/catalog"
)

// Text returns the format that writes a text table's rows as they are.
func Text(table catalog.Table) Format { return textFormat{&table} }

type textFormat struct{ table *catalog.Table }

func (f textFormat) Table() *catalog.Table { return f.table }
func (textFormat) Verbatim() bool          { return true }

func (f textFormat) NewEncoder() (Encoder, error) {
	return textEncoder{f.table.Header, bufio.NewWriterSize(nil, 1<<20)}, nil
}

type textEncoder struct {
	header []byte
	out    *bufio.Writer
}

func (textEncoder) Order(rows Rows) Rows { return rows }
func (textEncoder) StartMargin() error   { return nil }
func (e textEncoder) Finish() error      { return e.out.Flush() }

func (e textEncoder) Start(w io.Writer) error {
	e.out.Reset(w)
	_, err := e.out.Write(e.header)
	return err
}

func (e textEncoder) Add(row []byte) ([]byte, error) {
	_, err := e.out.Write(row)
	return row, err
}
