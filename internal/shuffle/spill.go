package shuffle

import (
	"encoding/binary"
	"io"

	"skyshard/internal/checksum"
)

// Segment is the part of a spill that holds one group of lanes, in order. A
// lane is four uvarints (its number, its rows, the bytes of their lengths, the
// bytes of the rows), a uvarint length for each row, and then the rows.
type Segment struct {
	// Group is the number that Spill's groupOf gave those lanes.
	Group  int
	Offset int64
	checksum.Sum
	// Rows is set only in a spill of columns.
	Rows int
	// Refers marks a segment whose rows stay in a chunk. Chunk is for the spill's writer to say which.
	Refers bool
	Chunk  int
	// RowBytes is the size of the text that it refers to.
	RowBytes int64
}

// Spill writes the routed rows to w. The function groupOf gives a lane's group,
// or -1 to leave the lane out; groups must not go down as lanes go up.
func (s *Sorter) Spill(w io.Writer, data []byte, groupOf func(Lane) int) ([]Segment, error) {
	var segments []Segment
	var head, packed, gaps []byte
	ranges := s.sortedRanges()
	err := s.each(data, func(lane Lane, rows []byte) error {
		count := int(s.loads[lane].Rows)
		ofLane, group := ranges[:count], groupOf(lane)
		ranges = ranges[count:]
		if group < 0 {
			return nil
		}
		if len(segments) == 0 {
			segments = append(segments, Segment{Group: group})
		} else if last := segments[len(segments)-1]; last.Group != group {
			segments = append(segments, Segment{Group: group, Offset: last.Offset + last.Size})
		}
		head, packed = head[:0], packed[:0]
		for _, row := range ofLane {
			packed = binary.AppendUvarint(packed, uint64(row.End-row.Start))
		}
		if segment := &segments[len(segments)-1]; s.referred[lane] {
			var end uint32
			for gaps = gaps[:0]; len(ofLane) > 0; ofLane = ofLane[1:] {
				gaps, end = binary.AppendUvarint(gaps, uint64(ofLane[0].Start-end)), ofLane[0].End
			}
			rows, segment.Refers, segment.RowBytes = gaps, true, segment.RowBytes+s.loads[lane].Bytes
		}
		for _, number := range []int{int(lane), count, len(packed), len(rows)} {
			head = binary.AppendUvarint(head, uint64(number))
		}
		for _, part := range [][]byte{head, packed, rows} {
			_, _ = segments[len(segments)-1].Write(part)
			if _, err := w.Write(part); err != nil {
				return err
			}
		}
		return nil
	})
	return segments, err
}

// LaneRows is the rows of one lane in a segment.
type LaneRows struct {
	Lane Lane
	Rows int
	// Data is the rows' bytes, end to end.
	Data    []byte
	lengths []byte
}

// ParseSegment parses a segment whose checksum has been checked.
func ParseSegment(segment []byte) (lanes []LaneRows) {
	for len(segment) > 0 {
		var head [4]int
		for i := range head {
			number, size := binary.Uvarint(segment)
			head[i], segment = int(number), segment[size:]
		}
		lanes = append(lanes, LaneRows{Lane: Lane(head[0]), Rows: head[1], lengths: segment[:head[2]], Data: segment[head[2]:][:head[3]]})
		segment = segment[head[2]+head[3]:]
	}
	return lanes
}

// EachRow visits the rows.
func (r LaneRows) EachRow(visit func(row []byte) error) error {
	for data, lengths := r.Data, r.lengths; len(lengths) > 0; {
		length, size := binary.Uvarint(lengths)
		if err := visit(data[:length]); err != nil {
			return err
		}
		data, lengths = data[length:], lengths[size:]
	}
	return nil
}
