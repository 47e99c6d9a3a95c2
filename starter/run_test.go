package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/testkit"
)

func TestRunEndToEndOnTheEmbeddedServer(t *testing.T) {
	u := newUser(t)
	// If another program has the usual port, that serves as well.
	if taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:8233"); err == nil {
		defer taken.Close()
	}
	command := words("run --out out --max-size 64KiB --margin 1arcmin", example())
	p := u.start(command...).exits(0)
	assert.Regexp(t, `Temporal UI: http://127.0.0.1:\d+/`, p.stderr.String())
	assert.NotContains(t, p.stderr.String(), ":8233/")
	assert.Contains(t, p.stderr.String(), `RA is "ra" (column 2)`)
	assert.NotContains(t, p.stderr.String(), `"level"`, "logs go to a file")
	assert.Regexp(t, `(?s)Bounds .*5,000 read = 5,000 placed.*bounds [\d.]+ s, plan [\d.]+ s, write .*Rows per file`, p.stdout.String())
	assert.Contains(t, u.succeeds("verify", "out"), "OK: 4 files, 5,000 rows")
	assert.NoDirExists(t, u.path("out/_work"))

	assert.Contains(t, u.succeeds(command...), "already complete")
	assert.Equal(t, 1, finished(u.log(), "ScanRange"))
	assert.Contains(t, u.fails(1, append(command, "--margin", "2arcmin")...), `--margin was "1arcmin" and is now "2arcmin"`+"\nAdd --overwrite")
	status := u.json("status", "out")
	assert.Equal(t, "finished", status["state"])
	assert.Regexp(t, fmt.Sprintf(`%s +finished .* %s`, status["id"], u.path("out")), u.succeeds("list"))
	assert.Contains(t, u.succeeds("status", status["id"].(string)), "finished")
	assert.Contains(t, u.fails(1, "cancel", "out"), "is not running")

	want := jobtest.Files(t, u.path("out"))
	quiet := u.start("rerun", "out", "--from", "write", "--quiet").exits(0)
	assert.Empty(t, quiet.stderr.String())
	jobtest.RequireSame(t, want, jobtest.Files(t, u.path("out")))

	require.NoError(t, os.Truncate(u.path("out/cells/2.csv"), 100))
	assert.Contains(t, u.start("verify", "out").exits(1).stdout.String(), "cells/2.csv: has 100 bytes")
}

func TestJobsThatOnlyPrintLeaveNothing(t *testing.T) {
	u := newUser(t)
	testkit.WriteFile(t, u.path("stars.csv"), "id,ra,dec\n1,359.5,-1\n2,-1,2\n3,0.5,3\n4,,\n")
	bounds := u.json("bounds", "stars.csv")
	for field, want := range map[string]any{
		"rows": 3.0, "rejected": 1.0, "ra_min": 0.5, "ra_max": 359.5, "dec_min": -1.0, "dec_max": 3.0,
		"bounds": map[string]any{"lon_min": 359.0, "lon_max": 0.5, "lat_min": -1.0, "lat_max": 3.0},
	} {
		assert.Equal(t, want, bounds[field], field)
	}
	assert.JSONEq(t, `{"rows": 4, "counts": [{"where": "dec > 0", "rows": 2}, {"where": "ra is null", "rows": 1}],
		"skipped_lines": {"header": 1, "comment": 0, "rule": 0, "blank": 0}}`,
		u.succeeds("count", "stars.csv", "--where", "dec > 0", "--where", "ra is null", "--json"))
	assert.Regexp(t, `(?s)0\.0 .*1\.1 .*dry run`, u.succeeds(words("run stars.csv --out out --min-cells 3 --dry-run")...))
	assert.NoDirExists(t, u.path("out"))
	scratch, err := os.ReadDir(u.state + "/skyshard/scratch")
	require.NoError(t, err)
	assert.Empty(t, scratch)
}

func TestWrongUsageExitsWith2AndOtherFailuresWith1(t *testing.T) {
	u := newUser(t)
	testkit.WriteFile(t, u.path("stars.csv"), "id,ra,dec\n1,100,2\n"+strings.Repeat("9", 100)+",100,3\n")
	for line, message := range map[string]string{
		"frobnicate": "unknown command", "run stars.csv": `"out" not set`, "run --out out": "at least 1 arg", "run stars.csv --out out --nope": "unknown flag",
		"run stars.csv --out out --margin 5": "with a unit", "run stars.csv --out out --max-size 1,5MiB": "not a size",
		"run stars.csv --out out --grid 4": "such as 4x10", "run stars.csv --out out --grid 2x2 --min-cells 4": "none of the others",
		"run stars.csv --out out --overload drop": "one of split", "run stars.csv --out out --detach": "--detach needs --address",
		"run stars.csv --out out --format hats --margin 5%": "as an angle", "run stars.csv --out out --ra rra --dec dec": `nearest name is "ra"`,
		"count stars.csv --where idd>1": `nearest name is "id"`, "count stars.csv --where id>": "at the end",
		"cone out --at 1,91 --radius 1deg": "Dec from -90 to 90", "sample s --rows 0": "--rows must",
	} {
		assert.Contains(t, u.fails(2, words(line)...), message, line)
	}
	for line, message := range map[string]string{
		"run none.csv --out out": "does not exist", "verify .": "not a Skyshard output", "rerun out": "holds no Skyshard run",
		"run stars.csv --out out --schema stars.csv": "0 CREATE TABLE", "run stars.csv --out out --max-size 50": "stars.csv, line 3: the row takes 107 bytes",
	} {
		assert.Contains(t, u.fails(1, words(line)...), message, line)
	}
	assert.NoDirExists(t, u.path("out"))
	assert.Contains(t, u.succeeds("--version"), "starter version dev")
	assert.Contains(t, u.succeeds("completion", "bash"), "complete ")
	assert.Contains(t, u.succeeds("__complete", "run", "--frame", ""), "galactic\n")
}

// More tasks than fit in a page, more paths than fit in a payload unpacked, and few file descriptors.
func TestAWideFanOutRunsInChildWorkflows(t *testing.T) {
	u := newUser(t)
	dir := strings.Repeat("d", 100)
	u.succeeds(words("sample --rows 5500 --files 1100", dir)...)
	u.spawn("sh", "-c", `ulimit -n 256 && exec "$0" run "$1"/* --out out --range-size 400 --max-rows 20 --quiet`, self(t), dir).exits(0)
	assert.Equal(t, 1100, finished(u.log(), "ScanRange"))
	assert.Contains(t, u.log(), `"WorkflowType":"RunBatch"`)
	assert.EqualValues(t, 5500, jobtest.Verified(t, u.path("out")).Rows.Placed)
}
