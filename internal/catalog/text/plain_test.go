package text_test

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/testkit"
)

func TestTheFastPathReadsAsEncodingCSVDoes(t *testing.T) {
	random, odd := testkit.Random(1), []string{"", "x", " 1.5", "1e3", "1.2.3", "-", "1,2", `"3,4"`, "\"a\n5,6\"", strings.Repeat("7", 20_000)}
	var fast, slow int
	for range 40 {
		width, rarity := 2+random.IntN(12), 3+random.IntN(3000)
		var content []byte
		for range 3000 {
			for range width - min(1, random.IntN(rarity)/(rarity-1)) {
				if random.IntN(rarity) == 0 {
					content = append(content, odd[random.IntN(len(odd))]...)
				} else {
					content = strconv.AppendFloat(content, 200*random.NormFloat64(), 'f', random.IntN(16), 64)
				}
				content = append(content, ',')
			}
			content = append(content[:len(content)-1], []string{"\n", "\r\n", "\n\n"}[random.IntN(201)/100]...)
		}
		want := csv.NewReader(strings.NewReader(string(content)))
		want.FieldsPerRecord = -1
		first := random.IntN(width)
		second := (first + 1 + random.IntN(width-1)) % width
		plain := text.NewPlain(text.NewRow(text.CSV(), make([]column.Column, width)), first, second)
		reader := text.NewReader(text.CSV(), strings.NewReader(string(content)), 0, math.MaxInt64)
		next := func(row []byte) []string {
			record, err := want.Read()
			require.NoError(t, err)
			require.Equal(t, want.InputOffset(), reader.Origin().Offset+int64(len(row)))
			return record
		}
		for ; ; slow++ {
			for _, found := range plain.Peek(reader) {
				record := next(reader.Pass(found))
				require.Len(t, record, width)
				a, errA := strconv.ParseFloat(record[first], 64)
				b, errB := strconv.ParseFloat(record[second], 64)
				fast++
				if errA != nil || errB != nil || a != found.First || b != found.Second {
					t.Fatalf("fields %d and %d of %.200q gave %v", first, second, record, found)
				}
			}
			row, err := reader.Next()
			if err != nil {
				require.ErrorIs(t, err, io.EOF)
				break
			}
			next(row)
		}
		_, err := want.Read()
		require.ErrorIs(t, err, io.EOF)
	}
	require.Greater(t, fast, 5*slow)
}
