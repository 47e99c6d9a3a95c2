package parquet_test

import (
	"testing"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

func TestRandomTablesReadBackEqualWithUnitsAndMasks(t *testing.T) {
	var inputs []string
	testkit.Oracle(t, "round_trip", map[string]any{"seed": 1, "directory": testkit.TempDir(t)}, &inputs)
	var cases []map[string]string
	run := func(original, input string, format spec.Format) string {
		request := jobtest.Request(t, input)
		request.Settings.Format, request.Settings.MaxRows, request.RangeBytes = format, 40, 4000
		if format == spec.HATS {
			request.Settings.Margin = sky.Margin{Degrees: 2}
		}
		jobtest.Must(t, request)
		cases = append(cases, map[string]string{"input": original, "output": request.Output})
		return request.Output
	}
	for _, input := range inputs {
		// Reading our own files must lose nothing either, with no manifest to help.
		output := run(input, input, spec.Parquet)
		run(input, output+"/cells/*.parquet", spec.HATS)
	}
	testkit.Oracle(t, "round_trip", map[string]any{"cases": cases}, nil)
}
