package output

import (
	"bufio"

	"skyshard/internal/storage"
)

// Rows passes over some rows of text in order.
type Rows func(visit func(row []byte) error) error

// NoRows is the empty Rows.
func NoRows(func([]byte) error) error { return nil }

// TextWriter cuts a cell's rows into the files of a verbatim encoding.
type TextWriter struct {
	Header []byte
	Limits

	create   Create
	files    []File
	file     File
	out      storage.Writer
	buffered *bufio.Writer
	rowBytes int64
}

// Write writes the own rows and then the margin rows, in at least one file.
func (w *TextWriter) Write(own, margin Rows, create Create) ([]File, error) {
	w.create, w.files = create, nil
	if err := w.startFile(); err != nil {
		return nil, err
	}
	defer func() { w.out.Abort() }()
	addOwn := func(row []byte) error {
		err := w.add(row, &w.file.Rows)
		w.file.Source.Add(row)
		return err
	}
	if err := own(addOwn); err != nil {
		return nil, err
	}
	if err := margin(func(row []byte) error { return w.add(row, &w.file.MarginRows) }); err != nil {
		return nil, err
	}
	err := w.finishFile()
	return w.files, err
}

func (w *TextWriter) add(row []byte, count *int64) error {
	rows := w.file.Rows + w.file.MarginRows
	if rows > 0 && (w.Budget > 0 && w.rowBytes+int64(len(row)) > w.Budget || rows == w.MaxRows) {
		if err := w.finishFile(); err != nil {
			return err
		}
		if err := w.startFile(); err != nil {
			return err
		}
	}
	w.rowBytes += int64(len(row))
	*count++
	_, err := w.buffered.Write(row)
	return err
}

func (w *TextWriter) startFile() error {
	location, out, err := w.create(len(w.files))
	if err != nil {
		return err
	}
	if w.buffered == nil {
		w.buffered = bufio.NewWriterSize(nil, 1<<20)
	}
	w.file, w.out, w.rowBytes = File{Location: location}, out, 0
	w.buffered.Reset(w.file.Tee(out))
	_, _ = w.buffered.Write(w.Header) // Flush reports any error
	return nil
}

func (w *TextWriter) finishFile() error {
	if err := w.buffered.Flush(); err != nil {
		return err
	}
	w.files = append(w.files, w.file)
	return w.out.Commit()
}
