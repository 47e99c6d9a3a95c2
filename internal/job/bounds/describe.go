package bounds

import (
	"context"

	"skyshard/internal/catalog"
	"skyshard/internal/dataset"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/where"
)

// Describe works out the table in some files, checks the settings against it,
// and cuts it into ranges of at most rangeBytes, or of a size that it chooses.
// What the user should know of dropped columns is added to the inputs' notes and warnings.
func Describe(ctx context.Context, store storage.Store, inputs *dataset.Selection, settings *spec.Settings, needsPositions bool, rangeBytes int64) (workdir.Table, error) {
	files := inputs.Files
	options, err := inputs.Options(settings.Options, needsPositions)
	if err != nil {
		return workdir.Table{}, err
	}
	input, err := catalog.Describe(ctx, store, files, options, needsPositions)
	if err != nil {
		return workdir.Table{}, err
	}
	table := workdir.Table{ScanKey: spec.Hash(settings, input, input.Header), Files: files, Input: *input, Ranges: cutRanges(files, rangeBytes)}
	if _, err := compileConditions(settings.Where, input); err != nil {
		return table, err
	}
	stale, err := inputs.StaleColumns(input.Columns, settings)
	if err != nil {
		return table, err
	}
	if len(stale) > 0 {
		table.ScanKey = spec.Hash(table.ScanKey, stale)
	}
	table.Rewrite, err = catalog.NewRewrite(input, settings.Columns, settings.Format == spec.CSV, stale...)
	return table, err
}

func compileConditions(expressions []string, input *catalog.Input) ([]*where.Condition, error) {
	var conditions []*where.Condition
	for _, expression := range expressions {
		condition, err := where.Compile(expression, input.Columns)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, condition)
	}
	return conditions, nil
}
