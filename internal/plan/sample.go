package plan

import (
	"encoding/binary"
	"math"

	"skyshard/internal/sky"
)

// Point is a sampled row, with the rows and bytes that it stands for.
type Point struct {
	sky.Position
	Rows, Bytes float32
}

// Points is a sample. It marshals itself, since reflection would be slow for millions.
type Points []Point

// MarshalBinary implements encoding.BinaryMarshaler.
func (points Points) MarshalBinary() ([]byte, error) {
	le := binary.LittleEndian
	packed := make([]byte, 0, len(points)*pointSize)
	for _, p := range points {
		packed = le.AppendUint64(le.AppendUint64(packed, math.Float64bits(p.Lon)), math.Float64bits(p.Lat))
		packed = le.AppendUint32(le.AppendUint32(packed, math.Float32bits(p.Rows)), math.Float32bits(p.Bytes))
	}
	return packed, nil
}

const pointSize = 24

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (points *Points) UnmarshalBinary(packed []byte) error {
	le := binary.LittleEndian
	*points = make(Points, len(packed)/pointSize)
	for i := range *points {
		b, p := packed[i*pointSize:], &(*points)[i]
		p.Lon, p.Lat = math.Float64frombits(le.Uint64(b)), math.Float64frombits(le.Uint64(b[8:]))
		p.Rows, p.Bytes = math.Float32frombits(le.Uint32(b[16:])), math.Float32frombits(le.Uint32(b[20:]))
	}
	return nil
}

// Sampling picks rows by their place in the whole input, so the sample is the
// same however the input was cut into ranges. Rows are laid end to end, each
// as long as its bytes plus the mean row's; one is picked from every Stride of
// that line. Long rows and short rows are thus both estimated well.
type Sampling struct {
	// Stride is 0 when every row is picked.
	Stride, MeanBytes int64
	// PerCell is the number of points that fill a cell.
	PerCell float64
}

// NewSampling chooses a rate at which a full cell is estimated to 1 or 2%.
func NewSampling(total Load, limits Limits) Sampling {
	cells := max(1, limits.Fill(Count{Own: total}))
	s := Sampling{MeanBytes: max(1, total.Bytes/max(1, total.Rows)), PerCell: min(8192, max(2048, 400_000/cells))}
	if points := cells * s.PerCell; float64(total.Rows) > 2*points {
		s.Stride = int64(float64(s.length(total)) / points)
	}
	return s
}

func (s Sampling) length(load Load) int64 { return load.Bytes + load.Rows*s.MeanBytes }

// headroom is the share of the cap to aim at, three standard errors short of it.
func (s Sampling) headroom() float64 {
	if s.Stride == 0 {
		return 1
	}
	return 1 - 3/math.Sqrt(s.PerCell)
}

// Sampler picks from consecutive rows.
type Sampler struct {
	// Points are the picks so far.
	Points Points

	Sampling
	at, stratum, next int64
}

// From returns a sampler for the rows that follow those in before.
func (s Sampling) From(before Load) *Sampler {
	sampler := &Sampler{Sampling: s, at: s.length(before)}
	if s.Stride > 0 {
		sampler.stratum = sampler.at/s.Stride - 1
		sampler.advance()
		for sampler.next < sampler.at {
			sampler.advance()
		}
	}
	return sampler
}

// advance jitters each pick, so that a pattern in the input cannot line up with the stride.
func (s *Sampler) advance() {
	s.stratum++
	hash := uint64(s.stratum+1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>31) * 0xbf58476d1ce4e5b9
	s.next = s.stratum*s.Stride + int64((hash^hash>>29)%uint64(s.Stride))
}

// Add offers the next row.
func (s *Sampler) Add(p sky.Position, bytes int) {
	s.at += int64(bytes) + s.MeanBytes
	if s.next < s.at {
		s.pick(p, bytes)
	}
}

func (s *Sampler) pick(p sky.Position, bytes int) {
	rows := float32(1)
	if s.Stride > 0 {
		rows = 0
		for ; s.next < s.at; s.advance() {
			rows += float32(s.Stride) / float32(int64(bytes)+s.MeanBytes)
		}
	}
	s.Points = append(s.Points, Point{p, rows, rows * float32(bytes)})
}
