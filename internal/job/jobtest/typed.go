package jobtest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
	"github.com/stretchr/testify/require"

	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// The typed forms of a test catalogue have one more column, count: the id modulo 7, or null for 0.

// InSkyOrder returns stars in the order of a survey's export.
func InSkyOrder(stars []Star) []Star {
	return slices.SortedStableFunc(slices.Values(stars), func(a, b Star) int {
		return cmp.Compare(healpix.Index29(sky.At(a.RA, a.Dec))>>40, healpix.Index29(sky.At(b.RA, b.Dec))>>40)
	})
}

// Parquet is stars whose ids start at first, as Arrow's own writer stores them.
func Parquet(t testing.TB, stars []Star, first int, properties ...parquet.WriterProperty) string {
	t.Helper()
	types := arrow.PrimitiveTypes
	rows := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: types.Int64}, {Name: "ra", Type: types.Float64, Nullable: true}, {Name: "dec", Type: types.Float64},
		{Name: "note", Type: arrow.BinaryTypes.String, Nullable: true}, {Name: "count", Type: types.Int32, Nullable: true},
	}, nil))
	for i, star := range stars {
		count := int32(first+i) % 7
		rows.Field(0).(*array.Int64Builder).Append(int64(first + i))
		rows.Field(1).(*array.Float64Builder).Append(star.RA)
		rows.Field(2).(*array.Float64Builder).Append(star.Dec)
		rows.Field(3).(*array.StringBuilder).Append(star.Note)
		rows.Field(4).(*array.Int32Builder).AppendValues([]int32{count}, []bool{count > 0})
	}
	var content bytes.Buffer
	writer, err := pqarrow.NewFileWriter(rows.Schema(), &content, parquet.NewWriterProperties(properties...), pqarrow.DefaultWriterProps())
	require.NoError(t, err)
	require.NoError(t, writer.Write(rows.NewRecordBatch()))
	require.NoError(t, writer.Close())
	return content.String()
}

// FITS is stars whose ids start at first, as a binary table.
func FITS(stars []Star, first int) string {
	const blockBytes = 2880
	header := func(cards string) (block string) {
		for card := range strings.SplitSeq(cards, ";") {
			key, value, _ := strings.Cut(card, "=")
			block += fmt.Sprintf("%-8s= %-70s", key, fmt.Sprintf("%20s", value))
		}
		return fmt.Sprintf("%-*s", blockBytes, block+"END")
	}
	width := 1
	for _, star := range stars {
		width = max(width, len(star.Note))
	}
	var data []byte
	for i, star := range stars {
		for _, word := range []uint64{uint64(first + i), math.Float64bits(star.RA), math.Float64bits(star.Dec)} {
			data = binary.BigEndian.AppendUint64(data, word)
		}
		data = binary.BigEndian.AppendUint32(append(append(data, star.Note...), make([]byte, width-len(star.Note))...), uint32(first+i)%7)
	}
	return header("SIMPLE=T;BITPIX=8;NAXIS=0") + header(fmt.Sprintf("XTENSION='BINTABLE'          ;BITPIX=8;NAXIS=2;NAXIS1=%d;NAXIS2=%d;PCOUNT=0;GCOUNT=1;TFIELDS=5;"+
		"TTYPE1='id';TFORM1='K';TTYPE2='ra';TFORM2='D';TTYPE3='dec';TFORM3='D';TTYPE4='note';TFORM4='%dA';TTYPE5='count';TFORM5='J';TNULL5=0", 28+width, len(stars), width)) +
		string(data) + string(make([]byte, (blockBytes-len(data)%blockBytes)%blockBytes))
}
