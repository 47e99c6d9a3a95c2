package text_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
)

// FuzzSniff reads whatever layout it finds, and holds the reader, the fast path
// and the projection to one account of each row.
func FuzzSniff(f *testing.F) {
	for _, seed := range []string{
		"id,ra,dec\n1,10.5,-20\n\"a,\"\"\n\",11,21\r\n2,3\n4,5,6",
		"ra,x,dec\n1.5,a,-2\r\n3,,+.4\n5,6\n7,8,9,10\n11,b,12.\n,c,1\n\n1,d,\r\n1e1,e,2\n3,f,4\n",
		"Title\n\n#c\nra;dec;x\ndeg;deg;\n---;---;---\n1,5;2,5;\"y\"\n",
		"1\t\\N\ta\\\tb\\\n\t2.5\n2\t\\N\t\"\t3\n",
		"# name ra dec\r  a  1.0  2.0\r\"b c\" 3 4\r",
		"|ra|dec|\n|1|2|\n|3|4|\n",
		"\\k = 1\n|ra |dec |n   |\n|d  |d   |char|\n 1.0  2.0 é   \n",
		"# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, datatype: float64}\n# - {name: dec, datatype: int8}\nra dec\n1 2\n",
		"# %ECSV 1.0\n# ---\n# datatype:\n# - {name: m, datatype: string, subtype: 'bool[2]'}\n# - {name: x, datatype: string, subtype: 'int8[2]'}\n" +
			"# meta:\n#   __serialized_columns__:\n#     x: {__class__: a.MaskedColumn, data: {name: x}, mask: {name: m}}\nm x\n[true,false] [1,2]\n",
		"# 1 NUMBER Running number\n# 2 MAG_APER Vector [mag]\n# 4 ALPHA_J2000 [deg]\n 1 2.0 3.0 4 5\n",
		"# c\nra\tdec\tname\nN\t8N\t5S\n1\t2\t\"a\"\n",
		"#Coosys\tB1950:\teq_FK4 B1950\n#Column\tra\t(F4.1)\t? RA\t[ucd=pos.eq.ra;meta.main]\nra|dec\ndeg|deg\n---|---\n1|2\n",
	} {
		f.Add([]byte(seed))
	}
	hints := text.Hints{NamesPosition: coords.Choice{}.NamesPosition, IsNumber: coords.IsAngle}
	f.Fuzz(func(t *testing.T, content []byte) {
		_, _ = text.Sniff(content, true, text.Overrides{}, hints)
		layout, err := text.Sniff(content, false, text.Overrides{}, hints)
		if err != nil {
			return
		}
		require.NotEmpty(t, layout.Columns)
		require.True(t, layout.Dialect.Fits(len(layout.Columns)))
		last := len(layout.Columns) - 1
		projected, _, _ := text.Project(layout.Dialect, layout.Columns, layout.Header, []int{last})
		row, narrow := text.NewRow(layout.Dialect, layout.Columns), text.NewRow(projected, layout.Columns[last:])
		plain := text.NewPlain(row, last, 0)
		reader := text.NewReader(layout.Dialect, bytes.NewReader(content[layout.DataStart:]), layout.DataStart, math.MaxInt64)
		var fast []text.PlainRow
		for {
			if plain != nil && len(fast) == 0 {
				fast = plain.Peek(reader)
			}
			line, err := reader.Next()
			if err != nil {
				require.Empty(t, fast)
				return
			}
			require.True(t, bytes.HasPrefix(content[reader.Origin().Offset:], line[:len(line)-1]))
			if err := row.Load(line); err != nil {
				require.Empty(t, fast)
				continue
			}
			for i, field := range row.Texts() {
				require.Equal(t, row.Text(i), field)
			}
			if len(fast) > 0 {
				first, _ := row.Value(last).Number()
				second, _ := row.Value(0).Number()
				require.Equal(t, text.PlainRow{Length: len(line), First: first, Second: second}, fast[0])
				fast = fast[1:]
			}
			if want, isNumber := row.Value(last).Number(); isNumber && !math.IsNaN(want) {
				require.NoError(t, narrow.Load(row.AppendFields(nil, []int{last})))
				got, _ := narrow.Value(0).Number()
				require.Equal(t, math.Float64bits(want), math.Float64bits(got))
			}
		}
	})
}

// FuzzCSV reads what encoding/csv writes, and has encoding/csv read what is written.
func FuzzCSV(f *testing.F) {
	f.Add("plain", "a,\"b\"\nc", "")
	f.Add("x", "5\" 3'", " padded")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		record := []string{"id", a, b, c}
		for _, value := range record {
			if strings.Contains(value, "\r") || strings.TrimRight(value, " \t") != value || value == "NULL" || value == "null" || value == `\N` {
				return // encoding/csv leaves these unquoted, or changes them
			}
		}
		var written bytes.Buffer
		require.NoError(t, csv.NewWriter(&written).WriteAll([][]string{record, record}))
		reader, row := text.NewReader(text.CSV(), &written, 0, math.MaxInt64), text.NewRow(text.CSV(), make([]column.Column, 4))
		for rows := 0; ; rows++ {
			line, err := reader.Next()
			if errors.Is(err, io.EOF) {
				require.Equal(t, 2, rows)
				return
			}
			require.NoError(t, err)
			require.NoError(t, row.Load(line))
			again, err := csv.NewReader(bytes.NewReader(text.AppendCSV(nil, row, []int{0, 1, 2, 3}))).Read()
			require.NoError(t, err)
			require.Equal(t, record, again)
		}
	})
}
