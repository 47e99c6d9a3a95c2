// Package checkpoint stores the results of steps, so that none is done twice.
//
// A checkpoint is the result of a pure function, so any process may make it at
// any time: a late duplicate writes the same bytes, and a reader that finds it
// missing or corrupt just makes it again.
package checkpoint

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// A checkpoint is the magic, a version byte, a gob, and the CRC-32C of all those.
const (
	magic = "SKYCKPT"
	// Version also covers the indexes and spills that checkpoints refer to.
	Version = 3
)

// ErrLost means that a checkpoint, or data that one refers to, is missing or corrupt.
var ErrLost = errors.New("missing or corrupt")

// Encode writes a value as a checkpoint.
func Encode(w io.Writer, value any) error {
	content := bytes.NewBufferString(magic)
	content.WriteByte(Version)
	if err := gob.NewEncoder(content).Encode(value); err != nil {
		return fault.Permanentf("encode a checkpoint: %w", err)
	}
	_, err := w.Write(binary.LittleEndian.AppendUint32(content.Bytes(), checksum.CRC(content.Bytes())))
	return err
}

// Save commits a checkpoint to stable storage.
func Save(ctx context.Context, store storage.Store, location string, value any) error {
	return storage.Write(ctx, store, location, storage.CreateOptions{}, func(w io.Writer) error { return Encode(w, value) })
}

// Cache commits a checkpoint that can be made again. It is not synced, since a
// sync stalls every other write to the same disk.
func Cache(ctx context.Context, store storage.Store, location string, value any) error {
	return storage.Write(ctx, store, location, storage.CreateOptions{Rebuildable: true}, func(w io.Writer) error { return Encode(w, value) })
}

// Load reads a checkpoint, or returns an error that matches ErrLost.
func Load[T any](ctx context.Context, store storage.Store, location string) (*T, error) {
	content, err := storage.ReadFile(ctx, store, location)
	if err != nil {
		return nil, AsLost(location, err)
	}
	end := len(content) - 4
	if end <= len(magic) || checksum.CRC(content[:end]) != binary.LittleEndian.Uint32(content[end:]) {
		return nil, Lost(location)
	}
	if version := content[len(magic)]; version > Version {
		return nil, fault.Permanentf("%s has format version %d, from a later Skyshard; this one reads up to %d", location, version, Version)
	}
	value := new(T)
	if err := gob.NewDecoder(bytes.NewReader(content[len(magic)+1 : end])).Decode(value); err != nil {
		return nil, Lost(location)
	}
	return value, nil
}

// Get loads a checkpoint, or computes and caches it.
func Get[T any](ctx context.Context, store storage.Store, location string, compute func() (*T, error)) (*T, error) {
	value, err := Load[T](ctx, store, location)
	if !errors.Is(err, ErrLost) {
		return value, err
	}
	if value, err = compute(); err != nil {
		return nil, err
	}
	return value, Cache(ctx, store, location, value)
}

// Numbered is the name of one of a series of checkpoints.
func Numbered(stem string, number int) string { return fmt.Sprintf("%s-%06d", stem, number) }

// Lost returns ErrLost for a location.
func Lost(location string) error { return fmt.Errorf("%s is %w", location, ErrLost) }

// AsLost turns a missing or short file into ErrLost, and leaves other errors alone.
func AsLost(location string, err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.ErrUnexpectedEOF) {
		return Lost(location)
	}
	return err
}

// Blob refers to bytes in a file, such as an index or part of a spill.
type Blob struct {
	Location     string
	Offset, Size int64
	CRC          uint32
}

// Read returns the bytes, in buffer if it has room, or an error that matches ErrLost.
func (b Blob) Read(ctx context.Context, store storage.Store, buffer []byte) ([]byte, error) {
	content := slices.Grow(buffer[:0], int(b.Size))[:b.Size]
	if err := storage.ReadRange(ctx, store, b.Location, b.Offset, content); err != nil {
		return content, AsLost(b.Location, err)
	}
	if checksum.CRC(content) != b.CRC {
		return content, Lost(b.Location)
	}
	return content, nil
}

// WriteBlob commits content as a file. It is not synced: after a power cut it
// is whole or it fails its checksum and is made again.
func WriteBlob(ctx context.Context, store storage.Store, location string, content []byte) (Blob, error) {
	blob := Blob{Location: location, Size: int64(len(content)), CRC: checksum.CRC(content)}
	return blob, storage.WriteFile(ctx, store, location, content, storage.CreateOptions{Rebuildable: true})
}
