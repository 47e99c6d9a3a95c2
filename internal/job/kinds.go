package job

import (
	"context"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/workdir"
	"skyshard/internal/job/write"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/spec"
)

// kind is what one kind of job needs of the stages. Its workflow is in package workflows.
type kind struct {
	needsPositions bool
	// countsOnly counts the rows that meet each condition, and filters none.
	countsOnly bool
	// plans means that the job has stage 2, and a cap.
	plans bool
	// arrange adapts the output format that was asked for. It and newWriting are
	// nil for a job that only prints what stage 1 finds.
	arrange    func(output.Format) output.Format
	newWriting func(context.Context, *Attempt, write.Config) (*write.Stage, error)
}

func kindOf(settings *spec.Settings) (kind, error) {
	switch settings.Kind {
	case spec.Partition, spec.Match, spec.Pairs, spec.Groups:
		return kind{needsPositions: true, plans: true, arrange: asCells, newWriting: writeCells}, nil
	case spec.Bounds:
		return kind{needsPositions: true}, nil
	case spec.Count:
		return kind{countsOnly: true}, nil
	case spec.Filter:
		return kind{arrange: asParts, newWriting: writeParts}, nil
	}
	return kind{}, fault.Usagef("unknown kind of job %q", settings.Kind)
}

func asCells(format output.Format) output.Format { return format }

func writeCells(ctx context.Context, attempt *Attempt, config write.Config) (*write.Stage, error) {
	plan, err := attempt.plan(ctx)
	if err != nil {
		return nil, err
	}
	return write.ToCells(ctx, config, plan)
}

func asParts(format output.Format) output.Format { return output.InParts(format) }

func writeParts(_ context.Context, _ *Attempt, config write.Config) (*write.Stage, error) {
	return write.ToParts(config), nil
}

func (k kind) hasOutput() bool { return k.arrange != nil }

// needs is what the job, and any output format that it names, need of the rows.
func (k kind) needs(settings *spec.Settings) bounds.Needs {
	needs := bounds.Needs{Positions: k.needsPositions, Rows: k.hasOutput(), Areas: settings.Kind.FindsCloseRows()}
	if named, err := formats.Named(settings.Format); err == nil {
		needs.RowNeeds = named.RowNeeds()
	}
	return needs
}

// formatOf returns nil for a job that has no output.
func (k kind) formatOf(job *workdir.Record) (output.Format, error) {
	if !k.hasOutput() {
		return nil, nil
	}
	// The result of a match is text only if both its tables are.
	table := &job.Table.Rewrite.Table
	if job.Right != nil && table.Format == catalog.Text {
		table = &job.Right.Rewrite.Table
	}
	format, err := formats.For(job.Spec.Settings.Format, table)
	if err != nil {
		return nil, err
	}
	return k.arrange(format), nil
}

// HasOutput reports whether a request writes an output, and does not only print.
func HasOutput(request *spec.Spec) bool {
	kind, _ := kindOf(&request.Settings)
	return kind.hasOutput() && !request.DryRun
}

// Validate finds the faults in some settings that need no look at the input.
func Validate(settings *spec.Settings) error {
	kind, err := kindOf(settings)
	if err != nil {
		return err
	}
	if err := settings.Validate(); err != nil {
		return err
	}
	if kind.plans && settings.MaxSize <= 0 {
		return fault.Usagef("--max-size must be more than 0")
	}
	if settings.Format == "" {
		return output.Grid{}.CheckSettings(settings)
	}
	format, err := formats.Named(settings.Format)
	if err != nil {
		return err
	}
	return format.CheckSettings(settings)
}

// Formats lists the output formats that a job with some settings can write.
func Formats(settings spec.Settings) []spec.Format {
	return slices.DeleteFunc(formats.Names(), func(name spec.Format) bool {
		settings.Format = name
		return Validate(&settings) != nil
	})
}
