package service

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// A busy heap is mostly a few large buffers, and Go's default would let garbage
// grow to match them. A small one is mostly Temporal's pointers and stacks,
// which are slow to mark, and the default would mark them many times a second.
const (
	garbagePercent = 10
	leastGarbage   = 128 << 20
)

// PaceCollector sets the garbage collector's pace after each collection, unless GOGC does.
func PaceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(max(garbagePercent, int(100*leastGarbage/max(live[0].Value.Uint64(), 16<<20))))
	runtime.AddCleanup(new([64]byte), func(struct{}) { PaceCollector() }, struct{}{})
}
