package bounds

import (
	"context"

	"skyshard/internal/job/tasks"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
)

// Union is the rows of several tables, one table after another, as far as planning needs them.
type Union []*Result

// Load is all the rows.
func (u Union) Load() (total plan.Load) {
	for _, table := range u {
		total = total.Plus(table.Total)
	}
	return total
}

// Batches counts those of all the tables.
func (u Union) Batches() (count int) {
	for _, table := range u {
		count += len(table.Batches)
	}
	return count
}

// Region is that of the first table.
func (u Union) Region() sky.Box { return u[0].Region() }

// locate returns a batch's table, its number there, and the rows of the tables before.
func (u Union) locate(batch int) (_ *Result, number int, before plan.Load) {
	for batch >= len(u[0].Batches) {
		batch, before, u = batch-len(u[0].Batches), before.Plus(u[0].Total), u[1:]
	}
	return u[0], batch, before
}

// Before is all the rows of the batches before one.
func (u Union) Before(batch int) plan.Load {
	table, batch, before := u.locate(batch)
	return before.Plus(table.Batches[batch].Before)
}

// EachIndex visits the index of each chunk of a batch, and reads none of its rows.
func (u Union) EachIndex(ctx context.Context, batch int, visit func(shuffle.Index)) error {
	table, batch, _ := u.locate(batch)
	return table.EachIndex(ctx, batch, visit)
}

// BatchItems are the items of a step that works through the batches.
func (u Union) BatchItems(cost tasks.Cost, checkpoint func(batch int) string) tasks.Items {
	return tasks.Items{
		Count: u.Batches(), Cost: cost, Checkpoint: checkpoint,
		Bytes: func(batch int) int64 {
			table, batch, _ := u.locate(batch)
			return table.Batches[batch].Load.Bytes
		},
		Label: func(first, last int) string {
			table, from, _ := u.locate(first)
			return table.BatchItems(cost, nil).Label(from, min(from+last-first, len(table.Batches)-1))
		},
	}
}
