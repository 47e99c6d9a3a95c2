package coords_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/cone"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// fitsOf returns a binary table of doubles. A name may be followed by a colon and a unit.
func fitsOf(names string, keywords []string, values ...float64) string {
	header := func(cards ...string) string {
		var text strings.Builder
		for _, card := range cards {
			key, value, _ := strings.Cut(card, "=")
			fmt.Fprintf(&text, "%-8s= %-70s", key, value)
		}
		return fmt.Sprintf("%-2880s", text.String()+"END")
	}
	columns := strings.Split(names, ",")
	cards := []string{
		"XTENSION='BINTABLE'", "BITPIX=8", "NAXIS=2", fmt.Sprint("NAXIS1=", 8*len(columns)), fmt.Sprint("NAXIS2=", len(values)/len(columns)),
		"PCOUNT=0", "GCOUNT=1", fmt.Sprint("TFIELDS=", len(columns)),
	}
	for i, spelled := range columns {
		name, unit, _ := strings.Cut(spelled, ":")
		cards = append(cards, fmt.Sprintf("TTYPE%d='%s'", i+1, name), fmt.Sprintf("TFORM%d='D'", i+1), fmt.Sprintf("TUNIT%d='%s'", i+1, unit))
	}
	data, _ := binary.Append(nil, binary.BigEndian, values)
	data = append(data, make([]byte, 2880-len(data)%2880)...)
	return header("SIMPLE=                   T", "BITPIX=8", "NAXIS=0") + header(append(cards, keywords...)...) + string(data)
}

// notedECSV returns the header of a table with one entry of metadata.
func notedECSV(entry string) string {
	return "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, unit: deg, datatype: float64}\n# - {name: dec, unit: deg, datatype: float64}\n" +
		"# meta: !!omap\n# - {" + entry + "}\nra dec\n"
}

const b1950ECSV = `# %ECSV 1.0
# ---
# datatype:
# - {name: c.ra, unit: deg, datatype: float64}
# - {name: c.dec, unit: deg, datatype: float64}
# meta: !!omap
# - __serialized_columns__:
#     c:
#       __class__: astropy.coordinates.sky_coordinate.SkyCoord
#       frame: fk4
#       dec: !astropy.table.SerializedColumn
#         __class__: astropy.coordinates.angles.core.Latitude
#         value: !astropy.table.SerializedColumn {name: c.dec}
#       ra: !astropy.table.SerializedColumn
#         __class__: astropy.coordinates.angles.core.Longitude
#         value: !astropy.table.SerializedColumn {name: c.ra}
c.ra c.dec
150.0 2.0
155.0 3.0
`

// The ICRS positions of the inputs below. The converted ones are astropy's.
var (
	fromB1950    = []sky.Position{{Lon: 150.645123, Lat: 1.758129}, {Lon: 155.646441, Lat: 2.747035}}
	fromGalactic = []sky.Position{{Lon: 63.970698, Lat: 53.903137}, {Lon: 292.605056, Lat: -28.541090}}
	fromParts    = []sky.Position{{Lon: 15.514167, Lat: -0.341667}, {Lon: 165.514167, Lat: 10.341667}}
	asWritten    = []sky.Position{{Lon: 75, Lat: -20.5}, {Lon: 150, Lat: 2.25}}
)

type declaringInput struct {
	content string
	choice  coords.Choice
	want    []sky.Position
}

var declaringInputs = map[string]declaringInput{
	"hours and minutes":  {content: "name,RA Hr,RA Min,Dec Deg,Dec Min\na,5,0.0,-20,30\nb,10,0,2,15\n", want: asWritten},
	"a sign column":      {content: "name,RAh,RAm,RAs,DE-,DEd,DEm,DEs\na,1,2,3.4,-,0,20,30\nb,11,2,3.4,,10,20,30\n", want: fromParts},
	"a negative zero":    {content: "RAh\tRAm\tRAs\tDEd\tDEm\tDEs\n1\t2\t3.4\t-0\t20\t30\n11\t2\t3.4\t10\t20\t30\n", want: fromParts},
	"typed parts":        {content: fitsOf("RAh,RAm,RAs,DEd,DEm,DEs", nil, 1, 2, 3.4, math.Copysign(0, -1), 20, 30, 11, 2, 3.4, 10, 20, 30), want: fromParts},
	"unnamed parts":      {"a 1 2 3.4 -0 20 30\nb 11 2 3.4 10 20 30\n", coords.Choice{RA: "2,3,4", Dec: "5,6,7"}, fromParts},
	"degrees in RArad":   {content: "id,_RAJ2000,_DEJ2000,RArad,DErad\n1,75,-20.5,75,-20.5\n2,150,2.25,150,2.25\n", want: asWritten},
	"typed RArad":        {content: fitsOf("RArad,DErad", nil, 75, -20.5, 150, 2.25), want: asWritten},
	"hours":              {content: fitsOf("RA:hourangle,DEC:deg", nil, 5, -20.5, 10, 2.25), want: asWritten},
	"hours by flag":      {"ra,dec\n5,-20.5\n10,2.25\n", coords.Choice{Unit: coords.Hour}, asWritten},
	"degrees in parts":   {"ra,dec\n75:00:00,-20:30:00\n150:00:00,2:15:00\n", coords.Choice{Unit: coords.Degree}, asWritten},
	"milliarcseconds":    {content: fitsOf("RA:mas,DEC:mas", nil, 270e6, -73.8e6, 540e6, 8.1e6), want: asWritten},
	"one of two pairs":   {"ALPHA_J2000,DELTA_J2000,RAJ2000,DECJ2000\n1,1,75,-20.5\n2,2,150,2.25\n", coords.Choice{RA: "RAJ2000", Dec: "DECJ2000"}, asWritten},
	"galactic":           {content: "name,GLON,GLAT\na,10.5,-20.5\nb,150.25,2.25\n", want: fromGalactic},
	"galactic by flag":   {"x,y\n10.5,-20.5\n150.25,2.25\n", coords.Choice{RA: "x", Dec: "y", InputFrame: "galactic"}, fromGalactic},
	"B1950 in FITS":      {content: fitsOf("RA:deg,DEC:deg", []string{"RADESYS='FK4'", "EQUINOX=1950.0"}, 150, 2, 155, 3), want: fromB1950},
	"B1950 in ECSV":      {content: b1950ECSV, want: fromB1950},
	"B1950 in a note":    {content: notedECSV("frame: fk4") + "150 2\n155 3\n", want: fromB1950},
	"frame of a camera":  {content: notedECSV("frame: r-0412") + "75 -20.5\n150 2.25\n", want: asWritten},
	"B1950 by flag":      {"ra,dec\n10:00:00,+02:00\n10:20:00,+03:00\n", coords.Choice{InputFrame: "fk4"}, fromB1950},
	"J2000 beside B1950": {content: fitsOf("RA,DEC,RAJ2000,DEJ2000", []string{"EQUINOX=1950.0"}, 1, 1, 75, -20.5, 2, 2, 150, 2.25), want: asWritten},
}

func requestOf(t *testing.T, choice coords.Choice, contents ...string) spec.Spec {
	dir := testkit.TempDir(t)
	for i, content := range contents {
		testkit.WriteFile(t, filepath.Join(dir, fmt.Sprint("part", i)), content)
	}
	request := jobtest.Request(t, dir)
	request.Settings.Choice = choice
	return request
}

func boundsOf(t *testing.T, request spec.Spec) (*spec.Result, error) {
	request.Settings.Kind, request.Scratch, request.Output = spec.Bounds, request.Output, ""
	return jobtest.Run(t.Context(), router.New(), request, 1)
}

func assertBounds(t *testing.T, request spec.Spec, want []sky.Position) {
	t.Helper()
	result, err := boundsOf(t, request)
	require.NoError(t, err)
	var extent sky.Extent
	for _, p := range want {
		extent.Add(p)
	}
	corners := func(b sky.Box) []float64 { return []float64{b.LonMin, b.LonMax, b.LatMin, b.LatMax} }
	assert.InDeltaSlice(t, corners(extent.Extremes()), corners(result.Extremes), 1e-6)
	assert.Zero(t, result.Rows.Rejected)
}

func TestEveryOutputKeepsDeclaredPositions(t *testing.T) {
	for name, input := range declaringInputs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			assertBounds(t, requestOf(t, input.choice, input.content), input.want)
			for _, format := range []spec.Format{"", spec.CSV, spec.Parquet, spec.HATS} {
				t.Log("format", format)
				request := requestOf(t, input.choice, input.content)
				request.Settings.Format = format
				m := jobtest.Must(t, request)
				assertConesFind(t, request.Output, input.want)
				assertReadsBack(t, request, m, input.want)
				if format == spec.HATS {
					assertHoldsICRSDegrees(t, request.Output, m, input.want)
				}
			}
		})
	}
}

func assertConesFind(t *testing.T, output string, want []sky.Position) {
	rowsNear := func(p sky.Position) int {
		search, err := cone.New(t.Context(), router.New(), output, p, 0.01/3600)
		require.NoError(t, err)
		var found bytes.Buffer
		warnings, err := search.WriteRows(t.Context(), &found)
		require.NoError(t, err)
		require.Empty(t, warnings)
		return strings.Count(found.String(), "\n")
	}
	for _, p := range want {
		assert.Equal(t, 1, rowsNear(p)-rowsNear(sky.At(p.Lon, p.Lat+1)), p)
	}
}

// assertReadsBack reads copies of the output's files, which have no manifest
// beside them, with only the flags that the run said they need.
func assertReadsBack(t *testing.T, request spec.Spec, m *manifest.Manifest, want []sky.Position) {
	var choice coords.Choice
	if m.Table.Dialect != nil {
		choice = coords.Choice{RA: request.Settings.RA, Dec: request.Settings.Dec}
	}
	for _, warning := range m.Warnings {
		if strings.Contains(warning, "to use one as an input") {
			choice = advice(t, warning, "give")
		}
	}
	var contents []string
	for file := range m.CellFiles() {
		contents = append(contents, testkit.ReadFile(t, filepath.Join(request.Output, file.Path)))
	}
	assertBounds(t, requestOf(t, choice, contents...), want)
}

// assertHoldsICRSDegrees reads the position columns as any HATS reader does.
func assertHoldsICRSDegrees(t *testing.T, output string, m *manifest.Manifest, want []sky.Position) {
	row, position := m.Table.NewRow(), m.Table.Position
	for file := range m.CellFiles() {
		jobtest.EachRow(t, output, file, func(stored []byte, _ int64) error {
			require.NoError(t, row.Load(stored))
			got := sky.Position{Lon: row.Value(position.RA).Float, Lat: row.Value(position.Dec).Float}
			assert.True(t, slices.ContainsFunc(want, func(p sky.Position) bool { return sky.Distance(p, got) < 1e-6 }), got)
			return nil
		})
	}
}

func TestAnOutputThatStatesItsPositionsHasNoWarning(t *testing.T) {
	for name, format := range map[string]spec.Format{
		"galactic": spec.CSV, "a sign column": spec.CSV, "B1950 in ECSV": "", "B1950 by flag": spec.Parquet, "galactic by flag": spec.Parquet, "unnamed parts": spec.HATS,
	} {
		request := requestOf(t, declaringInputs[name].choice, declaringInputs[name].content)
		request.Settings.Format = format
		assert.Empty(t, jobtest.Must(t, request).Warnings, name)
	}
}

func TestAFilterSaysWhenItDropsAFrame(t *testing.T) {
	request := requestOf(t, coords.Choice{}, declaringInputs["B1950 in FITS"].content)
	request.Settings = spec.Settings{Kind: spec.Filter, Format: spec.CSV, Where: []string{"ra > 0"}}
	m := jobtest.Must(t, request)
	require.Len(t, m.Warnings, 1)
	assertReadsBack(t, request, m, fromB1950)
}

func TestColumnsMustKeepEveryPartOfThePosition(t *testing.T) {
	input := declaringInputs["a sign column"]
	request := requestOf(t, input.choice, input.content)
	request.Settings.Columns = []string{"DEs", "DEm", "DEd", "RAh", "RAm", "RAs"}
	_, err := jobtest.Run(t.Context(), router.New(), request, 1)
	assert.ErrorContains(t, err, `must keep the position columns "RAh", "RAm", "RAs", "DE-", "DEd", "DEm", "DEs"`)
	assert.Equal(t, fault.Usage, fault.KindOf(err))

	request.Settings.Columns = append(request.Settings.Columns, "DE-")
	m := jobtest.Must(t, request)
	assert.Equal(t, request.Settings.Columns, column.Names(m.Table.Columns))
	assertConesFind(t, request.Output, input.want)
	assertReadsBack(t, request, m, input.want)

	request = requestOf(t, coords.Choice{}, b1950ECSV)
	request.Settings.Columns = []string{"c.dec", "c.ra"}
	assertReadsBack(t, request, jobtest.Must(t, request), fromB1950)
}

func TestDegreesUnderARadianNameAreFoundInAnyOrder(t *testing.T) {
	ends := []sky.Position{{Lon: 1, Lat: 0.5}, {Lon: 73.5, Lat: 20}}
	assertBounds(t, requestOf(t, coords.Choice{}, "RArad,DErad\n1,0.5\n", "RArad,DErad\n73.5,20\n"), ends)
	assertBounds(t, requestOf(t, coords.Choice{}, fitsOf("RArad,DErad", nil, 1, 0.5), fitsOf("RArad,DErad", nil, 73.5, 20)), ends)

	mixed := requestOf(t, coords.Choice{}, fitsOf("RArad,DErad", nil, 1, 0.5), fitsOf("RArad:deg,DErad:deg", nil, 73.5, 20))
	_, err := boundsOf(t, mixed)
	require.ErrorContains(t, err, "only a name suggests the unit")
	mixed.Settings.Choice = advice(t, err.Error(), "as in")
	assertBounds(t, mixed, ends)

	// Beyond the rows that are looked at first, stage 1 notices.
	const early = 200_001
	for _, content := range []string{
		"RArad,DErad\n" + strings.Repeat("1,0.5\n", early) + "73.5,20\n",
		fitsOf("RArad,DErad", nil, append(slices.Repeat([]float64{1, 0.5}, early), 73.5, 20)...),
	} {
		request := requestOf(t, coords.Choice{}, content)
		_, err := boundsOf(t, request)
		require.ErrorContains(t, err, "fits only degrees")
		request.Settings.Choice = advice(t, err.Error(), "give")
		assertBounds(t, request, ends)
	}
}

func TestHeaderlessAdviceNeverReadsAPartAsAWhole(t *testing.T) {
	input := declaringInputs["unnamed parts"]
	_, err := boundsOf(t, requestOf(t, coords.Choice{RA: "2", Dec: "5"}, input.content))
	require.ErrorContains(t, err, "look like their minutes")
	assertBounds(t, requestOf(t, advice(t, err.Error(), "give"), input.content), input.want)
}
