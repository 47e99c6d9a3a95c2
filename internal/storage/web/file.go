package web

import (
	"bytes"
	"context"
	"io"

	"skyshard/internal/storage"
)

// maxWindowBytes bounds what one request of an open file asks for.
const maxWindowBytes = 8 << 20

// file reads through the cache, and keeps its latest window of blocks in memory.
type file struct {
	*Store
	ctx  context.Context
	info storage.Info

	window []byte
	start  int64
	// inOrder counts the bytes that have been read one after another, up to next.
	inOrder, next int64
}

// Open implements storage.Store.
func (s *Store) Open(ctx context.Context, location string) (storage.File, error) {
	s = s.in(ctx)
	known, isFresh := s.recent.get(location)
	info := known.file
	if !isFresh || known.err != nil {
		var err error
		if info, err = s.Stat(ctx, location); err != nil {
			return nil, err
		}
	}
	if info.IsDir {
		return nil, pathError("open", location, errIsDirectory)
	}
	return &file{Store: s, ctx: ctx, info: info, window: make([]byte, 0, blockBytes)}, nil
}

func (f *file) Size() int64  { return f.info.Size }
func (f *file) Close() error { return nil }

func (f *file) ReadAt(into []byte, offset int64) (n int, err error) {
	if offset != f.next {
		f.inOrder = 0
	}
	for n < len(into) && offset < f.info.Size {
		if offset < f.start || offset >= f.start+int64(len(f.window)) {
			if err := f.moveWindow(offset, int64(len(into)-n)); err != nil {
				return n, pathError("read", f.info.Location, err)
			}
		}
		copied := copy(into[n:], f.window[offset-f.start:])
		n, offset, f.inOrder = n+copied, offset+int64(copied), f.inOrder+int64(copied)
	}
	if f.next = offset; n < len(into) {
		return n, io.EOF
	}
	return n, nil
}

func (f *file) moveWindow(offset, wanted int64) error {
	number := offset / blockBytes
	f.start, f.window = number*blockBytes, f.window[:0]
	block := f.cache.get(f.info, number, f.window[:blockBytes])
	if block == nil && f.info.Access == storage.InOrder && f.cache.hasRoomFor(f.info) {
		// This is the file's one download.
		if err := f.fetch(0, f.info.Size, io.Discard); err != nil {
			return err
		}
		block = f.cache.get(f.info, number, f.window[:blockBytes])
	}
	if block != nil {
		f.window = block
		return nil
	}
	// Reading ahead by a share of what has been read wastes no more than that share.
	ahead := f.inOrder / 8
	if f.info.Access == storage.InOrder {
		ahead = f.start // each request starts from the top
	}
	end := min(f.info.Size, blocksIn(offset+min(maxWindowBytes, max(wanted, ahead)))*blockBytes)
	window := bytes.NewBuffer(f.window)
	if err := f.fetch(f.start, f.cache.nextHeld(f.info, f.start, end), window); err != nil {
		return err
	}
	f.window = window.Bytes()
	return nil
}

func (f *file) fetch(start, end int64, to io.Writer) error {
	blocks := f.cache.writerOf(f.info, start/blockBytes)
	if err := f.transfer(f.ctx, f.info, start, end, io.MultiWriter(blocks, to)); err != nil {
		f.cache.drop(f.info, start, end) // they may be the start of an error page
		return err
	}
	blocks.flush()
	return nil
}
