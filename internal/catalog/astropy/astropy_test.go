package astropy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/column"
)

// skyCoord is laid out as astropy writes it to FITS, where hourangle is no unit.
const skyCoord = `
datatype:
- {name: c.ra, datatype: float64}
- {name: c.dec, unit: deg, datatype: float64}
meta: !!omap
- __serialized_columns__:
    c:
      __class__: astropy.coordinates.sky_coordinate.SkyCoord
      dec: !astropy.table.SerializedColumn
        __class__: astropy.coordinates.angles.core.Latitude
        unit: !astropy.units.Unit {unit: deg}
        value: !astropy.table.SerializedColumn {name: c.dec}
      equinox: &id001 !astropy.time.Time {format: byear_str, jd1: 2433282.0, jd2: 0.4234590499982005, scale: tt}
      frame: fk4
      obstime: *id001
      ra: !astropy.table.SerializedColumn
        __class__: astropy.coordinates.angles.core.Longitude
        unit: !astropy.units.Unit {unit: hourangle}
        value: !astropy.table.SerializedColumn {name: c.ra}
`

func apply(t *testing.T, document string) []column.Column {
	t.Helper()
	header, err := astropy.Parse(document)
	require.NoError(t, err)
	complete := column.Hints{Nulls: column.NoNulls}
	columns, _ := header.Apply([]column.Column{{Name: "c.ra", Type: column.Float64, Hints: complete}, {Name: "c.dec", Type: column.Float64, Hints: complete}})
	return columns
}

func TestASkyCoordGivesUnitsUCDsAndAFrame(t *testing.T) {
	ra := apply(t, skyCoord)[0]
	assert.Equal(t, []string{"hourangle", "pos.eq.ra"}, []string{ra.Unit, ra.UCD})
	assert.Equal(t, &column.Frame{System: "fk4", Equinox: "B1950", Epoch: "B1950"}, ra.Frame)

	precessed := strings.NewReplacer("fk4", "fk5", "jd1: 2433282.0, jd2: 0.4234590499982005", "jd1: 2442414.0, jd2: -0.25").Replace(skyCoord)
	assert.Equal(t, "J1975", apply(t, precessed)[1].Frame.Equinox)
	galactic := apply(t, strings.NewReplacer("fk4", "galactic", "  ra:", "  l:", "  dec:", "  b:").Replace(skyCoord))[1]
	assert.Equal(t, []string{"pos.galactic.lat", "galactic", ""}, []string{galactic.UCD, galactic.Frame.System, galactic.Frame.Equinox})
}

func TestAnObjectIsWrittenOnlyWhileItIsWholeAndTrue(t *testing.T) {
	hasObject := func(edit func(columns []column.Column) []column.Column) bool {
		document, err := astropy.Document(edit(apply(t, skyCoord)), nil)
		require.NoError(t, err)
		return strings.Contains(document, "SkyCoord")
	}
	assert.True(t, hasObject(slices.Clone))
	for name, edit := range map[string]func(c *column.Column){
		"a part left out": func(c *column.Column) { c.Name = "other" },
		"nulls in a part": func(c *column.Column) { c.Hints.Nulls = "" },
		"another frame":   func(c *column.Column) { c.Frame = &column.Frame{System: "ICRS"} },
		"another unit":    func(c *column.Column) { c.Unit = "rad" },
	} {
		assert.False(t, hasObject(func(columns []column.Column) []column.Column {
			edit(&columns[0])
			return columns
		}), name)
	}
}

func TestAnyTextStaysText(t *testing.T) {
	for _, text := range []string{"null", "yes", "1e3", "a: b\n- c # d", "!!python/object x", `"'\`, "*a &b", "\x00\u0085\u2028é"} {
		want := column.Column{Name: text, Type: column.Int8, Unit: "<" + text + ">", Description: text, Frame: &column.Frame{System: text}}
		document, err := astropy.Document([]column.Column{want, {Name: "plain"}}, nil)
		require.NoError(t, err)
		header, err := astropy.Parse(document)
		require.NoError(t, err)
		got, _ := header.Apply([]column.Column{{Name: text, Type: column.Int8}, {Name: "plain"}})
		assert.Equal(t, []column.Column{want, {Name: "plain"}}, got)
	}
}

func TestAliasesCannotMakeAHeaderEndless(t *testing.T) {
	laughs := "a0: &a0 [x, x]\n"
	for i := range 40 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for _, document := range []string{laughs, "&a [*a]"} {
		_, err := astropy.Parse(document)
		assert.ErrorContains(t, err, "it has over 1000000 values, 32 MiB of text or 64 levels")
	}
}
