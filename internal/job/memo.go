package job

import (
	"sync"

	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// memo keeps the first successful result of a function.
type memo[T any] struct {
	mu    sync.Mutex
	done  bool
	value T
}

func (m *memo[T]) get(compute func() (T, error)) (_ T, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.done {
		m.value, err = compute()
		m.done = err == nil
	}
	return m.value, err
}

// memos is a memo for each index.
type memos[T any] struct{ byIndex sync.Map }

func (m *memos[T]) get(index int, compute func() (T, error)) (T, error) {
	entry, found := m.byIndex.Load(index)
	if !found {
		entry, _ = m.byIndex.LoadOrStore(index, new(memo[T]))
	}
	return entry.(*memo[T]).get(compute)
}

// pool keeps large things for reuse. Unlike a sync.Pool it outlasts garbage
// collections, since touching fresh pages costs more than the work done in them.
type pool[T any] struct {
	mu   sync.Mutex
	free []*T
}

func (p *pool[T]) take() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.free) == 0 {
		return new(T)
	}
	item := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return item
}

func (p *pool[T]) give(item *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, item)
}

func (p *pool[T]) empty() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = nil
}

// buffers is the memory of one task.
type buffers struct {
	data   []byte
	index  shuffle.Index
	sorter shuffle.Sorter
	dealer shuffle.Dealer
}

// room returns data with a given length and any content.
func (b *buffers) room(size int) []byte {
	if cap(b.data) < size {
		b.data = storage.PageAligned(size + size/4)
	}
	return b.data[:size]
}
