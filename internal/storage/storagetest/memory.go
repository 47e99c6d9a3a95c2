package storagetest

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"io/fs"
	"strings"
	"sync"

	"skyshard/internal/storage"
)

// MemoryObjects is a storage.Objects in memory. Like Amazon's S3, and unlike
// gofakes3, it takes every key literally.
type MemoryObjects struct {
	mu      sync.Mutex
	objects map[string][]byte
}

// NewMemoryObjects returns an empty store, in which every bucket exists.
func NewMemoryObjects() *MemoryObjects { return &MemoryObjects{objects: map[string][]byte{}} }

func (m *MemoryObjects) get(location string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	content, exists := m.objects[location]
	if !exists {
		return nil, &fs.PathError{Op: "get", Path: location, Err: fs.ErrNotExist}
	}
	return content, nil
}

func (m *MemoryObjects) put(location string, content []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.objects[location] = content
}

func describe(location string, content []byte) storage.Info {
	return storage.Info{Location: location, Size: int64(len(content)), Version: fmt.Sprint(crc32.ChecksumIEEE(content))}
}

// Head implements storage.Objects.
func (m *MemoryObjects) Head(_ context.Context, location string) (storage.Info, error) {
	content, err := m.get(location)
	return describe(location, content), err
}

// Children implements storage.Objects.
func (m *MemoryObjects) Children(_ context.Context, prefix string, _ int) (children []storage.Info, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	dirs := map[string]bool{}
	for location, content := range m.objects {
		rest, inside := strings.CutPrefix(location, prefix)
		name, _, nested := strings.Cut(rest, "/")
		if inside && !nested {
			children = append(children, describe(location, content))
		} else if inside && !dirs[name] {
			dirs[name] = true
			children = append(children, storage.Info{Location: prefix + name, IsDir: true})
		}
	}
	return children, nil
}

// Open implements storage.Objects.
func (m *MemoryObjects) Open(_ context.Context, location string) (storage.File, error) {
	content, err := m.get(location)
	return memoryFile{bytes.NewReader(content)}, err
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

// Create implements storage.Objects.
func (m *MemoryObjects) Create(_ context.Context, location string, _ storage.CreateOptions) (storage.Writer, error) {
	return &memoryWriter{objects: m, location: location}, nil
}

type memoryWriter struct {
	bytes.Buffer
	objects  *MemoryObjects
	location string
}

func (w *memoryWriter) Commit() error {
	w.objects.put(w.location, w.Bytes())
	return nil
}

func (*memoryWriter) Abort() {}

// Copy implements storage.Objects.
func (m *MemoryObjects) Copy(_ context.Context, from, to string) error {
	content, err := m.get(from)
	if err == nil {
		m.put(to, content)
	}
	return err
}

// Delete implements storage.Objects.
func (m *MemoryObjects) Delete(_ context.Context, location string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.objects, location)
	return nil
}
