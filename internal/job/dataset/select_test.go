package dataset_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/coords"
	"skyshard/internal/job/dataset"
	"skyshard/internal/storage"
	"skyshard/internal/storage/local"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

const table = "ra,dec\n1,2\n"

func write(t *testing.T, files map[string]string) string {
	dir := testkit.TempDir(t)
	for name, content := range files {
		testkit.WriteFile(t, filepath.Join(dir, name), content)
	}
	return dir
}

// selected is a selection, with locations relative to a directory.
type selected struct {
	dataset.Selection
	files           []string
	notes, warnings string
}

func choose(t *testing.T, dir string, patterns ...string) (selected, error) {
	t.Helper()
	var arguments []string
	for _, pattern := range patterns {
		arguments = append(arguments, filepath.Join(dir, pattern))
	}
	inputs, err := storage.Expand(t.Context(), local.Store{}, arguments)
	require.NoError(t, err)
	selection, err := dataset.Select(t.Context(), local.Store{}, arguments, inputs)
	relative := func(lines ...string) string { return strings.ReplaceAll(strings.Join(lines, "\n"), dir+"/", "") }
	s := selected{Selection: selection, notes: relative(selection.Notes...), warnings: relative(selection.Warnings...)}
	for _, file := range selection.Files {
		s.files = append(s.files, relative(file.Location))
	}
	return s, err
}

func mustChoose(t *testing.T, dir string, patterns ...string) selected {
	t.Helper()
	s, err := choose(t, dir, patterns...)
	require.NoError(t, err)
	return s
}

func TestChecksumListsAndReadMeFilesAreSkipped(t *testing.T) {
	hash := strings.Repeat("0123abcd", 4)
	for name, content := range map[string]string{
		"MD5SUM.txt": hash + "  a.csv\n", "sha256sums": "# made today\n" + hash + hash + " *a.csv\r\n", "CHECKSUMS": "MD5 (a.csv) = " + hash,
		"md5sum.dat": strings.Repeat(hash+"  a.csv\n", 500), "a.csv.md5": hash, "a.csv.sha256": "", "dr10.sha256sum": hash + hash + "  a.csv\n",
		"README": "words", "ReadMe": "words", "readme.txt": "words", "README_v2.md": "words", "README.gaia": "words", "stars_readme.txt": "words",
		"LICENSE": "words", "Licence.txt": "words", "CITATION.cff": "words", "index.html?C=M;O=A": "<html>",
	} {
		dir := write(t, map[string]string{"a.csv": table, name: content})
		for _, patterns := range [][]string{{""}, {"*"}, {"a.csv", name}} {
			s := mustChoose(t, dir, patterns...)
			assert.Equal(t, []string{"a.csv"}, s.files, name)
			assert.Equal(t, "Skipped as checksum lists or read-me files: "+name+".", s.notes)
		}
		assert.Equal(t, []string{name}, mustChoose(t, dir, name).files, "named alone, it is read")
	}
	_, err := choose(t, write(t, map[string]string{"README": "words"}), "")
	require.ErrorContains(t, err, "no rows of a catalogue, only /")
}

func TestDataWithSuchNamesIsRead(t *testing.T) {
	hash := strings.Repeat("0123abcd", 4)
	for name, content := range map[string]string{
		"readme_targets.csv": table, "README.fits.gz": table, "checksums.csv": table, "md5_ids.txt": hash + " 10.5 -3.25\n", "changes.csv": table,
		"notice_board": table, "properties": table, "manifest.json": `{"files": []}`, "cells/0.csv": table, "part-00000.csv": table,
		"dataset/Norder=0/Dir=0/Npix=1.parquet": table,
	} {
		s := mustChoose(t, write(t, map[string]string{name: content}), "")
		assert.Equal(t, []string{name}, s.files)
		assert.Empty(t, s.notes+s.warnings, name)
	}
}

func TestPlainFilesCostNoRequest(t *testing.T) {
	files := map[string]string{}
	for i := range 50 {
		files[fmt.Sprintf("%d/stars.csv", i)], files[fmt.Sprintf("%d/stars.csv.md5", i)] = table, "0"
	}
	arguments := []string{write(t, files)}
	inputs, err := storage.Expand(t.Context(), local.Store{}, arguments)
	require.NoError(t, err)
	store := storagetest.Hooked{Store: local.Store{}, Hook: func(op, location string, _ func() error) error { return fmt.Errorf("%s %s", op, location) }}
	selection, err := dataset.Select(t.Context(), store, arguments, inputs)
	require.NoError(t, err)
	assert.Len(t, selection.Files, 50)
}

var leaves = []string{"c/main/dataset/Norder=0/Dir=0/Npix=4.parquet", "c/main/dataset/Norder=1/Dir=0/Npix=44.parquet"}

// collection is laid out as hats-import does it. No test reads the rows.
func collection() map[string]string {
	return map[string]string{
		"c/collection.properties": "#HATS Collection\nobs_collection=c\nhats_primary_table_url=main\nall_margins=main_5arcs\n",
		"c/README.md":             "words",

		"c/main/hats.properties":    "#HATS catalog\ndataproduct_type=object\nhats_col_ra=RA\\:x\nhats_col_dec=d\\u00e9c\n",
		"c/main/properties":         "dataproduct_type=object\n",
		"c/main/partition_info.csv": "Norder,Npix\n0,4\n1,44\n",
		"c/main/skymap.2.fits":      "x", "c/main/point_map.fits": "x", "c/main/data_thumbnail.parquet": "x", "c/main/dataset/_metadata": "x",
		leaves[0]: "x", leaves[1]: "x",

		"c/main_5arcs/hats.properties": "dataproduct_type=margin\n", "c/main_5arcs/dataset/Norder=0/Dir=0/Npix=4.parquet": "x",
		"c/main_id/properties": "dataproduct_type=index\n", "c/main_id/dataset/index/part.0.parquet": "x",
	}
}

func TestAHATSCollectionGivesItsMainCatalogue(t *testing.T) {
	dir := write(t, collection())
	require.NoError(t, os.Symlink("c/main/dataset", dir+"/link"))
	for _, pattern := range []string{"", "c", "c/main", "c/main/dataset", "c/main/**/*.parquet", "c/main/*"} {
		s := mustChoose(t, dir, pattern)
		assert.Equal(t, leaves, s.files, pattern)
		assert.Contains(t, s.notes, "Rows come from the HATS catalogue c/main.")
		assert.Empty(t, s.warnings, pattern)
		options, err := s.Options(catalog.Options{}, true)
		require.NoError(t, err)
		assert.Equal(t, coords.Choice{RA: "RA:x", Dec: "déc", Unit: coords.Degree, InputFrame: "icrs"}, options.Choice)
	}
	assert.Contains(t, mustChoose(t, dir, "link").notes, "Rows come from the HATS catalogue c/main.")
	part := mustChoose(t, dir, "c/main/dataset/Norder=1")
	assert.Equal(t, leaves[1:], part.files)
	assert.Empty(t, part.warnings)

	const margin = "c/main_5arcs/dataset/Norder=0/Dir=0/Npix=4.parquet"
	for pattern, want := range map[string][]string{"c/**/*.parquet": append(slices.Clone(leaves), margin), "c/main_5arcs": {margin}, margin: {margin}} {
		s := mustChoose(t, dir, pattern)
		assert.Equal(t, want, s.files, pattern)
		assert.Contains(t, s.warnings, "margin copies are read as rows, so stars may appear twice, from "+margin)
	}
	assert.Equal(t, []string{"c/main_id/dataset/index/part.0.parquet"}, mustChoose(t, dir, "c/main_id").files)

	// Before there were collections, a margin stood beside its catalogue.
	require.NoError(t, os.Remove(dir+"/c/collection.properties"))
	assert.Equal(t, leaves, mustChoose(t, dir, "c").files)
}

func TestAHATSCatalogueIsHeldToItsPartitions(t *testing.T) {
	files := collection()
	delete(files, leaves[1])
	files["c/main/dataset/Norder=2/Dir=0/Npix=64.parquet"], files[leaves[0]+".bak"] = "left by an earlier import", "x"
	s := mustChoose(t, write(t, files), "c")
	assert.Equal(t, leaves[:1], s.files)
	assert.Contains(t, s.warnings, "lacks 1 of its 2 partitions: Norder=1 Npix=44")
	assert.Contains(t, s.warnings, "does not list them: "+leaves[0]+".bak, c/main/dataset/Norder=2/Dir=0/Npix=64.parquet")

	pixel := "dataset/Norder=0/Dir=0/Npix=4/"
	s = mustChoose(t, write(t, map[string]string{"properties": "dataproduct_type=source\nhats_npix_suffix=/", pixel + "a.parquet": "x", pixel + "b.parquet": "x"}), "")
	assert.Equal(t, []string{pixel + "a.parquet", pixel + "b.parquet"}, s.files)
}

func TestABrokenHATSDirectoryIsRefusedByName(t *testing.T) {
	for want, change := range map[string]func(files map[string]string){
		"c does not hold its main catalogue, s3://elsewhere/gaia": func(files map[string]string) {
			files["c/collection.properties"] = "hats_primary_table_url=s3\\://elsewhere/gaia\n"
		},
		"c/main/partition_info.csv is damaged": func(files map[string]string) { files["c/main/partition_info.csv"] = "a,b\n" },
		"c/main is a HATS import that is not finished": func(files map[string]string) {
			delete(files, "c/main/hats.properties")
			delete(files, "c/main/properties")
			files["c/main/intermediate/order_0/shard.parquet"] = "x"
		},
	} {
		files := collection()
		change(files)
		_, err := choose(t, write(t, files), "")
		require.ErrorContains(t, err, want)
	}
}
