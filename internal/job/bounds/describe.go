package bounds

import (
	"context"

	"skyshard/internal/catalog"
	"skyshard/internal/dataset"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/where"
)

// Describe works out the table in some files, checks the settings against it,
// and cuts it into ranges of the request's size, or of one that it chooses.
// What the user should know of dropped columns is added to the inputs' notes and warnings.
func Describe(ctx context.Context, store storage.Store, inputs *dataset.Selection, request *spec.Spec, needsPositions, keepsRows bool) (workdir.Table, error) {
	files, settings := inputs.Files, &request.Settings
	options, err := inputs.Options(settings.Options, needsPositions)
	if err != nil {
		return workdir.Table{}, err
	}
	input, err := catalog.Describe(ctx, store, files, options, needsPositions)
	if err != nil {
		return workdir.Table{}, err
	}
	if err := input.AddPathColumns(files, request.Inputs); err != nil {
		return workdir.Table{}, err
	}
	table := workdir.Table{ScanKey: spec.Hash(settings, input, input.Header), Files: files, Input: *input, Ranges: cutRanges(files, request.RangeBytes)}
	table.Companions, err = storage.StatAll(ctx, store, input.Companions)
	if err != nil {
		return table, err
	}
	if len(table.Companions) > 0 {
		table.ScanKey = spec.Hash(table.ScanKey, manifest.InputsOf(table.Companions))
	}
	conditions, err := compileConditions(settings.Where, input)
	if err != nil {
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
	if err != nil {
		return table, err
	}
	table.Input.NamesItsColumns = !keepsRows || len(settings.Columns) > 0
	used := examinedColumns(input, conditions)
	switch {
	case !keepsRows:
	case table.Rewrite.Keep == nil:
		used = input.AllColumns()
	default:
		used = append(used, table.Rewrite.Keep...)
	}
	err = table.Input.Use(used)
	return table, err
}

// examinedColumns lists the columns that decide a row's fate: its position, and those in conditions.
func examinedColumns(input *catalog.Input, conditions []*where.Condition) (indexes []int) {
	if input.Position != nil {
		indexes = input.Position.Indexes()
	}
	for _, condition := range conditions {
		indexes = append(indexes, condition.Columns...)
	}
	return indexes
}

func compileConditions(expressions []string, input *catalog.Input) ([]*where.Condition, error) {
	var conditions []*where.Condition
	for _, expression := range expressions {
		condition, err := where.Compile(expression, input.Columns)
		if err != nil {
			return nil, err
		}
		condition.Numeric = input.NumericColumns()
		conditions = append(conditions, condition)
	}
	return conditions, nil
}
