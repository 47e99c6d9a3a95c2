// Package mirror stands between a job and its input files. It checks those that
// have a published checksum, and it downloads those on a web server once, whatever
// the stages and workers that read them.
//
// A download is kept in the work directory, in pieces that are fetched when they
// are first read. Like any checkpoint, one that is lost is made again.
package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Config is what a mirror works with.
type Config struct {
	// Dir is for the pieces, and Discard removes one.
	Dir     string
	Discard func(ctx context.Context, location string) error
	// ReadsAgain means that the job may come back to a file after stage 1.
	ReadsAgain bool
	Shrink     spec.Shrink
}

// Store is another store, with some of its files read from their copies. It is safe for concurrent use.
type Store struct {
	storage.Store
	Config
	copied     map[string]storage.Info
	pieceBytes int64
	// fetching has a lock for each piece, by its location.
	fetching sync.Map
}

// New returns the mirror of a table's files.
func New(store storage.Store, files []storage.Info, config Config) *Store {
	s := &Store{Store: store, Config: config, copied: map[string]storage.Info{}, pieceBytes: max(config.Shrink.Of(16<<20), 4<<10)}
	for _, file := range files {
		if file.Access == storage.InOrder || file.Access == storage.InRanges && (config.ReadsAgain || file.Checksum != "") {
			s.copied[file.Location] = file
		}
	}
	return s
}

// Open implements storage.Store.
func (s *Store) Open(ctx context.Context, location string) (storage.File, error) {
	if file, isCopied := s.copied[location]; isCopied {
		return &copyReader{mirror: s, ctx: ctx, file: file}, nil
	}
	return s.Store.Open(ctx, location)
}

func (s *Store) pieces(file storage.Info) int64 { return (file.Size + s.pieceBytes - 1) / s.pieceBytes }

func (s *Store) piecePath(file storage.Info, piece int64) string {
	name := spec.Hash(file.Location, file.Size, file.Version, s.pieceBytes) + ".download"
	return storage.Join(s.Dir, checkpoint.Numbered(name, int(piece)))
}

// Check fails if a file does not have its checksum. It must come before the file's rows are read.
func (s *Store) Check(ctx context.Context, file storage.Info) error {
	if file.Access == storage.InOrder && file.Size > 0 {
		// Without its last piece, the others may be of a download that was found wanting.
		last, err := s.openPiece(ctx, file, s.pieces(file)-1)
		if err != nil {
			return err
		}
		_ = last.Close()
	}
	if file.Checksum == "" {
		return nil
	}
	err := Verify(ctx, s, file.Location, checksum.Published(file.Checksum))
	if errors.Is(err, errWrongSum) {
		return cmp.Or(s.Release(ctx, file), err)
	}
	return err
}

var errWrongSum = errors.New("the file is damaged, or the list is out of date")

// Verify reads a file, and fails unless it has a checksum.
func Verify(ctx context.Context, store storage.Store, location string, want checksum.Published) error {
	name, hash := want.Hash()
	if hash == nil {
		return fault.Usagef("%q is not a checksum", want)
	}
	if err := storage.CopyTo(ctx, store, location, hash); err != nil {
		return err
	}
	if found := fmt.Sprintf("%x", hash.Sum(nil)); found != string(want) {
		return fault.Permanentf("its %s checksum is %s, but the list says %s; %w", name, found, want, errWrongSum)
	}
	return nil
}

// Release removes the copy of a file, if it has one.
func (s *Store) Release(ctx context.Context, file storage.Info) error {
	if _, isCopied := s.copied[file.Location]; !isCopied {
		return nil
	}
	for piece := s.pieces(file) - 1; piece >= 0; piece-- {
		if err := s.Discard(ctx, s.piecePath(file, piece)); err != nil {
			return err
		}
	}
	return nil
}

// openPiece downloads a piece if need be: alone, or with all the others if the server has no ranges.
func (s *Store) openPiece(ctx context.Context, file storage.Info, piece int64) (storage.File, error) {
	first, end := piece, piece+1
	if file.Access == storage.InOrder {
		first, end = 0, s.pieces(file)
	}
	lock, _ := s.fetching.LoadOrStore(s.piecePath(file, first), new(sync.Mutex))
	lock.(*sync.Mutex).Lock()
	defer lock.(*sync.Mutex).Unlock()
	// Not the error for a missing file, which would be taken for the input's.
	errLost := checkpoint.Lost(s.piecePath(file, piece))
	for isFetched := false; ; isFetched = true {
		content, err := s.Store.Open(ctx, s.piecePath(file, piece))
		switch {
		case err == nil && content.Size() == min(s.pieceBytes, file.Size-piece*s.pieceBytes):
			return content, nil
		case err == nil:
			_ = content.Close()
		case !isMissing(err):
			return nil, err
		}
		if isFetched {
			return nil, errLost
		}
		if err := s.fetch(ctx, file, first, end); err != nil {
			return nil, err
		}
	}
}

func (s *Store) fetch(ctx context.Context, file storage.Info, first, end int64) error {
	w := &pieceWriter{mirror: s, ctx: ctx, file: file, at: first * s.pieceBytes}
	defer w.abort()
	if err := storage.Download(ctx, s.Store, file, w.at, min(end*s.pieceBytes, file.Size), w); err != nil {
		return err
	}
	return w.current.Commit()
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
