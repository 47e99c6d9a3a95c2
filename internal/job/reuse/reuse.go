// Package reuse keeps results and memory for the tasks that run in one process.
// All its types are safe for concurrent use, and their zero values are ready.
package reuse

import "sync"

// Memo keeps the first successful result of a function.
type Memo[T any] struct {
	mu    sync.Mutex
	done  bool
	value T
}

// Get returns the kept result, or else computes it while other callers wait.
func (m *Memo[T]) Get(compute func() (T, error)) (_ T, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.done {
		m.value, err = compute()
		m.done = err == nil
	}
	return m.value, err
}

// Memos is a Memo for each index.
type Memos[T any] struct{ byIndex sync.Map }

// Get is Memo.Get for one index.
func (m *Memos[T]) Get(index int, compute func() (T, error)) (T, error) {
	entry, found := m.byIndex.Load(index)
	if !found {
		entry, _ = m.byIndex.LoadOrStore(index, new(Memo[T]))
	}
	return entry.(*Memo[T]).Get(compute)
}

// Pool keeps large things for reuse. Unlike a sync.Pool it outlasts garbage
// collections, since touching fresh pages costs more than the work done in them.
type Pool[T any] struct {
	mu   sync.Mutex
	free []*T
}

// Get returns an item that was put back, or else a zero one.
func (p *Pool[T]) Get() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.free) == 0 {
		return new(T)
	}
	item := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return item
}

// Put returns an item to the pool.
func (p *Pool[T]) Put(item *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, item)
}

// Clear drops the items that are not in use.
func (p *Pool[T]) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = nil
}
