package output

import (
	"errors"
	"fmt"

	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// File is a file that has been written.
type File struct {
	Location string
	// Version is the store's, for a file that was filled in place.
	Version          string
	Rows, MarginRows int64
	checksum.Sum
	// Source and Stored are the digests of the own rows before and after
	// encoding. A verbatim encoding leaves them out.
	Source, Stored checksum.Digest
}

// Writer cuts a cell's rows into files.
type Writer struct {
	Encoder  Encoder
	Verbatim bool
	// Budget is the bytes of rows that are expected to fill a file. It,
	// MaxBytes and MaxRows may each be 0, for no limit.
	Budget, MaxBytes, MaxRows int64
}

// Create starts a file. Each try at a cell has its own names, so that a late
// duplicate's first try cannot replace the result of a second.
type Create func(try, part int) (location string, _ storage.Writer, _ error)

// Write writes the own rows and then the margin rows, in at least one file.
// An encoding whose size is known only afterwards is tried again, with fewer
// rows to a file, until every file fits.
func (w *Writer) Write(own, margin Rows, create Create) ([]File, error) {
	budget := w.Budget
	for number := 0; ; number++ {
		t := try{Writer: w, create: create, number: number, budget: budget}
		err := t.write(own, margin)
		if !errors.Is(err, errTooLarge) {
			return t.files, err
		}
		if t.file.Rows+t.file.MarginRows <= 1 {
			return nil, fault.Mark(fault.Refused, fmt.Errorf("a file with just one row takes %d bytes, over the cap of %d; raise --max-size", t.file.Size, w.MaxBytes))
		}
		budget = max(1, int64(0.9*float64(t.rowBytes)*float64(w.MaxBytes)/float64(t.file.Size)))
	}
}

var errTooLarge = errors.New("over the cap")

// try is one pass over a cell's rows, with one budget.
type try struct {
	*Writer
	create   Create
	number   int
	budget   int64
	files    []File
	file     File
	out      storage.Writer
	rowBytes int64
}

func (t *try) write(own, margin Rows) error {
	defer func() {
		if t.out != nil {
			t.out.Abort()
		}
	}()
	if err := t.startFile(); err != nil {
		return err
	}
	if err := t.Encoder.Order(own)(t.addOwn); err != nil {
		return err
	}
	if err := t.Encoder.StartMargin(); err != nil {
		return err
	}
	if err := t.Encoder.Order(margin)(t.addMargin); err != nil {
		return err
	}
	return t.finishFile()
}

func (t *try) addOwn(row []byte) error {
	stored, err := t.add(row)
	if err != nil {
		return err
	}
	t.file.Rows++
	if !t.Verbatim {
		t.file.Source.Add(row)
		t.file.Stored.Add(stored)
	}
	return nil
}

func (t *try) addMargin(row []byte) error {
	if _, err := t.add(row); err != nil {
		return err
	}
	t.file.MarginRows++
	return nil
}

func (t *try) add(row []byte) ([]byte, error) {
	rows := t.file.Rows + t.file.MarginRows
	if rows > 0 && (t.budget > 0 && t.rowBytes+int64(len(row)) > t.budget || rows == t.MaxRows) {
		if err := t.finishFile(); err != nil {
			return nil, err
		}
		if err := t.startFile(); err != nil {
			return nil, err
		}
	}
	t.rowBytes += int64(len(row))
	return t.Encoder.Add(row)
}

func (t *try) startFile() error {
	location, out, err := t.create(t.number, len(t.files))
	if err != nil {
		return err
	}
	t.file, t.out, t.rowBytes = File{Location: location}, out, 0
	return t.Encoder.Start(t.file.Tee(out))
}

func (t *try) finishFile() error {
	if err := t.Encoder.Finish(); err != nil {
		return err
	}
	if t.MaxBytes > 0 && t.file.Size > t.MaxBytes {
		return errTooLarge
	}
	t.files = append(t.files, t.file)
	return t.out.Commit()
}
