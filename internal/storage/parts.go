package storage

// Upload is how an object store receives one object.
type Upload interface {
	// Whole stores a small object in one request.
	Whole(content []byte) error
	// Part stores the next piece of a large object, still invisible.
	Part(content []byte) error
	// Complete joins the parts into a visible object.
	Complete() error
	// Discard drops any parts.
	Discard()
}

// DefaultPartSize allows objects of 312 GiB within S3's 10,000 parts.
const DefaultPartSize = 32 << 20

// NewPartWriter returns a Writer that holds at most partSize bytes in memory.
func NewPartWriter(upload Upload, partSize int) Writer {
	return &partWriter{upload: upload, partSize: partSize}
}

type partWriter struct {
	upload    Upload
	partSize  int
	pending   []byte
	hasParts  bool
	committed bool
}

func (w *partWriter) Write(content []byte) (int, error) {
	for rest := content; len(rest) > 0; {
		if len(w.pending) == w.partSize {
			w.hasParts = true
			if err := w.upload.Part(w.pending); err != nil {
				return len(content) - len(rest), err
			}
			w.pending = w.pending[:0]
		}
		n := min(len(rest), w.partSize-len(w.pending))
		w.pending, rest = append(w.pending, rest[:n]...), rest[n:]
	}
	return len(content), nil
}

func (w *partWriter) Commit() error {
	if !w.hasParts {
		return w.upload.Whole(w.pending)
	}
	if err := w.upload.Part(w.pending); err != nil {
		return err
	}
	// Even a failed Complete may have taken effect, so the parts must stay.
	w.committed = true
	return w.upload.Complete()
}

func (w *partWriter) Abort() {
	if w.hasParts && !w.committed {
		w.upload.Discard()
	}
}
