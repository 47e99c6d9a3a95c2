package job_test

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"skyshard/internal/catalog"
	"skyshard/internal/coords"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

// spell writes one table of 120 stars, with a function for each row.
func spell(header string, row func(name string, ra, dec float64) string) string {
	random := testkit.Random(1)
	for i := range 120 {
		// Multiples of 1/8 degree are exact in every notation.
		header += row(fmt.Sprintf("é#%d", i), float64(random.IntN(2880))/8, float64(random.IntN(1400)-700)/8/float64(1+99*(i%2)))
	}
	return header
}

func rowsLike(format string) func(string, float64, float64) string {
	return func(name string, ra, dec float64) string { return fmt.Sprintf(format, name, ra, dec) }
}

func sexagesimal(format string) func(string, float64, float64) string {
	return func(name string, ra, dec float64) string {
		seconds, arcseconds, sign := int(ra*240), math.Round(math.Abs(dec)*36000)/10, "+"
		if dec < 0 {
			sign = "-"
		}
		return fmt.Sprintf(format, name, seconds/3600, seconds/60%60, seconds%60, sign, int(arcseconds/3600), int(arcseconds/60)%60, math.Mod(arcseconds, 60))
	}
}

type form struct {
	content string
	options catalog.Options
}

func allForms(t *testing.T) map[string]form {
	plain := spell("name,ra,dec\n", rowsLike("%s,%v,%v\n"))
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	encoded := func(content string, err error) string {
		require.NoError(t, err)
		return content
	}
	contents := map[string]string{
		"tab": replaced(",", "\t"), "semicolon": replaced(",", ";"), "pipe": replaced(",", "|"), "spaces": replaced(",", "   "),
		"outer pipes":          spell("| name | ra | dec |\n|---|---|---|\n", rowsLike("| %s | %v | %v |\n")),
		"database box":         spell("+---+---+---+\n| name | ra | dec |\n+---+---+---+\n", rowsLike("| %s | %v | %v |\n")) + "+---+---+---+\n120 rows in set (0.01 sec)\n",
		"psql":                 spell(" name | ra | dec\n------+----+----\n", rowsLike(" %s | %v | %v\n")) + "(120 rows)\n\n",
		"trailing comma":       spell("name,ra,dec\n", rowsLike("%s,%v,%v,\n")),
		"padded quotes":        spell(`"name" , "ra" , "dec"`+"\n", rowsLike(` "%s, 5"" wide" , "%v" , %v `+"\n")),
		"stray quotes":         spell("name,ra,dec\n", rowsLike(`%s 5" wide,%v,%v`+"\n")),
		"decimal commas":       replaced(",", ";", ".", ","),
		"quoted decimal comma": strings.ReplaceAll(spell("name,ra,dec\n", rowsLike(`%s,"%v","%v"`+"\n")), ".", ","),
		"CRLF":                 replaced("\n", "\r\n"), "CR": replaced("\n", "\r"), "blank lines": replaced("\n", "\n\n  \n"),
		"no final newline": strings.TrimSuffix(plain, "\n"), "UTF-8 mark": "\ufeff" + plain,
		"UTF-16":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replaced(",", "\t", "\n", "\r\n"))),
		"UTF-16 unmarked":    encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(plain)),
		"Windows-1252":       encoded(charmap.Windows1252.NewEncoder().String(plain)),
		"MySQL dump":         spell("blob\tra\tdec\tx\n", rowsLike("\"%s\\\t\\\n\\0\xff\\\\\t%v\t%v\t\\N\n")),
		"title":              "My stars: RA and Dec, as of 2024\n\n" + plain,
		"padded title":       "Stars,,\nRows,120,\n,,\n" + plain,
		"comments":           "# it's 5\" wide\n# ra, dec, mag\n#\n" + replaced("é#7,", "# a remark\né#7,") + "# the end\n",
		"comment header":     spell("# made today\n# name ra dec\n", rowsLike("  %s %v\t%v\n")),
		"comment header 2":   "#" + plain,
		"hash first":         replaced("é#", "#"),
		"VizieR":             spell("#Table\tx:\n#Title: y\nName\tRAJ2000\tDEJ2000\n \tdeg\tdeg\n----\t---\t---\n", rowsLike("%s\t%010.5f\t%+09.5f\n")) + "\n",
		"VizieR sexagesimal": spell("Name;RAJ2000;DEJ2000\n ;\"h:m:s\";\"d:m:s\"\n----;---;---\n", sexagesimal("%s;%02d %02d %02d;%s%02d %02d %04.1f\n")),
		"colons":             spell("name,R.A.,Dec.\n", sexagesimal("%s,%02d:%02d:%02d,%s%02d:%02d:%04.1f\n")),
		"letters":            spell("name ra dec\n", sexagesimal("%s %dh%dm%ds %s%dd%dm%.1fs\n")),
		"stated hours":       spell("name,RA (hours),Dec (deg)\n", func(name string, ra, dec float64) string { return rowsLike("%s,%v,%v\n")(name, ra/15, dec) }),
		"ECSV in radians": spell("# %ECSV 1.0\n# ---\n# datatype:\n# - {name: name, datatype: string}\n# - {name: ra, unit: rad, datatype: float64}\n"+
			"# - {name: dec, unit: rad, datatype: float64}\nname ra dec\n",
			func(name string, ra, dec float64) string {
				return rowsLike("\"%s x\" %v %v\n")(name, ra*math.Pi/180, dec*math.Pi/180)
			}),
		"IPAC": spell("\\fixlen = T\n|name    |ra        |dec       |\n|char    |double    |double    |\n", rowsLike(" %6s x %10.5f %10.5f \n")),
	}
	for _, compression := range testkit.Compressions {
		contents[compression] = testkit.Pack(t, compression, plain)
	}
	forms := map[string]form{"plain": {content: plain}}
	for name, content := range contents {
		forms[name] = form{content: content}
	}
	forms["no header"] = form{"\ufeff" + spell("", rowsLike("%s,%v,%v\n")), catalog.Options{Choice: coords.Choice{RA: "2", Dec: "3"}}}
	var flags catalog.Options
	flags.Delimiter, flags.SkipRows, flags.Header, flags.RA, flags.Dec = "^", 2, "yes", "1999", "2000"
	forms["flags"] = form{spell("ra^dec^\"\n1^2^3\nname^1999^2000\n", rowsLike("%s^%v^%v\n")), flags}
	return forms
}

// positionsByCell rounds, since notations differ in the last bits.
func positionsByCell(t *testing.T, m *manifest.Manifest, output string) map[string][]string {
	cells, fields := map[string][]string{}, m.Table.NewRow()
	for _, cell := range m.Cells {
		jobtest.EachRow(t, output, cell.Files[0], func(row []byte, _ int64) error {
			p, err := m.Table.Locate(fields, row)
			cells[cell.Name] = append(cells[cell.Name], fmt.Sprintf("%.7f %.7f", p.Lon, p.Lat))
			return err
		})
	}
	return cells
}

func TestOneTableInEveryFormGivesTheSameCells(t *testing.T) {
	forms := allForms(t)
	partition := func(t *testing.T, f form, change func(*spec.Spec)) (map[string][]string, spec.Spec) {
		request := jobtest.Request(t, testkit.WriteFile(t, filepath.Join(testkit.TempDir(t), "stars"), f.content))
		request.Settings.Options, request.Settings.Grid = f.options, [2]int{7, 3}
		change(&request)
		m := jobtest.Must(t, request)
		require.Equal(t, spec.Rows{Read: 120, Placed: 120}, m.Rows)
		if strings.Contains(f.content, "unit: rad") && request.Settings.Format == spec.CSV {
			require.Len(t, m.Warnings, 1)
			require.Contains(t, m.Warnings[0], "give --ra ra --dec dec --ra-unit rad", "plain CSV cannot state the unit")
		} else if len(m.Warnings) > 0 {
			require.Equal(t, spec.Parquet, request.Settings.Format, m.Warnings)
			require.Contains(t, m.Warnings[0], "not UTF-8, so they are stored as binary")
		}
		return positionsByCell(t, m, request.Output), request
	}
	want, _ := partition(t, forms["plain"], func(*spec.Spec) {})
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got, request := partition(t, forms[name], func(s *spec.Spec) { s.RangeBytes = 500 })
			assert.Equal(t, want, got)
			// Whatever read the input reads the cells.
			again := jobtest.Request(t, request.Output+"/cells")
			again.Settings = request.Settings
			assert.Equal(t, want, positionsByCell(t, jobtest.Must(t, again), again.Output))
			for _, format := range []spec.Format{"", spec.CSV, spec.Parquet} {
				got, _ = partition(t, forms[name], func(s *spec.Spec) { s.Settings.Columns, s.Settings.Format = []string{"$3", "$1", "$2"}, format })
				assert.Equal(t, want, got, format)
			}
		})
	}
}

func TestCompressedAndPlainFilesMixInOneRun(t *testing.T) {
	dir, forms := testkit.TempDir(t), allForms(t)
	names := append([]string{"plain", "CRLF", "title", "UTF-16 unmarked", "UTF-8 mark", "comment header 2"}, testkit.Compressions...)
	for _, name := range names {
		testkit.WriteFile(t, filepath.Join(dir, name), forms[name].content)
	}
	testkit.WriteFile(t, dir+"/0 empty", "")
	testkit.WriteFile(t, dir+"/1 header only", "name,ra,dec\n")
	assert.Equal(t, spec.Rows{Read: 1200, Placed: 1200}, jobtest.Must(t, jobtest.Request(t, dir)).Rows)
}

func TestAstropyReadsECSVAndIPACCells(t *testing.T) {
	dir := testkit.TempDir(t)
	testkit.Oracle(t, "make_tables", dir, nil)
	for _, input := range []string{
		dir + "/spaces.ecsv", dir + "/commas.ecsv", dir + "/table.tbl", testkit.Shared(t, "catalogues/irsa_wise_search_results.tbl"),
	} {
		for _, columns := range [][]string{nil, {"dec", "ra"}} {
			request := jobtest.Request(t, input)
			request.Settings.Columns, request.Settings.Grid = columns, [2]int{2, 1}
			jobtest.Must(t, request)
			testkit.Oracle(t, "same_values", map[string]any{"input": input, "output": request.Output, "columns": columns}, nil)
		}
	}
}
