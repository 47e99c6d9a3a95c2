package dataset_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

const stars = 300

// field writes a header, and a line for each star from its id and a position in 150 to 153, 2 to 5.
func field(t *testing.T, header string, line func(id int, ra, dec float64) string) string {
	random, content := rand.New(rand.NewPCG(1, 2)), header
	for id := range stars {
		content += line(id, 150+3*random.Float64(), 2+3*random.Float64())
	}
	return testkit.WriteFile(t, testkit.TempDir(t)+"/stars.csv", content)
}

// plainField has quoted newlines, so that its rows are not its lines, and one row to reject.
func plainField(t *testing.T) string {
	return field(t, "id,ra,dec,note\n999,nowhere,0,\n", func(id int, ra, dec float64) string {
		return fmt.Sprintf("%d,%v,%v,\"two\nlines\"\n", id, ra, dec)
	})
}

func withMargins(t *testing.T, input string, change func(*spec.Settings)) spec.Spec {
	request := jobtest.Request(t, input)
	request.Settings.MaxRows, request.Settings.Margin, request.MaxRejects = 100, sky.Margin{Degrees: 0.3}, "1"
	change(&request.Settings)
	return request
}

func unchanged(*spec.Settings) {}

func run(t *testing.T, request spec.Spec) (*spec.Result, error) {
	return jobtest.Run(t.Context(), router.New(), request, 2)
}

// ids lists the id column of an output that has no margins.
func ids(t *testing.T, output string) (all []int) {
	m := jobtest.Verified(t, output)
	fields, index := m.Table.NewRow(), slices.Index(column.Names(m.Table.Columns), "id")
	for file := range m.CellFiles() {
		jobtest.EachRow(t, output, file, func(row []byte, _ int64) error {
			err := fields.Load(row)
			id, _ := fields.Value(index).Number()
			all = append(all, int(id))
			return err
		})
	}
	slices.Sort(all)
	return all
}

func allIDs() (all []int) {
	for id := range stars {
		all = append(all, id)
	}
	return all
}

func TestAnOutputGivesEachRowOnce(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*spec.Settings)
		parts  []string
	}{
		"text":         {unchanged, []string{"cells"}},
		"margin files": {func(s *spec.Settings) { s.MarginFiles = true }, []string{"cells", "cells/*"}},
		"overflowing":  {func(s *spec.Settings) { s.Margin.Degrees = 2 }, []string{"cells"}},
		"Parquet":      {func(s *spec.Settings) { s.Format = spec.Parquet }, []string{"cells"}},
		"HATS":         {func(s *spec.Settings) { s.Format = spec.HATS }, []string{"catalog", "catalog/dataset"}},
	} {
		t.Run(name, func(t *testing.T) {
			first := withMargins(t, plainField(t), test.change)
			m := jobtest.Must(t, first)
			require.Positive(t, m.Rows.Margin)
			require.Positive(t, m.Rows.Rejected)
			for i, part := range append(test.parts, ".", "..") {
				second := jobtest.Request(t, filepath.Join(first.Output, part))
				second.RangeBytes = int64(i%2) * 1500 // several ranges to a file
				again := jobtest.Must(t, second)
				assert.Equal(t, allIDs(), ids(t, second.Output), part)
				assert.Equal(t, m.Extremes, again.Extremes)
				assert.Empty(t, again.Warnings, part)
			}
		})
	}
}

func TestAnOutputOnAnObjectStoreGivesEachRowOnce(t *testing.T) {
	first := withMargins(t, plainField(t), unchanged)
	first.Output = testkit.StartS3(t) + "/out"
	require.Positive(t, jobtest.Must(t, first).Rows.Margin)
	second := jobtest.Request(t, first.Output+"/cells")
	jobtest.Must(t, second)
	assert.Equal(t, allIDs(), ids(t, second.Output))
}

func TestReachingMarginCopiesWarns(t *testing.T) {
	for pattern, change := range map[string]func(*spec.Settings){
		"cells/*.csv":  unchanged,
		"[cm]*":        func(s *spec.Settings) { s.MarginFiles = true },
		"**/*.parquet": func(s *spec.Settings) { s.Format = spec.HATS },
	} {
		first := withMargins(t, plainField(t), change)
		m := jobtest.Must(t, first)
		result, err := run(t, jobtest.Request(t, filepath.Join(first.Output, pattern)))
		require.NoError(t, err, pattern)
		assert.Equal(t, stars+m.Rows.Margin, result.Rows.Read)
		assert.Contains(t, strings.Join(result.Warnings, "\n"), "margin copies are read as rows", pattern)
	}
}

func TestADirectoryAndAGlobOfTheSameFilesAreDifferentRuns(t *testing.T) {
	first := withMargins(t, plainField(t), unchanged)
	jobtest.Must(t, first)
	second := jobtest.Request(t, first.Output+"/cells/*")
	jobtest.Must(t, second)
	second.Inputs = []string{first.Output + "/cells"}
	_, err := run(t, second)
	require.Error(t, err, "the output with margin copies in it must not pass for this run's")
}

func TestAnOutputNeedsNoneOfTheFlagsThatItsInputDid(t *testing.T) {
	const radian = 57.29577951308232
	for name, test := range map[string]struct {
		header string
		line   func(id int, ra, dec float64) string
		flags  func(*spec.Settings)
	}{
		"radians": {
			"id,ra,dec\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,%v,%v\n", id, ra/radian, dec/radian) },
			func(s *spec.Settings) { s.Unit = coords.Radian },
		},
		"the second of two pairs, galactic": {
			"id,ra,dec,x,y\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,1,1,%v,%v\n", id, ra, dec) },
			func(s *spec.Settings) { s.Choice = coords.Choice{RA: "x", Dec: "y", InputFrame: "galactic"} },
		},
		"no header, and rows that look like comments": {
			"", func(id int, ra, dec float64) string { return fmt.Sprintf("#%d|%v|%v|a,b,c,d,e\n", id, ra/15, dec) },
			func(s *spec.Settings) {
				s.Choice, s.Overrides = coords.Choice{RA: "2", Dec: "3", Unit: coords.Hour}, text.Overrides{Delimiter: "|", Header: "no"}
			},
		},
		"lines to skip, and stray quotes": {
			"made by hand\nof,three,parts\nid,ra,dec\n", func(id int, ra, dec float64) string { return fmt.Sprintf("\"%d,%v,%v\n", id, ra, dec) },
			func(s *spec.Settings) { s.Overrides = text.Overrides{SkipRows: 2, Quote: "none"} },
		},
	} {
		for _, format := range []spec.Format{"", spec.CSV, spec.Parquet, spec.HATS} {
			t.Run(name+" to "+string(format), func(t *testing.T) {
				first := withMargins(t, field(t, test.header, test.line), test.flags)
				first.Settings.Format = format
				m := jobtest.Must(t, first)
				second := jobtest.Request(t, first.Output)
				again := jobtest.Must(t, second)
				assert.Equal(t, spec.Rows{Read: stars, Placed: stars}, again.Rows)
				assert.Equal(t, m.Extremes, again.Extremes)
				for _, warning := range again.Warnings {
					assert.Contains(t, warning, "without its manifest", "the only warning is about the new output's own files")
				}
			})
		}
	}
}

func TestOutputsThatNeedDifferentFlagsAreNotMixed(t *testing.T) {
	hours := withMargins(t, field(t, "id,ra,dec\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,%v,%v\n", id, ra/15, dec) }),
		func(s *spec.Settings) { s.Unit = coords.Hour })
	degrees := withMargins(t, field(t, "id,ra,dec\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,%v,%v\n", id, ra, dec) }), unchanged)
	m := jobtest.Must(t, hours)
	jobtest.Must(t, degrees)
	_, err := run(t, jobtest.Request(t, degrees.Output, hours.Output))
	require.ErrorContains(t, err, "the positions of the output "+hours.Output+" cannot be told from its files")

	more := jobtest.Request(t, hours.Output, hours.Inputs[0])
	_, err = run(t, more)
	require.ErrorContains(t, err, "add: --ra ra --dec dec --ra-unit hour --input-frame icrs")
	more.Settings.Choice = coords.Choice{RA: "ra", Dec: "dec", Unit: coords.Hour, InputFrame: "icrs"}
	both := jobtest.Must(t, more)
	assert.Equal(t, []any{int64(2 * stars), m.Extremes}, []any{both.Rows.Read, both.Extremes})
	assert.EqualValues(t, 2*stars, jobtest.Must(t, jobtest.Request(t, degrees.Output, degrees.Inputs[0])).Rows.Read)
}

func TestAFilterOutputKeepsItsDialectAndTakesOtherFiles(t *testing.T) {
	input := field(t, "id,ra,dec\n", func(id int, ra, dec float64) string { return fmt.Sprintf("\"%d,%v,%v\n", id, ra, dec) })
	filter := jobtest.Request(t, input)
	filter.Settings = spec.Settings{Kind: spec.Filter, Where: []string{"ra > 0"}}
	filter.Settings.Quote = "none"
	_, err := run(t, filter)
	require.NoError(t, err)
	assert.EqualValues(t, stars, jobtest.Must(t, jobtest.Request(t, filter.Output)).Rows.Placed)

	testkit.WriteFile(t, filter.Output+"/more.csv", "id,ra,dec\n1,2,3\n")
	assert.Equal(t, []string{"more.csv", "part-00000.csv"}, mustChoose(t, filter.Output, "").files)
}

func TestAnUnfinishedOutputIsRefusedByName(t *testing.T) {
	for _, stopAt := range []string{"/cells/0", "/cells/1", "/" + manifest.Name, "/" + manifest.Success} {
		first := withMargins(t, plainField(t), unchanged)
		failing := storagetest.Hooked{Store: router.New(), Hook: func(op, location string, call func() error) error {
			if op != "stat" && strings.HasPrefix(location, first.Output+stopAt) {
				return errors.New("killed")
			}
			return call()
		}}
		_, err := jobtest.Run(t.Context(), failing, first, 1)
		require.ErrorContains(t, err, "killed")
		beside := testkit.WriteFile(t, filepath.Dir(first.Output)+"/more.csv", table)
		inputs := []string{first.Output, filepath.Dir(beside)}
		if stopAt == "/cells/1" || stopAt == "/"+manifest.Success {
			inputs = append(inputs, first.Output+"/cells", first.Output+"/cells/*")
		}
		for _, input := range inputs {
			_, err = run(t, jobtest.Request(t, input))
			require.ErrorContains(t, err, first.Output+" is not finished", "%s, stopped at %s", input, stopAt)
		}
	}
}

func TestADamagedOutputIsRefusedButItsFilesCanBeRead(t *testing.T) {
	first := withMargins(t, plainField(t), unchanged)
	cell := filepath.Join(first.Output, jobtest.Must(t, first).Cells[0].Files[0].Path)
	testkit.WriteFile(t, first.Output+"/cells/mine.csv", "id,ra,dec,note\n1,2,3,\n")
	result, err := run(t, jobtest.Request(t, first.Output))
	require.NoError(t, err)
	assert.EqualValues(t, stars, result.Rows.Read)
	assert.Contains(t, result.Warnings[0], "does not list them: "+first.Output+"/cells/mine.csv")

	for _, step := range []struct {
		damage func()
		want   string
	}{
		{func() { testkit.WriteFile(t, cell, "id,ra,dec,note\n1,2,3,\n") }, filepath.Base(cell) + " has changed"},
		{func() { require.NoError(t, os.Remove(cell)) }, filepath.Base(cell) + " is missing"},
	} {
		step.damage()
		_, err = run(t, jobtest.Request(t, first.Output+"/cells"))
		require.ErrorContains(t, err, step.want)
		_, err = run(t, jobtest.Request(t, first.Output+"/cells/*"))
		require.NoError(t, err)
	}
	require.NoError(t, os.Truncate(first.Output+"/"+manifest.Name, 200))
	_, err = run(t, jobtest.Request(t, first.Output+"/cells"))
	require.ErrorContains(t, err, "manifest.json is damaged")
}

func TestTheSurveysRootsAreEnoughToReadAnOutput(t *testing.T) {
	for part, format := range map[string]spec.Format{"cells": spec.CSV, "catalog/dataset": spec.HATS} {
		first := withMargins(t, plainField(t), func(s *spec.Settings) { s.Format = format })
		jobtest.Must(t, first)
		second := jobtest.Request(t, filepath.Join(first.Output, part))
		survey, err := job.NewRunner(router.New()).Survey(t.Context(), second)
		require.NoError(t, err)
		result, err := jobtest.Run(t.Context(), router.New().Only(append(survey.Roots, second.Output)), second, 2)
		require.NoError(t, err)
		assert.EqualValues(t, stars, result.Rows.Read)
		assert.Empty(t, result.Warnings)
	}

	first := withMargins(t, plainField(t), unchanged)
	jobtest.Must(t, first)
	second := jobtest.Request(t, first.Output+"/cells")
	result, err := jobtest.Run(t.Context(), router.New().Only([]string{second.Inputs[0], second.Output}), second, 2)
	require.NoError(t, err)
	assert.Contains(t, result.Warnings[0], "no permission to look for "+first.Output+"/manifest.json")
}

func TestStalePixelColumnsAreDropped(t *testing.T) {
	input := field(t, "id,ra,dec,Norder,Dir,Npix\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,%v,%v,0,0,6\n", id, ra, dec) })
	names := func(request spec.Spec) []string { return column.Names(jobtest.Must(t, request).Table.Columns) }
	parquet := jobtest.Request(t, input)
	parquet.Settings.Format = spec.Parquet
	assert.Equal(t, []string{"id", "ra", "dec", "Norder", "Dir", "Npix"}, names(parquet), "they clash only with HATS")

	for _, source := range []string{input, parquet.Output} {
		toHATS := jobtest.Request(t, source)
		toHATS.Settings.Format = spec.HATS
		prepared, err := job.NewRunner(router.New()).Prepare(t.Context(), toHATS)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(prepared.Notes, "\n"), "Dropped Norder, Dir, Npix")
		toHATS.Output += "2"
		assert.Equal(t, []string{"_healpix_29", "id", "ra", "dec"}, names(toHATS))
		toHATS.Output, toHATS.Settings.Columns = toHATS.Output+"3", []string{"ra", "dec", "Npix"}
		_, err = run(t, toHATS)
		require.ErrorContains(t, err, `HATS keeps the name "Npix"`)
	}

	old := write(t, map[string]string{
		"properties":                            "dataproduct_type=object\nhats_col_ra=ra\nhats_col_dec=dec\n",
		"dataset/Norder=0/Dir=0/Npix=6.parquet": testkit.ReadFile(t, parquet.Output+"/cells/0.parquet"),
	})
	assert.Equal(t, []string{"id", "ra", "dec"}, names(jobtest.Request(t, old)))

	areas := jobtest.Request(t, testkit.WriteFile(t, old+"/areas.csv", "ra,dec,Npix\n1,2,30\n"))
	areas.Settings.Format = spec.HATS
	assert.Contains(t, jobtest.Must(t, areas).Warnings[0], "dropped Npix", "alone, it may well be data")
}

func TestACollectionThatLSDBWrote(t *testing.T) {
	input := field(t, "id,ra,dec,lon,lat\n", func(id int, ra, dec float64) string { return fmt.Sprintf("%d,1,1,%v,%v\n", id, ra, dec) })
	collection, marginRows := testkit.TempDir(t)+"/collection", 0
	testkit.Oracle(t, "write_hats", map[string]string{"input": input, "output": collection}, &marginRows)
	require.Positive(t, marginRows)
	request := jobtest.Request(t, collection)
	m := jobtest.Must(t, request)
	assert.Equal(t, allIDs(), ids(t, request.Output))
	assert.InDelta(t, 150, m.Extremes.LonMin, 0.1)
	assert.Empty(t, m.Warnings)
}

func TestSharedCases(t *testing.T) {
	assert.EqualValues(t, 1, jobtest.Must(t, jobtest.Request(t, testkit.Shared(t, "cases/with_md5"))).Rows.Read)
	for name, test := range map[string]struct {
		format spec.Format
		part   string
		rows   int64
		margin float64
	}{"field40.csv": {"", "cells", 40, 0.1}, "sky.parquet": {spec.HATS, "", 300, 5}} {
		first := withMargins(t, testkit.Shared(t, "cases/"+name), unchanged)
		first.Settings.Format, first.Settings.MaxRows, first.Settings.Margin.Degrees = test.format, test.rows/2, test.margin
		require.Positive(t, jobtest.Must(t, first).Rows.Margin, name)
		assert.Equal(t, test.rows, jobtest.Must(t, jobtest.Request(t, filepath.Join(first.Output, test.part))).Rows.Read, name)
	}
	old := jobtest.Request(t, testkit.Shared(t, "cases/old_hats_columns.parquet"))
	old.Settings.Format = spec.HATS
	assert.NotContains(t, column.Names(jobtest.Must(t, old).Table.Columns), "Npix")
}
