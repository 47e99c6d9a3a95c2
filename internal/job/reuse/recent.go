package reuse

import "sync"

// Recent is a Memo for each key, which forgets the oldest once they weigh too much.
type Recent[K comparable, T any] struct {
	mu     sync.Mutex
	byKey  map[K]*Memo[T]
	kept   []weighed[K]
	weight int
}

type weighed[K comparable] struct {
	key    K
	weight int
}

// Get is Memo.Get for one key, whose function also gives the weight of its result.
// The latest result is kept even if it is over the limit.
func (r *Recent[K, T]) Get(key K, limit int, compute func() (T, int, error)) (T, error) {
	r.mu.Lock()
	if r.byKey == nil {
		r.byKey = map[K]*Memo[T]{}
	}
	memo := r.byKey[key]
	if memo == nil {
		memo = new(Memo[T])
		r.byKey[key] = memo
	}
	r.mu.Unlock()
	return memo.Get(func() (T, error) {
		value, weight, err := compute()
		if err == nil {
			r.keep(key, weight, limit)
		}
		return value, err
	})
}

func (r *Recent[K, T]) keep(key K, weight, limit int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.kept, r.weight = append(r.kept, weighed[K]{key, weight}), r.weight+weight
	for ; r.weight > limit && len(r.kept) > 1; r.kept = r.kept[1:] {
		delete(r.byKey, r.kept[0].key)
		r.weight -= r.kept[0].weight
	}
}

// Clear forgets every result.
func (r *Recent[K, T]) Clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, old := range r.kept {
		delete(r.byKey, old.key)
	}
	r.kept, r.weight = nil, 0
}
