// Package cellfile writes the rows of a cell as files that stay within the
// cap. The output formats are behind Format, so no caller knows which is in use.
package cellfile

import (
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Rows passes over some rows in order, and may be called again.
type Rows func(visit func(row []byte) error) error

// NoRows is the empty Rows.
func NoRows(func([]byte) error) error { return nil }

// Format is a way to store rows in files.
type Format interface {
	// Table describes the rows as the files hold them.
	Table() *catalog.Table
	// Verbatim means that a file is its header and then its rows, unchanged.
	Verbatim() bool
	// NewEncoder returns an encoder for one goroutine.
	NewEncoder() (Encoder, error)
}

// Encoder writes files, one after another.
type Encoder interface {
	// Order returns rows in the order in which the format stores them.
	Order(rows Rows) Rows
	Start(w io.Writer) error
	// Add writes a row, and returns it as it is stored.
	Add(row []byte) (stored []byte, err error)
	// StartMargin comes between the own rows and the margin rows.
	StartMargin() error
	Finish() error
}

// File is a file that has been written.
type File struct {
	Location string
	// Version is the store's, for a file that was filled in place.
	Version          string
	Rows, MarginRows int64
	checksum.Sum
	// Source and Stored are the digests of the own rows before and after
	// encoding. A verbatim format leaves them out.
	Source, Stored checksum.Digest
}

// Writer cuts a cell's rows into files.
type Writer struct {
	Format  Format
	Encoder Encoder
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
	for try, budget := 0, w.Budget; ; try++ {
		p := pass{Writer: w, create: create, try: try, budget: budget}
		err := p.run(own, margin)
		if !errors.Is(err, errTooLarge) {
			return p.files, err
		}
		if p.file.Rows+p.file.MarginRows <= 1 {
			return nil, fault.Mark(fault.Refused, fmt.Errorf("a file with just one row takes %d bytes, over the cap of %d; raise --max-size", p.file.Size, w.MaxBytes))
		}
		budget = max(1, int64(0.9*float64(p.rowBytes)*float64(w.MaxBytes)/float64(p.file.Size)))
	}
}

var errTooLarge = errors.New("over the cap")

type pass struct {
	*Writer
	create   Create
	try      int
	budget   int64
	files    []File
	file     File
	out      storage.Writer
	rowBytes int64
}

func (p *pass) run(own, margin Rows) error {
	defer func() {
		if p.out != nil {
			p.out.Abort()
		}
	}()
	digests := !p.Format.Verbatim()
	if err := p.start(); err != nil {
		return err
	}
	err := p.Encoder.Order(own)(func(row []byte) error {
		stored, err := p.add(row)
		if err == nil {
			if p.file.Rows++; digests {
				p.file.Source.Add(row)
				p.file.Stored.Add(stored)
			}
		}
		return err
	})
	if err == nil {
		err = p.Encoder.StartMargin()
	}
	if err == nil {
		err = p.Encoder.Order(margin)(func(row []byte) error {
			_, err := p.add(row)
			if err == nil {
				p.file.MarginRows++
			}
			return err
		})
	}
	if err != nil {
		return err
	}
	return p.finish()
}

func (p *pass) add(row []byte) ([]byte, error) {
	rows := p.file.Rows + p.file.MarginRows
	if rows > 0 && (p.budget > 0 && p.rowBytes+int64(len(row)) > p.budget || rows == p.MaxRows) {
		if err := p.finish(); err != nil {
			return nil, err
		}
		if err := p.start(); err != nil {
			return nil, err
		}
	}
	p.rowBytes += int64(len(row))
	return p.Encoder.Add(row)
}

func (p *pass) start() error {
	location, out, err := p.create(p.try, len(p.files))
	if err != nil {
		return err
	}
	p.file, p.out, p.rowBytes = File{Location: location}, out, 0
	return p.Encoder.Start(p.file.Tee(out))
}

func (p *pass) finish() error {
	if err := p.Encoder.Finish(); err != nil {
		return err
	}
	if p.MaxBytes > 0 && p.file.Size > p.MaxBytes {
		return errTooLarge
	}
	p.files = append(p.files, p.file)
	return p.out.Commit()
}
