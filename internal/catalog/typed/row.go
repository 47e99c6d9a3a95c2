package typed

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"time"

	"github.com/apache/arrow-go/v18/arrow/float16"

	"skyshard/internal/column"
)

// Row implements column.Row for the typed encoding.
type Row struct {
	columns []column.Column
	// starts holds the row from each field on, as far as it has been cut.
	starts [][]byte
}

// NewRow returns a Row for tables with these columns.
func NewRow(columns []column.Column) *Row { return &Row{columns: columns} }

// Load implements column.Row. Typed rows are made by this program, so it cannot fail.
func (r *Row) Load(row []byte) error {
	r.starts = append(r.starts[:0], row)
	return nil
}

func (r *Row) field(index int) []byte {
	for len(r.starts) <= index+1 {
		_, rest := Cut(r.starts[len(r.starts)-1])
		r.starts = append(r.starts, rest)
	}
	return r.starts[index][:len(r.starts[index])-len(r.starts[index+1])]
}

// AppendFields appends a row made of some of the current row's fields.
func (r *Row) AppendFields(to []byte, keep []int) []byte {
	for _, index := range keep {
		to = append(to, r.field(index)...)
	}
	return to
}

// Value implements column.Row. A list comes as JSON text, and other nested
// values as null.
func (r *Row) Value(index int) column.Value {
	payload, _ := Cut(r.field(index))
	return valueOf(payload, &r.columns[index])
}

func valueOf(payload []byte, c *column.Column) column.Value {
	if !c.Nested {
		return scalar(payload, c)
	}
	if c.ElementLevel == 0 || payload == nil {
		return column.Value{}
	}
	return list(payload, c)
}

func scalar(payload []byte, c *column.Column) column.Value {
	var value column.Value
	switch {
	case payload == nil:
		return value
	case c.Type == column.String, c.Type == column.Binary:
		value = column.Value{Kind: column.Text, Bytes: payload}
	case c.Type == column.Float64:
		value = column.Value{Kind: column.Double, Float: math.Float64frombits(binary.LittleEndian.Uint64(payload))}
	case c.Type == column.Float32:
		value = column.Value{Kind: column.Single, Float: float64(math.Float32frombits(binary.LittleEndian.Uint32(payload)))}
	case c.Type == column.Bool:
		value = column.Value{Kind: column.Truth, Int: int64(payload[0])}
	case c.Type == column.Uint64:
		value = column.Value{Kind: column.Unsigned, Int: int64(binary.LittleEndian.Uint64(payload))}
	case c.Type == column.Int64:
		value = column.Value{Kind: column.Signed, Int: int64(binary.LittleEndian.Uint64(payload))}
	case c.Type == column.Uint32:
		value = column.Value{Kind: column.Signed, Int: int64(binary.LittleEndian.Uint32(payload))}
	default:
		value = column.Value{Kind: column.Signed, Int: int64(int32(binary.LittleEndian.Uint32(payload)))}
	}
	if c.Meaning != "" {
		return interpret(value, c)
	}
	return value
}

func interpret(stored column.Value, c *column.Column) column.Value {
	const isoTime, julianDayOf1970 = "2006-01-02T15:04:05.999999999", 2440588
	perSecond := int64(math.Pow10(min(c.Scale, 9)))
	instant := time.Unix(stored.Int/perSecond, stored.Int%perSecond*(1e9/perSecond)).UTC()
	var text string
	switch c.Meaning {
	case "float16":
		return column.Value{Kind: column.Single, Float: float64(float16.FromLEBytes(stored.Bytes).Float32())}
	case "uuid":
		id := stored.Bytes
		text = fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
	case "date":
		text = time.Unix(stored.Int*86400, 0).UTC().Format(time.DateOnly)
	case "time":
		text = instant.Format("15:04:05.999999999")
	case "timestamp":
		text = instant.Format(isoTime)
	case "int96":
		day := int64(binary.LittleEndian.Uint32(stored.Bytes[8:])) - julianDayOf1970
		text = time.Unix(day*86400, int64(binary.LittleEndian.Uint64(stored.Bytes))).UTC().Format(isoTime)
	case "decimal":
		unscaled := big.NewInt(stored.Int)
		if len(stored.Bytes) > 0 {
			unscaled.SetBytes(stored.Bytes)
			if stored.Bytes[0] >= 0x80 {
				unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored.Bytes))))
			}
		}
		scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(c.Scale)), nil)
		text = new(big.Rat).SetFrac(unscaled, scale).FloatString(c.Scale)
	}
	return column.Value{Kind: column.Text, Bytes: []byte(text)}
}

func list(payload []byte, c *column.Column) column.Value {
	count, skip := binary.Uvarint(payload)
	entries, text := payload[skip:], []byte("[")
	for i := range count {
		level := int(entries[1])
		var element []byte
		element, entries = Cut(entries[2:])
		if level < c.ElementLevel-1 {
			return column.Value{}
		}
		if level < c.ElementLevel {
			break
		}
		if i > 0 {
			text = append(text, ',')
		}
		switch value := scalar(element, c); value.Kind {
		case column.Null:
			text = append(text, "null"...)
		case column.Text:
			quoted, _ := json.Marshal(string(value.Bytes))
			text = append(text, quoted...)
		default:
			text = value.AppendText(text)
		}
	}
	return column.Value{Kind: column.Text, Bytes: append(text, ']')}
}
