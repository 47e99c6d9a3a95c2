package web

import (
	"fmt"
	"os"
	"sync"
	"time"

	"skyshard/internal/storage"
)

const (
	blockBytes = 64 << 10
	cacheBytes = 1 << 30
	// keptFor is how long a process relies on what a server has told it.
	keptFor = time.Hour
)

// cache keeps blocks that have been read, so that looking at a file before it is
// downloaded costs its server nothing more. They are in a temporary file that has no
// name, and so goes with the process. If that cannot be written, nothing is kept.
type cache struct {
	*blockFile
	// scope keeps from other runs the blocks that have no version to go stale by.
	scope string
}

type blockFile struct {
	slots int

	mu     sync.Mutex
	arena  *os.File
	blocks map[blockID]heldBlock
	free   []int
}

type blockID struct {
	file   string
	number int64
}

type heldBlock struct {
	slot, size int
	at         time.Time
}

func (c *cache) nameOf(file storage.Info) string {
	switch {
	case isVersioned(file):
		return fmt.Sprint(file.Location, " ", file.Size, " ", file.Version)
	case hasDigest(file):
		return c.scope + " " + file.Location // its blocks come before its size and version
	}
	return fmt.Sprint(c.scope, " ", file.Location, " ", file.Size)
}

func blocksIn(size int64) int64 { return (size + blockBytes - 1) / blockBytes }

func (c *cache) lookup(id blockID) (heldBlock, bool) {
	held, found := c.blocks[id]
	return held, found && time.Since(held.at) < keptFor
}

// get returns a block in buffer, or nil.
func (c *cache) get(file storage.Info, number int64, buffer []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	held, found := c.lookup(blockID{c.nameOf(file), number})
	if !found || int64(held.size) != min(blockBytes, file.Size-number*blockBytes) {
		return nil
	}
	if _, err := c.arena.ReadAt(buffer[:held.size], int64(held.slot)*blockBytes); err != nil {
		return nil
	}
	return buffer[:held.size]
}

// nextHeld returns the start of the first block after an offset that is held, or else end.
func (c *cache) nextHeld(file storage.Info, offset, end int64) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := (blockID{c.nameOf(file), offset/blockBytes + 1}); id.number*blockBytes < end; id.number++ {
		if _, found := c.lookup(id); found {
			return id.number * blockBytes
		}
	}
	return end
}

func (c *cache) holdsAll(file storage.Info) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := (blockID{file: c.nameOf(file)}); id.number < blocksIn(file.Size); id.number++ {
		if _, found := c.lookup(id); !found {
			return false
		}
	}
	return true
}

// hasRoomFor reports whether a file would push out nothing that is still of use.
func (c *cache) hasRoomFor(file storage.Info) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := range c.blocks {
		if _, isFresh := c.lookup(id); !isFresh {
			c.remove(id)
		}
	}
	return c.open() && blocksIn(file.Size) <= int64(c.slots-len(c.blocks))
}

// drop removes the blocks that end from start up to end.
func (c *cache) drop(file storage.Info, start, end int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := (blockID{c.nameOf(file), start / blockBytes}); id.number < blocksIn(file.Size) && min((id.number+1)*blockBytes, file.Size) <= end; id.number++ {
		c.remove(id)
	}
}

func (c *cache) remove(id blockID) {
	if held, found := c.blocks[id]; found {
		c.free = append(c.free, held.slot)
		delete(c.blocks, id)
	}
}

func (c *cache) open() bool {
	if c.arena == nil {
		arena, err := os.CreateTemp("", "skyshard-web-")
		if err != nil {
			return false
		}
		_ = os.Remove(arena.Name())
		c.arena, c.blocks = arena, map[blockID]heldBlock{}
	}
	return true
}

func (c *cache) put(id blockID, content []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.open() {
		return
	}
	c.remove(id)
	// Any block may go: with the oldest first, a second pass over too much would find nothing.
	for other := range c.blocks {
		if len(c.blocks) < c.slots {
			break
		}
		c.remove(other)
	}
	if len(c.free) == 0 {
		c.free = append(c.free, len(c.blocks))
	}
	last := len(c.free) - 1
	if _, err := c.arena.WriteAt(content, int64(c.free[last])*blockBytes); err == nil {
		c.blocks[id], c.free = heldBlock{c.free[last], len(content), time.Now()}, c.free[:last]
	}
}

// blockWriter puts what it is given in the cache, as consecutive blocks.
type blockWriter struct {
	cache   *cache
	id      blockID
	pending []byte
}

func (c *cache) writerOf(file storage.Info, firstBlock int64) *blockWriter {
	return &blockWriter{cache: c, id: blockID{c.nameOf(file), firstBlock}}
}

func (w *blockWriter) Write(content []byte) (int, error) {
	for rest := content; len(rest) > 0; {
		n := min(len(rest), blockBytes-len(w.pending))
		if w.pending, rest = append(w.pending, rest[:n]...), rest[n:]; len(w.pending) == blockBytes {
			w.flush()
		}
	}
	return len(content), nil
}

// flush ends a block.
func (w *blockWriter) flush() {
	if len(w.pending) > 0 {
		w.cache.put(w.id, w.pending)
		w.id.number, w.pending = w.id.number+1, w.pending[:0]
	}
}
