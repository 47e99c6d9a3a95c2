package hats_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

func requestFor(t *testing.T, table string) spec.Spec {
	request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", table))
	request.Settings.Format, request.Settings.Margin = spec.HATS, sky.Margin{Degrees: 0.01}
	return request
}

func TestLSDBPlotsAndSearchesByIdAndTheVerifierPasses(t *testing.T) {
	testkit.Python(t)
	var cases []map[string]any
	for _, c := range []struct {
		name           string
		sky            jobtest.Sky
		stars, maxRows int
		order          int
	}{{"patch", jobtest.Skies[1], 2000, 300, 10}, {"Ångström survey", jobtest.WholeSky, 300_000, 0, 7}} {
		request := requestFor(t, jobtest.CSV(c.sky.Stars(testkit.Random(1), c.stars), 0))
		request.Settings.Name, request.Settings.Index, request.Settings.MaxRows = c.name, "id", int64(c.maxRows)
		jobtest.Must(t, request)
		cases = append(cases, map[string]any{"input": request.Inputs[0], "output": request.Output, "name": c.name, "order": c.order})
	}
	testkit.Oracle(t, "use_hats", cases, nil)
}

func TestNames(t *testing.T) {
	request := requestFor(t, "Source ID,ra,dec\n1,2,3\n")
	jobtest.Must(t, request)
	assert.Contains(t, testkit.ReadFile(t, request.Output+"/catalog/hats.properties"), "obs_collection=catalog\n")

	request = jobtest.Elsewhere(t, request)
	request.Settings.Index = "source id"
	jobtest.MustFail(t, request, `HATS cannot name an index of "Source ID"`)
	request.Settings.Index, request.Settings.Name = "", "a\nhats_nrows=0"
	jobtest.MustFail(t, request, "--name must be printable")
	request.Settings.Format, request.Settings.Name = "", "gaia"
	jobtest.MustFail(t, request, "add --format hats")
}
