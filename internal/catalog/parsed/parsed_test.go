package parsed_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/parsed"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

var oddities = strings.Fields(`0 -0 -0.0 0.5 .5 5. +5 007 -007 00.5 1e5 1.5E-7 1D+3 NaN nan -inf NA -- - . true False TRUE tRue t
	9007199254740992 9007199254740993 -9007199254740993 9223372036854775807 9223372036854775808 -9223372036854775808 12345678901234567890
	1234567.123456789012 12345678.5 0.000000000000000001 0.0000000000000000001 9999999.999999999999 1.2.3 1-2 12x é NULL`)

func randomField(random *rand.Rand, style int) string {
	switch kind := random.IntN(20); {
	case kind == 0:
		return ""
	case kind == 1 && style%2 == 1:
		return oddities[(style+random.IntN(2))%len(oddities)]
	case style%3 == 0:
		return fmt.Sprint(random.Int64()>>(style%64) - 500)
	case style%7 == 0:
		return []string{"true", "False"}[kind%2]
	}
	return fmt.Sprintf("%.*f", random.IntN(18), random.NormFloat64()*100)
}

// requireAsFieldByField compares batches with what each field gives when it is judged and parsed alone.
func requireAsFieldByField(t *testing.T, fields []string, decimalComma bool) {
	dialect, columns := text.CSV(), []column.Column{{Name: "key"}, {Name: "x"}}
	dialect.Delimiter, dialect.DecimalComma = ";", decimalComma
	parser, row := parsed.NewParser(dialect, columns), text.NewRow(dialect, columns)
	var evidence column.Evidence
	var census column.Census
	var all columnar.Batch
	all.Reset(parsed.Widths(2))
	take := func(batch *columnar.Batch) { all.AppendRange(batch, 0, batch.Len) }
	lineOf := func(field string) []byte { return []byte("1;" + field + "\n") }
	for i, field := range fields {
		require.NoError(t, row.Load(lineOf(field)))
		if row.Text(1) != nil {
			evidence.ObserveAndCount(row.Text(1), &census)
		}
		require.NoError(t, parser.Add(lineOf(field), row))
		if i%100 == 99 {
			parser.Take(take)
		}
	}
	parser.Take(take)
	require.Equal(t, evidence.Type(), parser.Evidence[1].Type())
	require.Equal(t, census, parser.Censuses[1])
	// Another file could make any column binary.
	for _, settled := range []column.Type{evidence.Type(), column.Binary} {
		columns[0].Type, columns[1].Type = column.Int64, settled
		got := typed.BatchRow{Batch: new(columnar.Batch)}
		got.Batch.Reset(typed.WidthsOf(columns))
		require.NoError(t, parsed.NewConverter(&dialect, columns).Convert(&all, got.Batch))
		asWritten := slices.Clone(columns)
		if settled == column.Binary {
			asWritten[1].Type = column.String
		}
		row = text.NewRow(dialect, asWritten)
		for got.Row = range fields {
			require.NoError(t, row.Load(lineOf(fields[got.Row])))
			want, err := typed.AppendParsed(typed.Append64(nil, 1), row.Text(1), settled)
			require.NoError(t, err)
			require.Equal(t, want, got.AppendTo(nil), "%q as %s", fields[got.Row], settled)
		}
	}
}

func TestColumnsGetTheTypesAndValuesOfTheirFields(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for style := range 400 {
		fields, decimalComma := make([]string, 250), style%5 == 0
		for i := range fields {
			if fields[i] = randomField(random, style); decimalComma && i%50 > 0 {
				fields[i] = strings.ReplaceAll(fields[i], ".", ",")
			}
		}
		requireAsFieldByField(t, fields, decimalComma)
	}
}

func TestARejectedRowLeavesNothingBehind(t *testing.T) {
	dialect, columns := text.CSV(), []column.Column{{Name: "name", Type: column.String}, {Name: "n", Type: column.Int8}}
	parser := parsed.NewParser(dialect, columns)
	require.ErrorContains(t, parser.Add([]byte("lost,128\n"), nil), `column 2: "128" is not of type int8`)
	require.NoError(t, parser.Add([]byte("12,-128\n"), nil))
	require.Error(t, parser.Add([]byte("lost,1.0\n"), nil))
	require.NoError(t, parser.Add([]byte("kept,NA\n"), nil))
	got := typed.BatchRow{Columns: columns, Batch: new(columnar.Batch)}
	got.Batch.Reset(typed.WidthsOf(columns))
	parser.Take(func(batch *columnar.Batch) {
		require.NoError(t, parsed.NewConverter(&dialect, columns).Convert(batch, got.Batch))
	})
	var rows []string
	for got.Row = range got.Batch.Len {
		rows = append(rows, strings.TrimSpace(fmt.Sprintf("%s %s", got.Value(0).AppendText(nil), got.Value(1).AppendText(nil))))
	}
	require.Equal(t, []string{"12 -128", "kept"}, rows)
}

func FuzzFields(f *testing.F) {
	for i := range len(oddities) - 1 {
		f.Add(oddities[i]+";"+oddities[i+1], i%2 == 0)
	}
	f.Fuzz(func(t *testing.T, fields string, decimalComma bool) {
		if !strings.ContainsAny(fields, "\"\r\n") {
			requireAsFieldByField(t, strings.Split(fields, ";"), decimalComma)
		}
	})
}
