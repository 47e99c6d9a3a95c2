package coords_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/coords"
)

// table is a header and rows, written with commas and newlines.
type table struct {
	columns []column.Column
	rows    []fields
}

type fields []string

func (fields) Load([]byte) error { return nil }

func (f fields) Value(index int) column.Value {
	if index >= len(f) || f[index] == "" {
		return column.Value{}
	}
	return column.Value{Kind: column.Text, Bytes: []byte(f[index])}
}

func tableOf(text string) table {
	lines := strings.Split(text, "\n")
	made := table{columns: columnsOf(lines[0])}
	for _, line := range lines[1:] {
		made.rows = append(made.rows, strings.Split(line, ","))
	}
	return made
}

// sample gives only the columns that are asked for, as typed formats do.
func (tb table) sample(needed []int, limit int, visit func(column.Fields)) error {
	for _, row := range tb.rows[:min(limit, len(tb.rows))] {
		row = slices.Clone(row)
		for i := range row {
			if !slices.Contains(needed, i) {
				row[i] = ""
			}
		}
		visit(row)
	}
	return nil
}

func (tb table) settle(choice coords.Choice) (coords.Finding, error) {
	return coords.Settle(tb.columns, choice, tb.sample)
}

// assertFirst checks the position of the first row, and that the finding can be
// stated again by flags and by declarations.
func (tb table) assertFirst(t *testing.T, choice coords.Choice, ra, dec float64) coords.Finding {
	t.Helper()
	about := strings.Join(column.Names(tb.columns), ",") + " " + choice.Flags()
	found, err := tb.settle(choice)
	require.NoError(t, err, about)
	stated, err := tb.settle(found.Choice(tb.columns))
	require.NoError(t, err, about)
	assert.True(t, found.Equal(stated.Columns), "%s: %s", about, found.Choice(tb.columns).Flags())
	got, err := found.Read(tb.rows[0])
	require.NoError(t, err, about)
	assert.InDeltaSlice(t, []float64{ra, dec}, []float64{got.Lon, got.Lat}, 1e-6, about)
	return found
}

var flagInAdvice = regexp.MustCompile(`--(ra-unit|ra|dec|input-frame) ('[^']*'|[^ ;)]+)`)

// advice returns the flags in the part of a message that follows some words.
func advice(t *testing.T, message, after string) (choice coords.Choice) {
	t.Helper()
	_, rest, found := strings.Cut(message, after)
	require.True(t, found, "%q has no %q", message, after)
	unit := ""
	flags := map[string]*string{"ra": &choice.RA, "dec": &choice.Dec, "ra-unit": &unit, "input-frame": &choice.InputFrame}
	for _, match := range flagInAdvice.FindAllStringSubmatch(rest, -1) {
		if *flags[match[1]] == "" {
			*flags[match[1]] = strings.Trim(match[2], "'")
		}
	}
	choice.Unit = coords.Unit(unit)
	require.NotZero(t, choice, message)
	return choice
}

// refusal returns the message of a table that must be refused.
func (tb table) refusal(t *testing.T, choice coords.Choice, want string) string {
	t.Helper()
	_, err := tb.settle(choice)
	require.ErrorContains(t, err, want, column.Names(tb.columns))
	return err.Error()
}
