package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/rundir"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

func TestPruneRemovesOnlyOldStateOfFinishedOrVanishedOutputs(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	stateOf := func(name string) string { return filepath.Join(u.state, "skyshard", "runs", spec.RunID(u.path(name))) }
	for _, name := range []string{"finished", "vanished", "recent", "live"} {
		u.succeeds("run", example(), "--out", name)
	}
	testkit.WriteFile(t, u.path("bad.csv"), "ra,dec\n1,2\n3,x\n")
	u.fails(1, words("run bad.csv --max-rejects 0 --out failed")...)
	testkit.WriteFile(t, stateOf("later")+"/run.json", `{"format_version": 99}`)
	require.NoError(t, os.RemoveAll(u.path("vanished")))
	unlock, err := rundir.Dir(stateOf("live")).Lock(t.Context())
	require.NoError(t, err)
	defer unlock()
	for _, name := range []string{"finished", "vanished", "live", "failed", "later"} {
		files, _ := filepath.Glob(stateOf(name) + "/*")
		for _, file := range files {
			require.NoError(t, os.Chtimes(file, time.Time{}, time.Now().Add(-8*24*time.Hour)))
		}
	}
	reasons := func(runs any) (list []string) {
		for _, run := range runs.([]any) {
			list = append(list, run.(map[string]any)["reason"].(string))
		}
		return list
	}

	assert.Empty(t, u.json("prune", "--older-than", "2w")["removed"])
	assert.Contains(t, u.succeeds("prune", "--dry-run"), "Would remove the state of 2 runs")
	assert.DirExists(t, stateOf("finished"))
	result := u.json("prune")
	assert.ElementsMatch(t, []string{"finished", "vanished"}, reasons(result["removed"]))
	assert.Greater(t, result["freed_bytes"], 100_000.0)
	assert.NoDirExists(t, stateOf("finished"))
	assert.Contains(t, u.succeeds("prune"), "starter prune --older-than 0")
	assert.ElementsMatch(t, []string{"running", "failed", "its record is missing, or is of a later Skyshard"}, reasons(u.json("prune", "--older-than", "0")["kept"]))
	left, _ := filepath.Glob(u.state + "/skyshard/*/*")
	assert.ElementsMatch(t, []string{stateOf("live"), stateOf("failed"), stateOf("later")}, left)

	u.succeeds("verify", "finished")
	u.succeeds("rerun", "finished", "--from", "write")
	u.succeeds("rerun", "failed", "--max-rejects", "1")
	assert.Contains(t, u.fails(2, "prune", "--older-than", "-1d"), "it must be an age")
}
