package job

import (
	"context"
	"slices"
	"sync/atomic"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/match"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/workdir"
	"skyshard/internal/job/write"
	"skyshard/internal/output/formats"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// matching builds the stages that come before the result of a job that finds close rows.
type matching struct {
	*Attempt
	sides map[spec.Side]*stages
	stage func(context.Context) (*match.Stage, error)
	// built is the stage, once there is one.
	built atomic.Pointer[match.Stage]
}

func newMatching(a *Attempt) *matching {
	m := &matching{Attempt: a, sides: map[spec.Side]*stages{}}
	shared := once(m.newPlanning)
	for table, side := range a.job.Spec.Sides() {
		m.sides[side] = &stages{
			Reading:  once(func(ctx context.Context) (*bounds.Stage, error) { return m.newSideReading(ctx, side) }),
			Planning: shared,
			Writing:  once(func(ctx context.Context) (*write.Stage, error) { return m.newLanes(ctx, table, side) }),
		}
	}
	m.stage = once(m.newStage)
	return m
}

// Matching returns the stage that finds close rows.
func (a *Attempt) Matching(ctx context.Context) (*match.Stage, error) {
	if a.matching == nil {
		return nil, fault.Permanentf("the job finds no close rows")
	}
	return a.matching.stage(ctx)
}

// release gives up the memory that finding close rows took, if the job did.
func (m *matching) release() {
	if m != nil && m.built.Load() != nil {
		m.built.Load().Release()
	}
}

// readingOrder lists the sides. If the last has Areas, only its files near the first's rows are read.
func readingOrder(job *workdir.Record) (sides []spec.Side, narrowsLast bool) {
	if job.Right == nil {
		return job.Spec.Sides(), false
	}
	// Every left row is in a left or an anti join.
	mayNarrowLeft := job.Table.Areas != nil && (job.Spec.Settings.Join == "" || job.Spec.Settings.Join == spec.Inner)
	if mayNarrowLeft && job.Table.Bytes() > job.Right.Bytes() {
		return []spec.Side{spec.Right, spec.Left}, true
	}
	return job.Spec.Sides(), job.Right.Areas != nil
}

func (m *matching) newSideReading(ctx context.Context, side spec.Side) (*bounds.Stage, error) {
	part := m.job.OfSide(side)
	stage := m.readingOf(part, bounds.Options{Where: part.Spec.Settings.Where, Frame: sky.ICRS, Output: formats.Columns, Locates: true, MayBeEmpty: true})
	order, narrowsLast := readingOrder(m.job)
	if !narrowsLast || side == order[0] {
		return stage, nil
	}
	other, err := m.sides[order[0]].Rows(ctx)
	if err != nil {
		return nil, err
	}
	stage.Table = bounds.Narrowed(&part.Table, &other.Tally.Footprint, part.Spec.Settings.Radius)
	return stage, nil
}

func (m *matching) newPlanning(ctx context.Context) (*planning.Stage, error) {
	// A join jumps about in a cell's rows, and is fastest if those stay in the processor's cache.
	const cellBytes = 48 << 20
	request, cellRows := &m.job.Spec, int64(250_000)
	if m.job.Table.Areas != nil && (m.job.Right == nil || m.job.Right.Areas != nil) {
		// Rows that are read where they lie come in order, and it costs more to open their files for each cell.
		cellRows = 700_000
	}
	// The margin is a little wider than the radius, so that rounding loses no pair.
	margin := sky.Margin{Degrees: min(180, request.Settings.Radius*(1+1e-6)+1e-10)}
	stage := &planning.Stage{
		Store: m.runner.store, Buffers: &m.runner.buffers, Dir: m.job.OfSide(spec.Left).PlanDir(), Shrink: request.Shrink,
		Settings: &spec.Settings{Frame: sky.ICRS, Margin: margin, Overload: spec.Split}, Format: formats.Pixels,
		Limits: plan.Limits{Bytes: float64(request.Shrink.Of(cellBytes)), Rows: float64(request.Shrink.Of(cellRows))},
	}
	for _, side := range request.Sides() {
		rows, err := m.sides[side].Rows(ctx)
		if err != nil {
			return nil, side.Reword(err)
		}
		stage.Bounds = append(stage.Bounds, rows)
	}
	return stage, nil
}

// typedTable describes a side's rows as they are joined. For a result in text, every field keeps its spelling.
func (m *matching) typedTable(rows *bounds.Result) *catalog.Table {
	if !m.format.Verbatim() {
		return formats.Columns.NewCodec(*rows.Table(), rows.Tally.Evidence, &m.job.Spec.Settings).Table()
	}
	table := *rows.Table()
	table.Columns = nil
	for _, c := range rows.Table().Columns {
		table.Columns = append(table.Columns, column.Column{Name: c.Name, Unit: c.Unit, Type: column.String})
	}
	return &table
}

func (m *matching) newLanes(ctx context.Context, table int, side spec.Side) (*write.Stage, error) {
	rows, err := m.sides[side].Rows(ctx)
	if err != nil {
		return nil, err
	}
	whole, err := m.sides[side].plan(ctx)
	if err != nil {
		return nil, err
	}
	part, err := whole.OfTable(ctx, table, side == spec.Right || m.job.Right == nil)
	if err != nil {
		return nil, err
	}
	return write.ToLanes(write.Config{
		Store: m.runner.store, Buffers: &m.runner.buffers, Job: m.job.OfSide(side), Lease: m.lease, Bounds: rows, Columns: m.typedTable(rows).Columns,
	}, part), nil
}

func (m *matching) newStage(ctx context.Context) (*match.Stage, error) {
	lanes := map[spec.Side]*write.Stage{}
	for _, side := range m.job.Spec.Sides() {
		var err error
		if lanes[side], err = m.sides[side].Writing(ctx); err != nil {
			return nil, err
		}
	}
	m.built.Store(match.New(match.Config{
		Store: m.runner.store, Dir: m.job.LinkDir(), Settings: &m.job.Spec.Settings, Shrink: m.job.Spec.Shrink,
		Plan: lanes[spec.Left].Plan(), Left: lanes[spec.Left], Right: lanes[spec.Right],
	}))
	// The join has memory of its own, and needs little of what sorting took.
	m.runner.buffers.Clear()
	return m.built.Load(), nil
}

// newReading returns stage 1 of the result.
func (m *matching) newReading(ctx context.Context) (*bounds.Stage, error) {
	producer, err := m.stage(ctx)
	if err != nil {
		return nil, err
	}
	table := catalog.Table{Format: catalog.Parquet, Columns: slices.Clone(producer.Columns), Position: m.typedTable(producer.Left.Bounds).Position}
	if m.format.Verbatim() {
		for i, c := range table.Columns {
			table.Columns[i] = column.Column{Name: c.Name, Unit: c.Unit}
		}
		table.Format, table.Dialect, table.Header = catalog.Text, new(text.CSV()), text.CSVHeader(table.Columns)
	}
	result := m.job.OfResult()
	result.Table = workdir.Table{Input: catalog.Input{Table: table, First: "the result"}, Rewrite: catalog.Rewrite{Table: table}}
	if input := &result.Table.Input; m.format.Verbatim() {
		input.Found, input.Sexagesimal = table.Columns, m.job.Table.Input.Sexagesimal
		input.Warnings = result.Table.Rewrite.TextWarnings(input)
	}
	stage, err := m.Attempt.newReading(result)
	stage.Producer, stage.Where, stage.MayBeEmpty = producer, nil, true
	return stage, err
}
