package where_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/where"
)

var columns = []column.Column{{Name: "objectId"}, {Name: "mag"}, {Name: "name"}, {Name: "B-V"}, {Name: "gap"}, {Name: "nan"}, {Name: "big"}}

func loadedRow(t *testing.T) column.Row {
	row := text.NewRow(text.CSV(), columns)
	require.NoError(t, row.Load([]byte(`9007199254740993,17.5,"O'Neil, star",NULL,\N,NaN,18446744073709551615`+"\n")))
	return row
}

func TestConditions(t *testing.T) {
	for expression, want := range map[string]bool{
		"objectId > 9007199254740992": true, "objectId = 9007199254740992": false, "objectId > 9007199254740992.0": true,
		"objectId < 1e300 and objectId > -1e300": true, "big > 18446744073709551614": true, "big > -1": true, "big > objectId": true,
		"mag > 17": true, "mag>=17.5": true, "mag <> 17.5": false, "18 > MAG": true, "$2 == 1.75e1": true, "mag>-1": true,
		"mag between 17 and 18": true, "mag not between 17 and 18": false, "mag in (1, 17.5)": true, "mag not in (1, 2)": true,
		"name = 'O''Neil, star'": true, "name < 'P'": true, "name > 5": false, "not name > 5": false,
		`"B-V" is null`: true, "`B-V` is not null": false, "gap IS NULL": true, "nan is null": true, "mag is null": false,
		"gap = 1": false, "gap != 1": false, "not gap = 1": false, "nan != 1": false, "gap not between 1 and 2": false,
		"gap = 1 or mag > 1": true, "not (gap = 1 and mag < 1)": true, "not (gap = 1 or mag < 1)": false,
		"mag > 1 or mag < 1 and mag > 99": true, "(mag > 1 or mag < 1) and mag > 99": false, "not mag < 1 and mag > 99": false,
	} {
		condition, err := where.Compile(expression, columns)
		if assert.NoError(t, err, expression) {
			assert.Equal(t, want, condition.Matches(loadedRow(t)), expression)
		}
	}
}

func TestMistakesAreUsageErrors(t *testing.T) {
	for expression, want := range map[string]string{
		"": "at the end", "mag >": "at the end", "mag > 1 and": "at the end", "(mag > 1": `expected ")"`, "mag > 1)": `at ")"`,
		"mag 5": "expected a comparison", "name = 'open": "expected a column", "mag = null": `write "is null"`, "mag > 1; drop": `at "; drop"`,
		"objctId > 1": `the nearest name is "objectId"`, "$8 > 1": "no column 8", `name = "Vega"`: "single quotes", "1 < mag < 2": `at "< 2"`,
	} {
		_, err := where.Compile(expression, columns)
		assert.ErrorContains(t, err, want, expression)
		assert.Equal(t, fault.Usage, fault.KindOf(err), expression)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add("not (mag between 1 and 2e3 or name in ('a', 'b''')) and $5 is not null")
	f.Add("name >= timestamp '2024-01-31T12:00:00.5+01:00'")
	f.Fuzz(func(t *testing.T, expression string) {
		if condition, err := where.Compile(expression, typedColumns); err == nil {
			condition.Matches(typedRow(t))
		}
		condition, err := where.Compile(expression, columns)
		if err != nil || len(expression) > where.MaxLength/2 {
			return
		}
		require.NoError(t, where.CheckSyntax(expression))
		opposite, err := where.Compile("not ("+expression+")", columns)
		require.NoError(t, err)
		require.False(t, condition.Matches(loadedRow(t)) && opposite.Matches(loadedRow(t)))
	})
}
