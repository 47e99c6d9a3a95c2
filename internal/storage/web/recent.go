package web

import (
	"sync"
	"time"

	"skyshard/internal/storage"
)

// recent remembers what Stat found, which spares Open a request.
type recent struct {
	*answers
	scope string
}

type answers struct {
	mu sync.Mutex
	// byName is keyed by scope and location.
	byName map[[2]string]answer
}

// answer has an error for a file that is missing.
type answer struct {
	file storage.Info
	err  error
	at   time.Time
}

func (r *recent) get(location string) (found answer, isFresh bool) {
	// A reader looks for a ReadMe beside each of many files, and a person may upload one at any time.
	const missingFor = 10 * time.Second
	r.mu.Lock()
	defer r.mu.Unlock()
	found = r.byName[[2]string{r.scope, location}]
	return found, time.Since(found.at) < missingFor || found.err == nil && time.Since(found.at) < keptFor
}

func (r *recent) put(location string, file storage.Info, err error) {
	const most = 100_000
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byName == nil || len(r.byName) >= most {
		r.byName = map[[2]string]answer{}
	}
	r.byName[[2]string{r.scope, location}] = answer{file, err, time.Now()}
}

func (r *recent) forget(location string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byName, [2]string{r.scope, location})
}
