package local

import (
	"context"
	"errors"
	"os"
	"syscall"

	"skyshard/internal/storage"
)

// Patch implements storage.Patchable.
func (Store) Patch(_ context.Context, location string, size int64) (storage.Patch, error) {
	file, err := os.OpenFile(location, os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW, 0o666)
	if err != nil {
		return nil, err
	}
	stat, err := file.Stat()
	resized := err == nil && stat.Size() != size
	if resized {
		err = file.Truncate(size)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return patch{file, resized}, nil
}

type patch struct {
	*os.File
	resized bool
}

func (p patch) Resized() bool { return p.resized }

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
