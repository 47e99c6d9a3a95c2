package bounds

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
	Place  column.Origin // under its stored name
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
	l.pending = append(l.pending, r)
	l.size += len(row) + entryBytes
	if l.size >= blobBytes {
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
	blob, err := checkpoint.WriteBlob(l.ctx, l.store, checkpoint.Numbered(l.stem+".rejects", len(l.done)), content)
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
func (s *Stage) eachReject(ctx context.Context, blobs []rejectBlob, visit func(reject) error) error {
	for _, blob := range blobs {
		content, err := s.readBlob(ctx, blob.Scan, blob.Blob, nil)
		if err != nil {
			return err
		}
		var rejects []reject
		if err := json.Unmarshal(content, &rejects); err != nil {
			return err
		}
		for _, r := range rejects {
			r.File += s.Table.Ranges[blob.Scan.Range].FirstFile
			r.Place.Line += blob.LinesAbove
			if err := visit(r); err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteRejectedRows writes a table of the rejected rows, as they were.
func (r *Result) WriteRejectedRows(ctx context.Context, w io.Writer) error {
	s := r.stage
	header := s.Table.Input.Header
	if s.Table.Input.Format != catalog.Text {
		header = text.CSVHeader(s.Table.Input.Columns)
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	return s.eachReject(ctx, r.Rejects, func(rejected reject) error {
		_, err := w.Write(rejected.Row)
		return err
	})
}

// WriteReasons writes a line of JSON for each rejected row, with where it was and why.
func (r *Result) WriteReasons(ctx context.Context, w io.Writer) error {
	s := r.stage
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return s.eachReject(ctx, r.Rejects, func(rejected reject) error {
		entry := struct {
			File   string `json:"file"`
			Line   int64  `json:"line,omitempty"`
			Offset *int64 `json:"offset,omitempty"`
			Row    int64  `json:"row,omitempty"`
			Reason string `json:"reason"`
		}{File: s.Table.Files[rejected.File].Location, Reason: rejected.Reason}
		if s.Table.Input.CountsLines() {
			entry.Line, entry.Offset = rejected.Place.Line+1, &rejected.Place.Offset
		} else {
			entry.Row = rejected.Place.Line + 1
		}
		return encoder.Encode(entry)
	})
}
