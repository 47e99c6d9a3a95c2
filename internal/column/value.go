package column

import (
	"math"
	"strconv"
)

// Kind says which field of a Value holds it.
type Kind uint8

// The kinds of value.
const (
	Null     Kind = iota
	Text          // Bytes, which may spell a number
	Signed        // Int
	Unsigned      // Int, to be read as a uint64
	Single        // Float, widened from 32 bits
	Double        // Float
	Truth         // Int, 0 or 1
)

// Value is one field of a row. Its bytes last until the row is next loaded.
type Value struct {
	Kind  Kind
	Int   int64
	Float float64
	Bytes []byte
}

// Fields is the values of one row.
type Fields interface {
	// Value returns a field, parsing no more than it must.
	Value(index int) Value
}

// Row reads the fields of rows in one format. It is not safe for concurrent use.
type Row interface {
	Fields
	// Load makes row the current one, or says why it is malformed.
	Load(row []byte) error
}

// Origin says where a row is in its file.
type Origin struct {
	// Offset counts bytes of the content, after decompression and decoding.
	Offset int64
	// Line counts from 0 at the reader's start: lines of text, or typed rows.
	Line int64
}

// Reader yields the rows of a range of a file.
type Reader interface {
	// Next returns a row that lasts until the next call, or io.EOF.
	Next() ([]byte, error)
	// Origin is where the latest row starts; before the first and after the
	// last, it is where the range starts and ends.
	Origin() Origin
}

// Number returns the value as a float, if it is or spells a number.
func (v Value) Number() (float64, bool) {
	switch v.Kind {
	case Text:
		return ParseFloat(v.Bytes)
	case Signed, Truth:
		return float64(v.Int), true
	case Unsigned:
		return float64(uint64(v.Int)), true
	case Single, Double:
		return v.Float, true
	default:
		return 0, false
	}
}

// AppendText spells the value so that it reads back exactly. Null is empty.
func (v Value) AppendText(to []byte) []byte {
	switch v.Kind {
	case Signed:
		return strconv.AppendInt(to, v.Int, 10)
	case Unsigned:
		return strconv.AppendUint(to, uint64(v.Int), 10)
	case Single:
		return appendFloat(to, v.Float, 32)
	case Double:
		return appendFloat(to, v.Float, 64)
	case Truth:
		return strconv.AppendBool(to, v.Int != 0)
	default:
		return append(to, v.Bytes...)
	}
}

func appendFloat(to []byte, value float64, bits int) []byte {
	size := math.Abs(value)
	if size != 0 && (size < 1e-5 || size >= 1e15) {
		return strconv.AppendFloat(to, value, 'e', -1, bits)
	}
	to = strconv.AppendFloat(to, value, 'f', -1, bits)
	if value == math.Trunc(value) {
		to = append(to, ".0"...) // so that it is not read back as an integer
	}
	return to
}
