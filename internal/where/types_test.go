package where_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/testkit"
	"skyshard/internal/where"
)

var typedColumns = []column.Column{
	{Name: "ms", Type: column.Int64, Meaning: "timestamp", Scale: 3}, {Name: "ns", Type: column.Int64, Meaning: "timestamp", Scale: 9},
	{Name: "old", Type: column.Binary, Meaning: "int96"}, {Name: "date", Type: column.Int32, Meaning: "date"},
	{Name: "clock", Type: column.Int64, Meaning: "time", Scale: 6}, {Name: "u", Type: column.Binary, Meaning: "uuid"},
	{Name: "price", Type: column.Binary, Meaning: "decimal", Scale: 20}, {Name: "mag", Type: column.Float64}, {Name: "ok", Type: column.Bool},
	{Name: "label", Type: column.String},
}

// typedRow has its times at noon on 2024-01-01, with one nanosecond more in ns.
func typedRow(t *testing.T) column.Row {
	noon := time.Date(2024, 1, 1, 12, 0, 0, 0, time.UTC)
	id, _ := hex.DecodeString("550e8400e29b41d4a716446655440000")
	price, _ := new(big.Int).SetString("110000000000000000001", 10)
	stored := typed.Append64(typed.Append64(nil, uint64(noon.UnixMilli())), uint64(noon.UnixNano()+1))
	stored = typed.AppendBytes(stored, binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(nil, uint64(12*time.Hour)), 2460311))
	stored = typed.Append64(typed.Append32(stored, uint32(noon.Unix()/86400)), 9*3600e6+500_000)
	stored = typed.Append64(typed.AppendBytes(typed.AppendBytes(stored, id), price.Bytes()), math.Float64bits(17.5))
	stored = typed.AppendBytes(typed.AppendBool(stored, true), []byte("2024-01-01 13:00+01"))
	row := typed.NewRow(typedColumns)
	require.NoError(t, row.Load(stored))
	return row
}

func assertMatches(t *testing.T, columns []column.Column, row column.Row, cases map[string]bool) {
	for expression, want := range cases {
		condition, err := where.Compile(expression, columns)
		if assert.NoError(t, err, expression) {
			assert.Equal(t, want, condition.Matches(row), expression)
		}
	}
}

func TestValuesCompareByTheirType(t *testing.T) {
	cases := map[string]bool{
		"ns > ms": true, "old = ms": true, "date < ms": true, "label = ms": true, "ns > '2024-01-01 12:00:00.0000000009'": true,
		"date = '2024-01-01 00:00'": true, "date = date '20240101'": true, "date >= '2024-01-01 00:00:01'": false,
		"ms between '2024' and '2024-02'": true, "ms = '2024-01-01'": false, "'2023-12-31T24:00' in (date)": true,
		"clock = '9:00:00.50'": true, "clock < '10:00'": true, "clock = '10:00:00.5+01:00'": true, "clock <= time '09:00'": false,
		"u = '550E8400-E29B-41D4-A716-446655440000'": true, "u in ('{550e8400e29b41d4a716446655440000}')": true, "u < 'A0000000000000000000000000000000'": true,
		"price > 1.1": true, "price = 1.10000000000000000001": true, "price = '1.100000000000000000010'": true, "price < '10'": true, "price < mag": true,
		"mag = '17.50'": true, "mag < '9'": false, "ok = true": true, "ok = 'T'": true, "ok = 0": false,
	}
	for _, noon := range []string{
		"'2024-01-01 12:00:00'", "'2024-01-01T12:00:00.000'", "'2024-01-01T12:00Z'", "'2024-01-01 12'", "'2024/1/1 12:00 UTC'", "'20240101T120000'",
		"'2024-01-01 17:30:00+05:30'", "'2024-01-01T04:00:00-0800'", "'2024-01-02 01:00 +13'", "TIMESTAMP '2024-01-01 12:00:00'",
	} {
		cases["ms = "+noon], cases[noon+" = old"], cases["ns <= "+noon] = true, true, false
	}
	assertMatches(t, typedColumns, typedRow(t), cases)
}

func TestDatesInTextCompareAsTimes(t *testing.T) {
	columns := []column.Column{{Name: "a"}, {Name: "b"}, {Name: "leap"}, {Name: "name"}, {Name: "ra"}}
	row := text.NewRow(text.CSV(), columns)
	require.NoError(t, row.Load([]byte("2024-01-01T06:00:00,2024-01-01 07:00,2016-12-31T23:59:60.5,2024-01-01b,09:00:00\n")))
	assertMatches(t, columns, row, map[string]bool{
		"a >= '2024-01-01 12:00:00'": false, "a = '2024-01-01 06:00'": true, "a < b": true, "leap < '2017-01-01 00:00:00.1'": true,
		"a > '2024-01'": true, "name > '2024-01-01'": true, "name != '2024-01-01'": true, "ra = '9:00'": false,
	})
}

func TestAMissingDateInTextMatchesNothing(t *testing.T) {
	columns := []column.Column{{Name: "t"}}
	for _, missing := range []string{"NA", "--", "NaT"} {
		row := text.NewRow(text.CSV(), columns)
		require.NoError(t, row.Load([]byte(missing+"\n")))
		assertMatches(t, columns, row, map[string]bool{
			"t >= '2024-01-01'": false, "t < '2024-01-01'": false, "not t < '2024-01-01'": false, "t = '" + missing + "'": true,
		})
	}
}

func TestTimesOrderAsPackageTimeDoes(t *testing.T) {
	random, columns := testkit.Random(1), typedColumns[:1]
	for range 2000 {
		stored := time.UnixMilli(random.Int64N(8e14) - 4e14) // from about 10,000 BC to AD 14,000
		literal := stored.Add(time.Duration(random.IntN(3)-1) * time.Millisecond).In(time.FixedZone("", 900*(random.IntN(97)-48)))
		row := typed.NewRow(columns)
		require.NoError(t, row.Load(typed.Append64(nil, uint64(stored.UnixMilli()))))
		spelled := literal.Format("'2006-01-02 15:04:05.000Z07:00'")
		assertMatches(t, columns, row, map[string]bool{"ms < " + spelled: stored.Before(literal), "ms = " + spelled: stored.Equal(literal)})
	}
}

func TestALiteralMustFitItsColumn(t *testing.T) {
	for name, literals := range map[string][]string{
		"ms":    {"'noon'", "2024", "'2024-02-30'", "'2024-13-01'", "'2024-01-01 24:01'", "'01/02/2024'", "'2024-01-01 12:00 CET'", "'12:00'", "''", "'1704110400'"},
		"clock": {"'2024-01-01'", "12", "'12:60'"}, "u": {"'550e8400'", "5"}, "price": {"'cheap'"}, "mag": {"'bright'", "'nan'", "''"}, "ok": {"2", "'maybe'"},
	} {
		for _, literal := range literals {
			_, err := where.Compile(fmt.Sprintf("mag > 1 or %s in (%s)", name, literal), typedColumns)
			require.ErrorContains(t, err, literal+" is not such a value")
			assert.Equal(t, 2, fault.ExitCode(err))
			_, examples, _ := strings.Cut(err.Error(), "write it like ")
			for example := range strings.SplitSeq(examples, " or ") {
				_, err = where.Compile(name+" = "+example, typedColumns)
				assert.NoError(t, err)
			}
		}
	}
	_, err := where.Compile("ms > mag", typedColumns)
	assert.ErrorContains(t, err, `column "ms" holds dates or timestamps, and column "mag" holds numbers`)
}
