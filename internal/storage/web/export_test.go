package web

import "time"

// Impatient returns a store that gives up on silence soon, and whose cache has room for some bytes.
func Impatient(room int) *Store {
	s := New()
	s.patience, s.backoff, s.cache.slots = time.Second, time.Millisecond, room/blockBytes
	return s
}
