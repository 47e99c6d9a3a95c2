// Package workflows is the orchestration of Skyshard's jobs, and nothing else.
// Each job has a file of its own, and reads as its stages.
//
// Only small references pass through a workflow: plans and lists are in
// checkpoints, so a new run of it carries on wherever the last one stopped.
package workflows

import "skyshard/internal/spec"

// All lists the workflows, for registration.
func All() []any { return []any{Partition, Bounds, Count, Filter, Match, Pairs, Groups, RunBatch} }

// For returns the workflow that runs a kind of job.
func For(kind spec.Kind) any {
	return map[spec.Kind]any{
		spec.Partition: Partition, spec.Bounds: Bounds, spec.Count: Count, spec.Filter: Filter,
		spec.Match: Match, spec.Pairs: Pairs, spec.Groups: Groups,
	}[kind]
}
