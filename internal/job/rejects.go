package job

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/storage"
)

// rejectExamples is how many rejected rows an error or warning shows.
const rejectExamples = 3

// reject is a row that cannot be placed. File and the line count from its range's first.
type reject struct {
	File   int
	Place  column.Place
	Reason string
	Row    []byte
}

// rejectLog saves a range's rejected rows, a blob at a time.
type rejectLog struct {
	ctx      context.Context
	store    storage.Store
	stem     string
	keepRows bool
	pending  []reject
	size     int
	done     []checkpoint.Blob
}

func (l *rejectLog) add(r reject, row []byte) error {
	const blobBytes, entryBytes = 16 << 20, 150
	if !l.keepRows {
		return nil
	}
	r.Row = bytes.Clone(row)
	if l.pending, l.size = append(l.pending, r), l.size+len(row)+entryBytes; l.size >= blobBytes {
		return l.flush()
	}
	return nil
}

// flush writes JSON, because the bytes of a gob depend on what else the
// process has encoded, and a blob that is made again must match its checksum.
func (l *rejectLog) flush() error {
	if len(l.pending) == 0 {
		return nil
	}
	content, err := json.Marshal(l.pending)
	if err != nil {
		return err
	}
	blob, err := checkpoint.WriteBlob(l.ctx, l.store, numbered(l.stem+".rejects", len(l.done)), content)
	l.done, l.pending, l.size = append(l.done, blob), l.pending[:0], 0
	return err
}

// rejectBlob is a blob of a rejectLog, with the lines above its range.
type rejectBlob struct {
	checkpoint.Blob
	Scan       scanID
	LinesAbove int64
}

// eachReject visits every rejected row, with its file and line made absolute.
func (s *session) eachReject(ctx context.Context, b *bounds, visit func(reject) error) error {
	for _, blob := range b.Rejects {
		content, err := s.readScanned(ctx, blob.Scan, blob.Blob, nil)
		if err != nil {
			return err
		}
		var rejects []reject
		if err := json.Unmarshal(content, &rejects); err != nil {
			return err
		}
		for _, r := range rejects {
			r.File += s.Ranges[blob.Scan.Range].FirstFile
			r.Place.Line += blob.LinesAbove
			if err := visit(r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) writeRejectedRows(ctx context.Context, b *bounds, w io.Writer) error {
	header := s.Input.Header
	if s.Input.Format != catalog.Text {
		header = text.CSVHeader(s.Input.Columns)
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	return s.eachReject(ctx, b, func(r reject) error {
		_, err := w.Write(r.Row)
		return err
	})
}

func (s *session) writeReasons(ctx context.Context, b *bounds, w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return s.eachReject(ctx, b, func(r reject) error {
		entry := struct {
			File   string `json:"file"`
			Line   int64  `json:"line,omitempty"`
			Offset *int64 `json:"offset,omitempty"`
			Row    int64  `json:"row,omitempty"`
			Reason string `json:"reason"`
		}{File: s.Files[r.File].Location, Reason: r.Reason}
		if s.Input.Format == catalog.Text {
			entry.Line, entry.Offset = r.Place.Line+1, &r.Place.Offset
		} else {
			entry.Row = r.Place.Line + 1
		}
		return encoder.Encode(entry)
	})
}
