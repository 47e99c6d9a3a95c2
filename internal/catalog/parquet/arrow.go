package parquet

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
	"github.com/apache/arrow-go/v18/parquet/schema"
	flatbuffers "github.com/google/flatbuffers/go"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/wcs"
	"skyshard/internal/column"
)

// Where Arrow's Message.fbs and Schema.fbs put what is read here. Arrow's own
// decoder is not used, since it allocates whatever a corrupt count asks for.
const (
	messageHeader = 8
	schemaFields  = 6
	fieldName     = 4
	fieldTypeCode = 8
	fieldType     = 10
	fieldMetadata = 16
	pairKey       = 4
	pairValue     = 6
	timestampZone = 6
	durationUnit  = 4
	listLength    = 4

	timestampCode = 10
	fixedListCode = 16
	durationCode  = 18
)

// The most that is read of one field's metadata.
const (
	maxFieldPairs = 100
	maxPairBytes  = 4096
)

// timeUnits spells Arrow's units, in the order of both its formats.
var timeUnits = []string{"s", "ms", "us", "ns"}

// arrowTable is a table of a flatbuffer. Its methods panic on a corrupt one.
type arrowTable struct{ *flatbuffers.Table }

func (t arrowTable) at(slot flatbuffers.VOffsetT) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot))
}

func (t arrowTable) follow(offset flatbuffers.UOffsetT) arrowTable {
	return arrowTable{&flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(offset)}}
}

func (t arrowTable) table(slot flatbuffers.VOffsetT) arrowTable { return t.follow(t.Pos + t.at(slot)) }

// tables returns the first few of a vector of tables.
func (t arrowTable) tables(slot flatbuffers.VOffsetT, most int) []arrowTable {
	if t.at(slot) == 0 {
		return nil
	}
	tables := make([]arrowTable, min(t.VectorLen(t.at(slot)), most))
	for i := range tables {
		tables[i] = t.follow(t.Vector(t.at(slot)) + flatbuffers.UOffsetT(i*flatbuffers.SizeUOffsetT))
	}
	return tables
}

func (t arrowTable) text(slot flatbuffers.VOffsetT) string {
	if t.at(slot) == 0 {
		return ""
	}
	text := t.ByteVector(t.Pos + t.at(slot))
	return string(text[:min(len(text), maxPairBytes)])
}

// declareArrow reads the fields' metadata, and the types that Parquet has no word for.
func (f *File) declareArrow(encoded string) (err error) {
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil {
		return err
	}
	defer func() {
		if recover() != nil {
			err = errors.New("it is corrupt")
		}
	}()
	message = bytes.TrimPrefix(message, []byte("\xff\xff\xff\xff"))[4:] // a marker, since Arrow 0.15, and the length
	root := arrowTable{&flatbuffers.Table{Bytes: message}}.follow(0)
	byName := f.columnsByName()
	for _, field := range root.table(messageHeader).tables(schemaFields, column.MaxCount) {
		if c := byName[field.text(fieldName)]; c != nil {
			declareArrowType(c, field)
			declareArrowMetadata(c, field)
		}
	}
	return nil
}

func declareArrowType(c *column.Column, field arrowTable) {
	switch code := field.GetByteSlot(fieldTypeCode, 0); {
	case code == timestampCode && c.Meaning == "timestamp" && !c.Nested:
		if zone := field.table(fieldType).text(timestampZone); zone != "UTC" {
			c.Hints.Zone = strings.ToValidUTF8(zone, "?")
		}
	case code == durationCode && c.Type == column.Int64 && c.Meaning == "" && !c.Nested:
		c.Unit = timeUnits[field.table(fieldType).GetInt16Slot(durationUnit, int16(arrow.Millisecond))]
		c.Hints.Duration = true
	case code == fixedListCode && c.ElementLevel > 0:
		c.Hints.Length = max(0, int(field.table(fieldType).GetInt32Slot(listLength, 0)))
	}
}

func declareArrowMetadata(c *column.Column, field arrowTable) {
	values := map[string]string{}
	for _, pair := range field.tables(fieldMetadata, maxFieldPairs) {
		values[strings.ToLower(pair.text(pairKey))] = pair.text(pairValue)
	}
	astropy.Declare(c, column.Column{
		Unit: cmp.Or(values["unit"], values["units"]), UCD: values["ucd"],
		Description: cmp.Or(values["description"], values["doc"], values["comment"]),
		Frame:       wcs.WithDefaults(column.Frame{System: cmp.Or(values["radesys"], values["frame"]), Equinox: values["equinox"]}),
	})
}

// needsArrowSchema reports whether a column has a type that Parquet has no word for.
func needsArrowSchema(c column.Column) bool {
	return c.Hints.Zone != "" || c.Hints.Duration || c.Hints.Length > 0
}

// arrowSchema returns the value for arrowKey. Arrow then takes the table's
// metadata from there, and not from the footer, so it is repeated.
func arrowSchema(stored *schema.Schema, columns []column.Column, keys, values []string) (string, error) {
	plain, err := pqarrow.FromParquet(stored, nil, nil)
	if err != nil {
		return "", fmt.Errorf("describe the columns for Arrow: %w", err)
	}
	fields := plain.Fields()
	for i, c := range columns {
		fields[i].Type, fields[i].Metadata = hintedType(fields[i].Type, c), arrow.Metadata{}
	}
	var message bytes.Buffer
	err = ipc.NewWriter(&message, ipc.WithSchema(arrow.NewSchema(fields, new(arrow.NewMetadata(keys, values))))).Close()
	return base64.StdEncoding.EncodeToString(message.Bytes()), err
}

func hintedType(plain arrow.DataType, c column.Column) arrow.DataType {
	switch t := plain.(type) {
	case *arrow.TimestampType:
		if t.TimeZone != "" {
			return &arrow.TimestampType{Unit: t.Unit, TimeZone: cmp.Or(c.Hints.Zone, t.TimeZone)}
		}
	case *arrow.Int64Type:
		if unit := slices.Index(timeUnits, c.Unit); c.Hints.Duration && unit >= 0 {
			return &arrow.DurationType{Unit: arrow.TimeUnit(unit)}
		}
	case *arrow.ListType:
		if c.Hints.Length > 0 {
			return arrow.FixedSizeListOfField(int32(c.Hints.Length), arrow.Field{Name: "element", Type: t.Elem(), Nullable: true})
		}
	}
	return plain
}
