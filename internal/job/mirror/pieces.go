package mirror

import (
	"context"
	"io"
	"io/fs"

	"skyshard/internal/checkpoint"
	"skyshard/internal/storage"
)

// pieceWriter commits a piece only when the next begins, so that the last waits for the download to succeed.
type pieceWriter struct {
	mirror  *Store
	ctx     context.Context
	file    storage.Info
	at      int64
	current storage.Writer
}

func (w *pieceWriter) Write(content []byte) (written int, err error) {
	size := w.mirror.pieceBytes
	for written < len(content) && err == nil {
		if w.at%size == 0 {
			if err := w.beginPiece(); err != nil {
				return written, err
			}
		}
		var n int
		n, err = w.current.Write(content[written:][:min(int64(len(content)-written), size-w.at%size)])
		written, w.at = written+n, w.at+int64(n)
	}
	return written, err
}

func (w *pieceWriter) beginPiece() (err error) {
	if w.current != nil {
		if err := w.current.Commit(); err != nil {
			return err
		}
	}
	location := w.mirror.piecePath(w.file, w.at/w.mirror.pieceBytes)
	next, err := w.mirror.Create(w.ctx, location, storage.CreateOptions{})
	if isMissing(err) {
		return checkpoint.Lost(w.mirror.Dir)
	} else if err == nil {
		w.current = next
	}
	return err
}

func (w *pieceWriter) abort() {
	if w.current != nil {
		w.current.Abort()
	}
}

// copyReader is an open copy.
type copyReader struct {
	mirror *Store
	ctx    context.Context
	file   storage.Info
	// open has the pieces that were last read, the latest last. A reader of columns goes to and fro among them.
	open []openedPiece
}

type openedPiece struct {
	storage.File
	number int64
}

func (r *copyReader) Size() int64 { return r.file.Size }

func (r *copyReader) ReadAt(into []byte, offset int64) (n int, _ error) {
	size := r.mirror.pieceBytes
	for n < len(into) {
		if offset >= r.file.Size {
			return n, io.EOF
		}
		part := into[n:][:min(int64(len(into)-n), size-offset%size, r.file.Size-offset)]
		piece, err := r.piece(offset / size)
		if err == nil {
			_, err = io.ReadFull(io.NewSectionReader(piece, offset%size, int64(len(part))), part)
			err = checkpoint.AsLost("a part of its download", err)
		}
		if _, isNamed := err.(*fs.PathError); err != nil && !isNamed { //nolint:errorlint // only the outermost error's text matters
			err = &fs.PathError{Op: "read", Path: r.file.Location, Err: err}
		}
		if err != nil {
			return n, err
		}
		n, offset = n+len(part), offset+int64(len(part))
	}
	return n, nil
}

func (r *copyReader) piece(number int64) (storage.File, error) {
	const kept = 4
	for _, piece := range r.open {
		if piece.number == number {
			return piece, nil
		}
	}
	content, err := r.mirror.openPiece(r.ctx, r.file, number)
	if err != nil {
		return nil, err
	}
	if len(r.open) == kept {
		_ = r.open[0].Close()
		r.open = r.open[1:]
	}
	r.open = append(r.open, openedPiece{content, number})
	return content, nil
}

func (r *copyReader) Close() error {
	for _, piece := range r.open {
		_ = piece.Close()
	}
	r.open = nil
	return nil
}
