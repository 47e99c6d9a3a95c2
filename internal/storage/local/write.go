package local

import (
	"context"
	"os"
	"syscall"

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

// Patch implements storage.Patchable.
func (Store) Patch(_ context.Context, location string) (storage.Patch, error) {
	file, err := os.OpenFile(location, os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW, 0o666)
	if err != nil {
		return nil, err
	}
	return patch{file}, nil
}

type patch struct{ *os.File }

// WriteAt sends whole pages straight to the disk where it can. They have to be
// synced anyway, and filling fresh pages of the cache first costs more than the
// write. The pages at either end, which other writers share, go through the cache.
func (p patch) WriteAt(content []byte, offset int64) (int, error) {
	mask := storage.PageSize - 1
	head := -int(offset) & mask
	end := head + (len(content)-head)&^mask
	if len(content) < storage.MinDirectWrite || storage.IntoPage(content) != int(offset)&mask || !writeDirect(p.File, content[head:end], offset+int64(head)) {
		n, err := p.File.WriteAt(content, offset)
		startWriteback(p.File, offset, int64(n))
		return n, err
	}
	if n, err := p.File.WriteAt(content[:head], offset); err != nil {
		return n, err
	}
	n, err := p.File.WriteAt(content[end:], offset+int64(end))
	return end + n, err
}

func (p patch) Seal(size int64) error {
	if err := p.Truncate(size); err != nil {
		return err
	}
	return p.Sync()
}
