package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"

	"skyshard/internal/catalog/format"
)

// section says where a table lies in a file that may have several.
type section struct {
	name string
	// err says why the table cannot be read.
	err error
	// linesAdded counts the lines that were copied to the top of the section.
	// Adding linesAbove and bytesAbove to an origin in it gives the origin in the file.
	linesAdded, linesAbove, bytesAbove int64
}

// splitter cuts a file before each of VizieR's "#Table" lines but the first.
// It implements format.Tables, and reads as the current section.
type splitter struct {
	format  Format
	file    *format.File
	content *bufio.Reader
	// frames holds the lines that declare a frame, which apply to later tables
	// until another resource declares its own. framesAreOld means that one has begun.
	frames       []byte
	framesAreOld bool
	// pending is what is left of the latest line, and lines and bytes count up to its end.
	pending      []byte
	lines, bytes int64
	inLine       bool
	started      bool
	sawMarker    bool
}

const maxFrameBytes = 16 << 10

func newSplitter(f Format, file *format.File) *splitter {
	return &splitter{format: f, file: file, content: bufio.NewReaderSize(file.From(0), blockSize)}
}

// tableName finds "VII/192/arpord" if it is given, and otherwise "VII_192_arpord".
var tableName = regexp.MustCompile(`(?m)^#Table\t([^\r\n]*?):?\r?\n(?:#Name: *([^\r\n]+))?`)

// Next implements format.Tables.
func (s *splitter) Next() (format.Table, error) {
	if s.started {
		if _, err := io.Copy(io.Discard, s); err != nil {
			return nil, err
		}
		if _, err := s.content.Peek(1); err != nil {
			return nil, err
		}
	}
	s.started, s.sawMarker = true, false
	added := int64(bytes.Count(s.frames, []byte("\n")))
	at := section{linesAdded: added, linesAbove: s.lines - added, bytesAbove: s.bytes - int64(len(s.frames))}
	file, err := s.file.Section(io.MultiReader(bytes.NewReader(bytes.Clone(s.frames)), s))
	if err != nil {
		return nil, err
	}
	table, err := s.format.openTable(file)
	if errors.Is(err, ErrNoTable) {
		table.Layout, err = Layout{DataStart: int64(len(table.prefix))}, nil // VizieR found no rows
	}
	at.err = err
	if match := tableName.FindSubmatch(table.prefix); match != nil && match[2] != nil {
		at.name = decodeName(string(match[2]))
	} else if match != nil {
		at.name = decodeName(string(match[1]))
	}
	table.section = at
	return table, nil
}

// Read gives the current section, and io.EOF where the next one starts.
func (s *splitter) Read(into []byte) (int, error) {
	for len(s.pending) == 0 {
		if err := s.readLine(); err != nil {
			return 0, err
		}
	}
	n := copy(into, s.pending)
	s.pending = s.pending[n:]
	return n, nil
}

// readLine reads a line, or as much of it as the buffer holds.
func (s *splitter) readLine() error {
	atStart := !s.inLine
	if atStart {
		start, err := s.content.Peek(len("#Table\t"))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if startsTable(start) && s.sawMarker {
			return io.EOF
		}
		s.sawMarker = s.sawMarker || startsTable(start)
	}
	line, err := s.content.ReadSlice('\n')
	s.pending, s.inLine = line, err != nil
	s.bytes += int64(len(line))
	switch {
	case err == nil:
		s.lines++
		if atStart {
			s.noteFrame(line)
		}
	case errors.Is(err, bufio.ErrBufferFull), errors.Is(err, io.EOF) && len(line) > 0:
	default:
		return err
	}
	return nil
}

func (s *splitter) noteFrame(line []byte) {
	switch {
	case bytes.HasPrefix(line, []byte("#RESOURCE")):
		s.framesAreOld = true
	case bytes.HasPrefix(line, []byte("#Coosys")):
		if s.framesAreOld {
			s.frames, s.framesAreOld = nil, false
		}
		if len(s.frames)+len(line) <= maxFrameBytes {
			s.frames = append(s.frames, line...)
		}
	}
}
