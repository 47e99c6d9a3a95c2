package catalog_test

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

// sharedCase is one row of the table in the shared cases' README, with what it calls right.
type sharedCase struct {
	flags []flag
	rows  int64
	// extremes are RA from and to, and optionally Dec from and to.
	extremes []float64
	// said is a pattern for the notes and warnings.
	said   string
	counts map[string]int64
	// column is one of a Parquet output's, as "name type", and values are its values.
	column, values string
	// more checks whatever else the README asks.
	more func(t *testing.T, input string, got outcome)
}

func withMargin(degrees float64) flag {
	return func(s *spec.Spec) { s.Settings.Margin = sky.Margin{Degrees: degrees} }
}

func withMaxRows(rows int64) flag { return func(s *spec.Spec) { s.Settings.MaxRows = rows } }

// readsBack runs on a part of the output, which must hold the same stars.
func readsBack(below string) func(*testing.T, string, outcome) {
	return func(t *testing.T, _ string, got outcome) {
		again := runJob(t, got.Output+below)
		assert.Equal(t, got.Rows.Placed, again.Rows.Read)
		assert.Equal(t, got.Extremes, again.Extremes)
	}
}

func readsAllTables(rows int64) func(*testing.T, string, outcome) {
	return func(t *testing.T, input string, _ outcome) {
		assert.Equal(t, rows, runJob(t, input, withTable("all")).Rows.Placed)
	}
}

func sharedCases() map[string]sharedCase {
	asParquet, asHATS := []flag{withFormat(spec.Parquet)}, withFormat(spec.HATS)
	usual, b1950 := []float64{150, 155}, []float64{150.645123, 155.646441, 1.758129, 2.747035}
	asFilter := func(s *spec.Spec) { s.Settings = spec.Settings{Kind: spec.Filter} }
	return map[string]sharedCase{
		"hash_ids.csv":      {flags: []flag{func(s *spec.Spec) { s.Settings.RA, s.Settings.Dec = "2", "3" }}, rows: 40},
		"band_not_unit.csv": {flags: []flag{asFilter}, rows: 3, counts: map[string]int64{"band = 'K' and star = 'Vega'": 1}},
		"split_hm.csv":      {extremes: []float64{37.5, 183.75, -40.5, 10.75}},
		"split_hms.csv":     {extremes: []float64{15.514167, 165.514167, -0.341667, 10.341667}},
		"rarad_degrees.csv": {extremes: []float64{73.5, 150.25}},
		"two_j2000_pairs.csv": {flags: []flag{asFilter}, more: func(t *testing.T, input string, _ outcome) {
			_, err := tryJob(t, input)
			require.ErrorContains(t, err, "ambiguous")
			assert.Equal(t, 1, strings.Count(err.Error(), ", or "), err)
		}},
		"glon.csv":               {extremes: []float64{63.970698, 292.605056, -28.541090, 53.903137}},
		"b1950.fits":             {extremes: b1950, more: readsBack("/cells")},
		"b1950.ecsv":             {extremes: b1950, more: readsBack("/cells")},
		"mixed_units/":           {rows: 12, extremes: usual, said: "converted to degrees", more: readsBack("/cells")},
		"astropy_hours.parquet":  {extremes: usual},
		"hours.fits":             {extremes: usual, more: readsBack("/cells")},
		"astropy_masked.parquet": {counts: map[string]int64{"flux is null": 2}},
		"masked_unsigned.fits":   {column: "n uint16", values: "1 null 3 4 null 49727"},
		"dashnull.csv":           {flags: asParquet, column: "mag float64", values: "null 12.5", said: `nulls: "mag" .*"w" .*"y"`, counts: map[string]int64{"w is null": 1}},
		"hive/":                  {column: "band string", values: "g g g r r r", counts: map[string]int64{"band = 'g'": 3}},
		"range_index.parquet":    {column: "id int64", values: "1001 1002 1003 1004 1005 1006"},
		"nullable.parquet":       {column: "gaia_id int64"},
		"times.parquet":          {counts: map[string]int64{"t >= '2024-01-01 12:00:00'": 3, "t >= '2024-01-01T12:00'": 3}},
		"array.ecsv":             {flags: asParquet, column: "flux []float64"},
		"t.rdb":                  {flags: asParquet, rows: 6, column: "ra float64"},
		"short.tbl":              {rows: 1},
		"sex.cat":                {extremes: usual, counts: map[string]int64{"ALPHA_J2000 >= 150": 6}},
		"ldac.fits":              {rows: 12},
		"three_tables.fits.gz":   {rows: 6, said: "went unread", more: readsAllTables(18)},
		"later_multi/":           {rows: 12, said: "b.fits: .*went unread", more: readsAllTables(24)},
		"vla.fits":               {rows: 6, column: "spec []float32"},
		"drift_allnull/":         {rows: 12, column: "note string", counts: map[string]int64{"note is null": 6}},
		"drift_int32/":           {rows: 12, column: "id int64"},
		"drift_listname/":        {rows: 12, column: "v []float64"},
		"drift_missing/":         {rows: 12, column: "v []float64", said: `null in their rows: "v"`},
		"drift_order/":           {rows: 12, extremes: usual},
		"spark_lz4.parquet":      {rows: 40},
		"with_md5/":              {rows: 1, said: "MD5SUM.txt"},
		"field40.csv":            {flags: []flag{withMargin(1), withMaxRows(30)}, rows: 40, more: readsBack("/cells")},
		"sky.parquet":            {flags: []flag{asHATS, withMargin(5)}, rows: 300, more: readsBack("")},
		"same_place.parquet":     {flags: []flag{asHATS, withMaxRows(8)}},
		"uuid.parquet": {
			flags: []flag{withFormat(spec.CSV)}, counts: map[string]int64{"u = '550e8400-e29b-41d4-a716-446655440000'": 1},
			more: func(t *testing.T, _ string, got outcome) {
				assert.Contains(t, got.cell(), "550e8400-e29b-41d4-a716-446655440000")
			},
		},
		"old_hats_columns.parquet": {flags: []flag{asHATS}, said: "Norder", more: func(t *testing.T, _ string, got outcome) {
			for _, c := range jobtest.Verified(t, got.Output).Table.Columns {
				assert.NotContains(t, []string{"Norder", "Dir", "Npix"}, c.Name)
			}
		}},
	}
}

func (c *sharedCase) check(t *testing.T, input string) {
	got := runJob(t, input, c.flags...)
	assert.Zero(t, got.Rows.Rejected)
	if c.rows > 0 {
		assert.Equal(t, c.rows, got.Rows.Placed)
	}
	extremes := []float64{got.Extremes.LonMin, got.Extremes.LonMax, got.Extremes.LatMin, got.Extremes.LatMax}
	if c.extremes != nil {
		assert.InDeltaSlice(t, c.extremes, extremes[:len(c.extremes)], 2e-6)
	}
	assert.Regexp(t, c.said, got.said())
	for condition, count := range c.counts {
		assert.Equal(t, []int64{count}, runJob(t, input, counting(condition)).Matches, condition)
	}
	if c.column != "" {
		columns, rows := got.typed()
		require.Contains(t, columns, c.column)
		for i, row := range rows {
			rows[i] = strings.Split(row, "|")[slices.Index(columns, c.column)]
		}
		if c.values != "" {
			assert.Equal(t, c.values, strings.Join(rows, " "))
		}
	}
	if c.more != nil {
		c.more(t, input, got)
	}
}

func TestEverySharedCaseGivesTheRightAnswer(t *testing.T) {
	cases := sharedCases()
	for _, row := range regexp.MustCompile("(?m)^\\| `([^`*]+)`").FindAllStringSubmatch(testkit.ReadFile(t, testkit.Shared(t, "cases/README.md")), -1) {
		assert.Contains(t, slices.Collect(maps.Keys(cases)), row[1])
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.check(t, testkit.Shared(t, "cases/"+name))
		})
	}
}

func TestAstropyAndPandasSeeTheMeaningOfTheSharedCases(t *testing.T) {
	cells := map[string]string{}
	for _, name := range []string{"hours.fits", "astropy_masked.parquet", "nullable.parquet"} {
		cells[name] = runJob(t, testkit.Shared(t, "cases/"+name)).Output + "/cells/0.parquet"
	}
	testkit.Oracle(t, "case_outputs", cells, nil)
}

func TestArchiveFilesNeedOnlyTheFlagsInTheirIndex(t *testing.T) {
	var index []struct {
		File   string
		Flags  []string
		Rows   int64
		RAMin  float64 `json:"ra_min"`
		RAMax  float64 `json:"ra_max"`
		DecMin float64 `json:"dec_min"`
		DecMax float64 `json:"dec_max"`
	}
	require.NoError(t, json.Unmarshal([]byte(testkit.ReadFile(t, testkit.Shared(t, "archives/index.json"))), &index))
	for _, entry := range index {
		t.Run(entry.File, func(t *testing.T) {
			t.Parallel()
			c := sharedCase{rows: entry.Rows, extremes: []float64{entry.RAMin, entry.RAMax, entry.DecMin, entry.DecMax}}
			for pair := range slices.Chunk(entry.Flags, 2) {
				require.Equal(t, "--table", pair[0])
				c.flags = append(c.flags, withTable(pair[1]))
			}
			c.check(t, testkit.Shared(t, "archives/"+entry.File))
		})
	}
}
