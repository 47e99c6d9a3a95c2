package shuffle

import (
	"encoding/binary"
	"io"

	"skyshard/internal/checksum"
)

// Segment is the part of a spill that holds one group of lanes. It is a series
// of runs, in lane order. A run is four uvarints (the lane, its rows, the bytes
// of their lengths, the bytes of the rows), a uvarint length for each row, and
// then the rows.
type Segment struct {
	Group  int
	Offset int64
	checksum.Sum
}

// Spill writes the sorted rows to w. The function groupOf gives a lane's group,
// or -1 to leave the lane out; groups must not go down as lanes go up.
func (s *Sorter) Spill(w io.Writer, data []byte, groupOf func(Lane) int) ([]Segment, error) {
	var segments []Segment
	var head, lengths []byte
	for lane, rows := range s.runs() {
		group := groupOf(lane)
		if group < 0 {
			continue
		}
		if len(segments) == 0 {
			segments = append(segments, Segment{Group: group})
		} else if last := segments[len(segments)-1]; last.Group != group {
			segments = append(segments, Segment{Group: group, Offset: last.Offset + last.Size})
		}
		size := 0
		lengths, head = lengths[:0], head[:0]
		for _, row := range rows {
			lengths, size = binary.AppendUvarint(lengths, uint64(row.length)), size+int(row.length)
		}
		for _, number := range []int{int(lane), len(rows), len(lengths), size} {
			head = binary.AppendUvarint(head, uint64(number))
		}
		out := segments[len(segments)-1].Tee(w)
		head = append(head, lengths...)
		if _, err := out.Write(head); err != nil {
			return nil, err
		}
		if err := s.gather(out, data, rows); err != nil {
			return nil, err
		}
	}
	return segments, nil
}

// Run is rows that lie end to end.
type Run struct {
	Lane Lane
	Rows int
	// Data is the rows' bytes.
	Data    []byte
	lengths []byte
}

// Runs parses a segment whose checksum has been checked.
func Runs(segment []byte) (runs []Run) {
	for len(segment) > 0 {
		var head [4]int
		for i := range head {
			number, size := binary.Uvarint(segment)
			head[i], segment = int(number), segment[size:]
		}
		runs = append(runs, Run{Lane: Lane(head[0]), Rows: head[1], lengths: segment[:head[2]], Data: segment[head[2]:][:head[3]]})
		segment = segment[head[2]+head[3]:]
	}
	return runs
}

// EachRow visits the run's rows.
func (r Run) EachRow(visit func(row []byte) error) error {
	for data, lengths := r.Data, r.lengths; len(lengths) > 0; {
		length, size := binary.Uvarint(lengths)
		if err := visit(data[:length]); err != nil {
			return err
		}
		data, lengths = data[length:], lengths[size:]
	}
	return nil
}
