package local

import (
	"context"
	"os"

	"skyshard/internal/storage"
)

// Create implements storage.Store.
func (Store) Create(_ context.Context, location string, options storage.CreateOptions) (storage.Writer, error) {
	file, err := os.OpenFile(storage.TempBeside(location), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	return &writer{file: file, target: location, durable: !options.Rebuildable}, nil
}

type writer struct {
	file             *os.File
	target           string
	durable          bool
	written, flushed int64
}

// writebackStep is how much is written before the disk is told to start on it,
// so that the final sync has little left to wait for.
const writebackStep = 8 << 20

func (w *writer) Write(content []byte) (int, error) {
	n, err := w.file.Write(content)
	w.written += int64(n)
	if w.durable && w.written-w.flushed >= writebackStep {
		startWriteback(w.file, w.flushed, w.written-w.flushed)
		w.flushed = w.written
	}
	return n, err
}

func (w *writer) Commit() error {
	if w.durable {
		if err := w.file.Sync(); err != nil {
			return err
		}
	}
	if err := w.file.Close(); err != nil {
		return err
	}
	if err := os.Rename(w.file.Name(), w.target); err != nil {
		return err
	}
	w.file = nil
	return nil
}

func (w *writer) Abort() {
	if w.file != nil {
		_ = w.file.Close()
		_ = os.Remove(w.file.Name())
	}
}
