// Package jobtest runs jobs without Temporal, for the many tests that are about
// what a job produces and not how it is orchestrated.
package jobtest

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"skyshard/internal/job"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
	"skyshard/internal/verify"
)

// Request returns a partition with the command line's defaults and a new output.
func Request(t testing.TB, inputs ...string) spec.Spec {
	return spec.Spec{
		Inputs: inputs, Output: filepath.Join(testkit.TempDir(t), "out"),
		Settings: spec.Settings{Kind: spec.Partition, Frame: sky.ICRS, MaxSize: spec.DefaultMaxSize, Overload: spec.Split},
	}
}

// Run takes a job through the workflow's steps, with some tasks at once and no retries.
func Run(ctx context.Context, store storage.Store, request spec.Spec, workers int) (*spec.Result, error) {
	runner := job.NewRunner(store)
	prepared, err := runner.Prepare(ctx, request)
	if err != nil || prepared.Finished != nil {
		return finished(prepared), err
	}
	d := driver{ctx, runner, prepared.Ref, workers}
	if err := d.stages(request); err != nil {
		return nil, err
	}
	return runner.Finish(ctx, d.ref, nil)
}

func finished(prepared *spec.Prepared) *spec.Result {
	if prepared == nil {
		return nil
	}
	return prepared.Finished
}

type driver struct {
	ctx     context.Context
	runner  *job.Runner
	ref     spec.Ref
	workers int
}

func (d driver) stages(request spec.Spec) error {
	err := d.fanOut(spec.ScanRanges, 0)
	if err == nil {
		_, err = d.runner.MergeBounds(d.ctx, d.ref)
	}
	if err == nil && request.Settings.Kind == spec.Filter {
		return d.fanOut(spec.WriteCells, 0)
	}
	if err != nil || request.Settings.Kind != spec.Partition {
		return err
	}
	err = d.fanOut(spec.SampleRows, 0)
	for round, final := 0, false; err == nil && !final; round++ {
		if final, err = d.runner.RefinePlan(d.ctx, d.ref, round); err == nil && !final {
			err = d.fanOut(spec.CountCells, round)
		}
	}
	if err != nil || request.DryRun {
		return err
	}
	if err := d.fanOut(spec.AssignRows, 0); err != nil {
		return err
	}
	return d.fanOut(spec.WriteCells, 0)
}

func (d driver) fanOut(name spec.StepName, round int) error {
	step := spec.Step{Ref: d.ref, Name: name, Round: round}
	for from := 0; ; {
		page, err := d.runner.Pending(d.ctx, step, from)
		if err != nil {
			return err
		}
		tasks, failed := errgroup.WithContext(d.ctx)
		tasks.SetLimit(d.workers)
		for _, task := range page.Tasks {
			tasks.Go(func() error {
				if failed.Err() != nil {
					return nil //nolint:nilerr // the first error is the one reported
				}
				return d.runner.Do(d.ctx, step, task, new(job.Progress))
			})
		}
		if from, err = page.Next, tasks.Wait(); err != nil || from == 0 {
			return err
		}
	}
}

// Must runs a job that has to succeed and verify, and returns its manifest.
func Must(t testing.TB, request spec.Spec) *manifest.Manifest {
	t.Helper()
	_, err := Run(t.Context(), router.New(), request, 2)
	require.NoError(t, err)
	return Verified(t, request.Output)
}

// Verified requires that an output verifies, and returns its manifest.
func Verified(t testing.TB, output string) *manifest.Manifest {
	t.Helper()
	report, err := verify.Run(t.Context(), router.New(), output)
	require.NoError(t, err)
	require.Empty(t, report.Problems)
	m, err := manifest.Read(t.Context(), router.New(), output)
	require.NoError(t, err)
	return m
}

// Files returns the content of every file of an output, by path, leaving out
// the report, which has times, and the manifest, which names the inputs.
func Files(t testing.TB, output string) map[string]string {
	t.Helper()
	files, store := map[string]string{}, router.New()
	require.NoError(t, storage.Walk(t.Context(), store, output, func(entry storage.Info) bool {
		if path, _ := storage.Rel(output, entry.Location); !entry.IsDir && path != manifest.Report && !strings.HasSuffix(path, manifest.Name) {
			content, err := storage.ReadFile(t.Context(), store, entry.Location)
			require.NoError(t, err)
			files[path] = string(content)
		}
		return true
	}))
	return files
}

// RequireSame compares two sets of Files, without printing them.
func RequireSame(t testing.TB, want, got map[string]string, context ...any) {
	t.Helper()
	for path, content := range got {
		if other, found := want[path]; !found || other != content {
			require.Fail(t, path+" is extra or differs", context...)
		}
	}
	require.Equal(t, len(want), len(got), context...)
}
