package text_test

import (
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

func sniff(t *testing.T, content string) text.Layout {
	t.Helper()
	layout, err := text.Sniff([]byte(content), false, text.Overrides{}, text.Hints{NamesPosition: coords.Choice{}.NamesPosition, IsNumber: coords.IsAngle})
	require.NoError(t, err, content)
	return layout
}

// eachRow calls visit with each row of a table loaded, or with the reason that it is bad.
func eachRow(t *testing.T, content string, visit func(row *text.Row, bad error)) {
	t.Helper()
	layout := sniff(t, content)
	row := text.NewRow(layout.Dialect, layout.Columns)
	reader := text.NewReader(layout.Dialect, strings.NewReader(content[layout.DataStart:]), layout.DataStart, math.MaxInt64)
	for {
		line, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		if err == nil {
			err = row.Load(line)
		}
		visit(row, err)
	}
}

// valuesOf spells each row as "1|a|", where a null is empty, or as the reason that it is bad.
func valuesOf(t *testing.T, content string) (rows []string) {
	t.Helper()
	eachRow(t, content, func(row *text.Row, bad error) {
		if bad != nil {
			rows = append(rows, bad.Error())
			return
		}
		var values []string
		for _, value := range row.Texts() {
			values = append(values, string(value))
		}
		rows = append(rows, strings.Join(values, "|"))
	})
	return rows
}

// project cuts a table down to some columns.
func project(t *testing.T, content string, keep ...int) string {
	t.Helper()
	layout := sniff(t, content)
	_, table, err := text.Project(layout.Dialect, layout.Columns, layout.Header, keep)
	require.NoError(t, err)
	eachRow(t, content, func(row *text.Row, bad error) {
		require.NoError(t, bad)
		table = row.AppendFields(table, keep)
	})
	return string(table)
}

const sextractor = `#   1 ALPHA_B1950  Right ascension (B1950)   [deg]
#   2 DELTA_B1950   [deg]
# a remark
#   3 MAG_APER     Fixed aperture [vector] magnitude [mag * arcsec**(-2)]
#   5 FLAGS
 150.5  +2.5  20.1 20.2 0 1
`

func TestSExtractorHeadersNameEveryColumn(t *testing.T) {
	aperture := column.Column{Name: "MAG_APER", Description: "Fixed aperture [vector] magnitude", Unit: "mag * arcsec**(-2)"}
	second := aperture
	second.Name = "MAG_APER_1"
	require.Equal(t, []column.Column{
		{Name: "ALPHA_B1950", Description: "Right ascension (B1950)", Unit: "deg"}, {Name: "DELTA_B1950", Unit: "deg"}, aperture, second, {Name: "FLAGS"}, {Name: "FLAGS_1"},
	}, sniff(t, sextractor).Columns)
	require.Equal(t, []string{"150.5|+2.5|20.1|20.2|0|1"}, valuesOf(t, sextractor))

	header, _, _ := strings.Cut(sextractor, " 150.5")
	full, empty := sniff(t, sextractor), sniff(t, header)
	require.Empty(t, full.Differences(&empty))

	for _, legend := range []string{"# 1 RA in degrees\n# 2 DEC too\nra dec\n1 2\n", "# 1 RA\n# 2 DEC\n# ra dec\n1 2\n", "# 1 RA\n# 2 DEC\nra,dec\n1,2\n", "# 1 star found\nra dec\n1 2\n"} {
		require.Equal(t, []string{"ra", "dec"}, column.Names(sniff(t, legend).Columns), legend)
	}
}

const rdb = "# made up\n\nra\tdec\tid\n10N\tn\t4S\n1.5\t2\t007\n"

func TestTheTypeLineOfAnRDBTableIsNotARow(t *testing.T) {
	require.Equal(t, []column.Column{{Name: "ra"}, {Name: "dec"}, {Name: "id", Type: column.String}}, sniff(t, rdb).Columns)
	require.Equal(t, []string{"1.5|2|007"}, valuesOf(t, rdb))
	require.Equal(t, []string{"1|"}, valuesOf(t, "a\tb\nN\tS\n1\t\n"))
	require.Equal(t, []string{"N|S", "S|S"}, valuesOf(t, "pole\tside\nN\tS\nS\tS\n"), "flags are not types")
}

const vizier = "#Coosys\tJ2000:\teq_FK5 J2000\n#Coosys\tB1950:\teq_FK4 B1950\n#Table\tt:\n" +
	"#Column\t_RAJ2000\t(F5.1)\tComputed\t[ucd=pos.eq.ra]\n#Column\tRA\t(F5.1)\tRight ascension\t[ucd=pos.eq.ra;meta.main]\n" +
	"#Column\tDE\t(F5.1)\tDeclination\t[ucd=pos.eq.dec;meta.main]\n#Column\tV\t(F4.1)\t[0/20]? Magnitude\t[ucd=phot.mag]\n" +
	"_RAJ2000;RA;DE;V\ndeg;deg;deg;mag\n-----;-----;-----;----\n 10.7; 10.0; 20.0; 5.5\n"

func TestVizierCommentsDescribeTheColumns(t *testing.T) {
	old := &column.Frame{System: "eq_FK4", Equinox: "B1950"}
	require.Equal(t, []column.Column{
		{Name: "_RAJ2000", Unit: "deg", Description: "Computed", UCD: "pos.eq.ra"},
		{Name: "RA", Unit: "deg", Description: "Right ascension", UCD: "pos.eq.ra;meta.main", Main: true, Frame: old},
		{Name: "DE", Unit: "deg", Description: "Declination", UCD: "pos.eq.dec;meta.main", Main: true, Frame: old},
		{Name: "V", Unit: "mag", Description: "Magnitude", UCD: "phot.mag"},
	}, sniff(t, vizier).Columns)
}

const ecsv = `# %ECSV 1.0
# ---
# datatype:
# - {name: c.ra, unit: deg, datatype: float64}
# - {name: c.dec, unit: deg, datatype: float64}
# - {name: n.mask, datatype: bool}
# - {name: n, datatype: int16, description: Visits, meta: !!omap [{ucd: meta.number}]}
# - {name: v, datatype: string, subtype: 'string[2]'}
# - {name: v.mask, datatype: string, subtype: 'bool[2]'}
# meta: !!omap
# - __serialized_columns__:
#     c:
#       __class__: astropy.coordinates.sky_coordinate.SkyCoord
#       frame: fk4
#       equinox: !astropy.time.Time {jd1: 2433282.0, jd2: 0.4234590499982005}
#       ra: !astropy.table.SerializedColumn {name: c.ra}
#       dec: !astropy.table.SerializedColumn {name: c.dec}
#     n: {__class__: astropy.table.column.MaskedColumn, data: {name: n}, mask: {name: n.mask}}
#     v: {__class__: astropy.table.column.MaskedColumn, data: {name: v}, mask: {name: v.mask}}
c.ra c.dec n.mask n v v.mask
1.0 2.0 True 7 "[""a, \""b"",""c""]" [false,true]
3.0 4.0 False 8 "[""d"",""e""]" [true,false]
`

func TestECSVMetadataGivesFramesAndNulls(t *testing.T) {
	columns := sniff(t, ecsv).Columns
	require.Equal(t, []string{"c.ra", "c.dec", "n", "v"}, column.Names(columns))
	require.Equal(t, &column.Frame{System: "fk4", Equinox: "B1950"}, columns[1].Frame)
	require.True(t, columns[3].Nested)
	require.Equal(t, []string{"Visits", "meta.number"}, []string{columns[2].Description, columns[2].UCD})
	require.Equal(t, []string{`1.0|2.0||["a, \"b",null]`, `3.0|4.0|8|[null,"e"]`}, valuesOf(t, ecsv))
}

func TestShortIPACRows(t *testing.T) {
	const header, padded = "|  ra  | dec  | name  |\n|double|double| char  |\n", "    1.5    2.5 a       \n"
	require.Equal(t, []string{"1.5|2.5|a"}, valuesOf(t, header+"  1.5    2.5    a\n"))
	require.Equal(t, []string{"1.5|2.5"}, valuesOf(t, "|  ra  | dec  |\n|double|double|\n  1.5   2.5\n"))
	require.Equal(t, []string{"1.5|2.5|a", "1.5|2.5|b", "1.5|2.5|", "the row is cut short: 12 bytes, not 14"},
		valuesOf(t, header+padded+"    1.5    2.5 b\n    1.5    2.5\n    1.5    2\n"))
	require.Equal(t, []string{"1.5|2.5|a", "the row is cut short: 16 bytes, not 22"}, valuesOf(t, header+padded+"    1.5    2.5 b"))
}

func TestChosenColumnsKeepWhatTheHeaderDeclares(t *testing.T) {
	for _, c := range []struct {
		content string
		keep    []int
	}{
		{sextractor, []int{3, 1, 0}}, {rdb, []int{2, 0, 1}}, {vizier, []int{2, 1}}, {vizier, []int{3, 1, 2}}, {ecsv, []int{3, 2, 1, 0}}, {ecsv, []int{0, 2}},
		{"id,ra,dec,v\r\n,h,deg,mag\r\n1,2,3,4\r\n", []int{0, 1, 2}}, {"id,ra,dec,v,w\n,h,deg,mag,Jy\n1,2,3,4,5\n", []int{3, 4}},
		{"# ra dec v\n# rad rad mag\n1 1 3\n", []int{1, 0}},
	} {
		narrow := project(t, c.content, c.keep...)
		all, some := sniff(t, c.content).Columns, sniff(t, narrow).Columns
		require.Len(t, some, len(c.keep), narrow)
		var want []string
		for _, row := range valuesOf(t, c.content) {
			values := strings.Split(row, "|")
			picked := make([]string, len(c.keep))
			for i, index := range c.keep {
				picked[i] = values[index]
				all[index].Hints, some[i].Hints = column.Hints{}, column.Hints{}
				require.Equal(t, all[index], some[i], narrow)
			}
			want = append(want, strings.Join(picked, "|"))
		}
		require.Equal(t, want, valuesOf(t, narrow), narrow)
	}
	require.Equal(t, "ra,dec\nh,deg\n2,3\n", project(t, "id,ra,dec\n,h,deg\n1,2,3\n", 1, 2))
}

func TestIPACKeywordsDeclareTheFrame(t *testing.T) {
	for keywords, want := range map[string]string{
		`\EQUINOX = 'B1950'`: "FK4 B1950", `\equinox=1950.0`: "FK4 B1950", `\RADESYS = "FK4"`: "FK4 B1950",
		`\EQUINOX = 'J2000'`: "ICRS", `\EPOCH = 1983.5`: "ICRS", `\ EQUINOX = 1950 is only a comment`: "ICRS",
	} {
		found, err := coords.Detect(sniff(t, keywords+"\n|ra  |dec |\n 150  2.5  \n").Columns, coords.Choice{})
		require.NoError(t, err, keywords)
		require.Equal(t, want, found.FrameName(), keywords)
	}
}
