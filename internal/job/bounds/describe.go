package bounds

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"skyshard/internal/catalog"
	"skyshard/internal/column"
	"skyshard/internal/job/dataset"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/where"
)

// Needs is what a job needs of a table.
type Needs struct {
	// Positions means that every row must have one, and Rows that a later stage stores them.
	Positions, Rows bool
	output.RowNeeds
	// Areas means that the job may not need all the sky, so that a partitioned input should be looked at no more than it must.
	Areas bool
	// LendsPosition means that --columns may leave out the position, which is then kept after them until the rows are joined.
	LendsPosition bool
}

// Describe works out the table in some files, checks the settings against it,
// and cuts it into ranges of the request's size, or of one that it chooses.
// What the user should know of dropped columns is added to the inputs' notes and warnings.
func Describe(ctx context.Context, store storage.Store, inputs *dataset.Selection, request *spec.Spec, needs Needs) (workdir.Table, error) {
	files, settings := inputs.Files, &request.Settings
	options, err := inputs.Options(settings.Options, needs.Positions)
	if err != nil {
		return workdir.Table{}, err
	}
	var areas []sky.Box
	if needs.Areas {
		areas = inputs.Areas(settings.Choice)
	}
	input, err := describeFiles(ctx, store, files, areas != nil, options, needs.Positions)
	if err != nil {
		return workdir.Table{}, err
	}
	if err := input.AddPathColumns(files, request.Inputs); err != nil {
		return workdir.Table{}, err
	}
	table := workdir.Table{ScanKey: spec.Hash(settings, input, input.Header), Files: files, Input: *input, Ranges: cutRanges(files, request.RangeBytes), Areas: areas}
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
	var stale []string
	if needs.Rows {
		if stale, err = inputs.StaleColumns(input.Columns, settings.Columns, needs.Reserved); err != nil {
			return table, err
		}
	}
	if len(stale) > 0 {
		table.ScanKey = spec.Hash(table.ScanKey, stale)
	}
	kept := settings.Columns
	if needs.LendsPosition && len(kept) > 0 {
		kept = withPosition(input, kept)
		table.Lent = len(kept) - len(settings.Columns)
	}
	table.Rewrite, err = catalog.NewRewrite(input, kept, needs.CSV, stale...)
	if err != nil {
		return table, err
	}
	table.Input.NamesItsColumns = !needs.Rows || len(settings.Columns) > 0
	used := examinedColumns(input, conditions)
	switch {
	case !needs.Rows:
	case table.Rewrite.Keep == nil:
		used = input.AllColumns()
	default:
		used = append(used, table.Rewrite.Keep...)
	}
	err = table.Input.Use(used)
	return table, err
}

// withPosition adds the numbers of any position columns that some names leave out.
func withPosition(input *catalog.Input, names []string) []string {
	for _, index := range input.Position.Indexes() {
		if !slices.ContainsFunc(names, func(name string) bool {
			found, err := column.Find(input.Columns, name)
			return err == nil && found == index
		}) {
			names = append(slices.Clip(names), strconv.Itoa(index+1))
		}
	}
	return names
}

// describeFiles looks at only the largest files if they are known to have the same columns.
func describeFiles(ctx context.Context, store storage.Store, files []storage.Info, areAlike bool, options catalog.Options, wantPosition bool) (*catalog.Input, error) {
	const enough = 2
	if !areAlike || len(files) <= enough {
		return catalog.Describe(ctx, store, files, options, wantPosition)
	}
	bySize := slices.SortedStableFunc(slices.Values(files), func(a, b storage.Info) int { return cmp.Compare(b.Size, a.Size) })
	input, err := catalog.Describe(ctx, store, bySize[:enough], options, wantPosition)
	for i := 0; err == nil && i < len(input.Columns); i++ {
		if hints := &input.Columns[i].Hints; hints.Nulls == column.NoNulls {
			hints.Nulls = "" // the other files may have some
		}
	}
	return input, err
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
