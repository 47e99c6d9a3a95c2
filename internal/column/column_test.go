package column_test

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/testkit"
)

// followedBy puts other bytes in the capacity, as the rest of a row is.
func followedBy(text string, c byte, count int) []byte {
	return slices.Clip([]byte(text + strings.Repeat(string(c), count)))[:len(text)]
}

func TestBytesPastAValueAreIgnored(t *testing.T) {
	random := testkit.Random(2)
	for range 200000 {
		spelled := make([]byte, random.IntN(23))
		for i := range spelled {
			spelled[i] = '0' + byte(random.IntN(10))
			if random.IntN(8) == 0 {
				spelled[i] = "..-+/: \xb5"[random.IntN(8)]
			}
		}
		text := string(spelled)
		inRow := followedBy(text, "7.-,"[random.IntN(4)], 50)
		want, err := strconv.ParseFloat(text, 64)
		got, ok := column.ParseFloat(inRow)
		var alone, within column.Evidence
		alone.Observe(slices.Clip(spelled))
		within.Observe(inRow)
		if ok != (err == nil) || ok && got != want || alone != within {
			t.Fatalf("%q gave %v, %v and %v", text, got, ok, within.Type())
		}
	}
}

func TestDecimalsRoundAsStrconvDoes(t *testing.T) {
	random := testkit.Random(1)
	for range 300000 {
		digits := make([]byte, 1+random.IntN(21))
		for i := range digits {
			digits[i] = '0' + byte(random.IntN(10))
		}
		point := random.IntN(len(digits) + 1)
		text := []string{"", "-", "+"}[random.IntN(3)] + string(digits[:point]) + "." + string(digits[point:])
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := column.ParseFloat(followedBy(text, "7.-,"[random.IntN(4)], random.IntN(50))); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s gave %v, not %v", text, got, want)
		}
	}
}

func TestUnusualNumbers(t *testing.T) {
	for text, want := range map[string]float64{"1.5D+02": 150, "−2.5": -2.5, "1e-3": 0.001, "-Infinity": math.Inf(-1), "9007199254740993": 9007199254740992} {
		got, ok := column.ParseFloat([]byte(text))
		assert.True(t, ok && got == want, "%s gave %v", text, got)
	}
	for _, text := range []string{"", ".", "-", "−", "0x1p3", "1_000", "1e", "1.2.3", "12d30", "1 2", "1e999"} {
		_, ok := column.ParseFloat([]byte(text))
		assert.False(t, ok, text)
	}
}

func FuzzNumbers(f *testing.F) {
	for _, seed := range []string{"358.08941191498536", "-0.0", "18446744073709551615", "-9223372036854775808", "1e5", "0.0000000000000000001", "4503599627370496.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := column.ParseFloat(followedBy(text, '7', 50))
		if want, err := strconv.ParseFloat(text, 64); !strings.ContainsAny(text, "xX_dDnN") && !strings.Contains(text, column.UnicodeMinus) {
			require.Equal(t, err == nil, ok)
			require.True(t, !ok || math.Float64bits(want) == math.Float64bits(got))
		}
		whole, ok := column.ParseInteger([]byte(text))
		want, isWhole := new(big.Int).SetString(text, 10)
		require.Equal(t, isWhole && (want.IsInt64() || want.IsUint64()), ok)
		if ok {
			require.Equal(t, want.String(), string(whole.AppendText(nil)))
		}
	})
}

func TestInferredTypes(t *testing.T) {
	for values, want := range map[string]column.Type{
		"":                      column.String,
		"1 -2 9007199254740993": column.Int64,
		"1 1.5 NaN 000.25 1e3":  column.Float64,
		"1.5 9007199254740993":  column.String,
		"1 007":                 column.String,
		"9223372036854775808":   column.String,
		"true FALSE":            column.Bool,
		"true 1":                column.String,
		"abc caf\xe9":           column.Binary,
	} {
		var evidence column.Evidence
		for _, value := range strings.Fields(values) {
			var part column.Evidence
			part.Observe([]byte(value))
			evidence |= part
		}
		assert.Equal(t, want, evidence.Type(), values)
	}
}

func TestFind(t *testing.T) {
	columns := []column.Column{{Name: "b"}, {Name: "B"}, {Name: "objectId"}, {Name: "1"}}
	for reference, want := range map[string]int{"b": 0, "B": 1, "OBJECTID": 2, "2": 1, "1": 3, "$1": 0} {
		got, err := column.Find(columns, reference)
		require.NoError(t, err)
		assert.Equal(t, want, got, reference)
	}
	_, err := column.Find(columns, "objetcId")
	require.ErrorContains(t, err, `the nearest name is "objectId"`)
	_, err = column.Find(columns, "$5")
	require.ErrorContains(t, err, "from 1 to 4")
}
