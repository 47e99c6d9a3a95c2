package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/job/dataset"
	"skyshard/internal/job/mirror"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// listInputs finds the files that hold the rows of a request's inputs.
func (r *Runner) listInputs(ctx context.Context, request *spec.Spec, ownsOutput bool) (dataset.Selection, error) {
	inputs, err := r.expandInputs(ctx, request, ownsOutput)
	if errors.Is(err, storage.ErrNoFiles) {
		// An output that has only just been started holds no files yet.
		err = cmp.Or(dataset.CheckFinished(ctx, r.store, inputs.Hidden), err)
	}
	if err != nil {
		return dataset.Selection{}, err
	}
	// The job's own scratch directory may lie among the inputs.
	inputs.Hidden = slices.DeleteFunc(inputs.Hidden, func(dir string) bool { return storage.Dir(dir) == request.Home() })
	selection, err := dataset.Select(ctx, r.store, request.Inputs, inputs)
	for i, file := range selection.Files {
		selection.Files[i].Checksum = request.Checksums[file.Location]
	}
	return selection, err
}

// expandInputs expands a request's inputs, none of which may lie under its output.
//
// A wildcard can come to match what the job itself writes. If ownsOutput is
// set, those files are left out, so that the same command can resume or
// overwrite. Otherwise they are another job's rows, which would be replaced
// while they are read.
func (r *Runner) expandInputs(ctx context.Context, request *spec.Spec, ownsOutput bool) (storage.Inputs, error) {
	inputs, err := storage.Expand(ctx, r.store, request.Inputs)
	if isMissing(err) && request.Service != "" && slices.ContainsFunc(request.Inputs, storage.IsLocal) {
		err = fmt.Errorf("%w; %s", err, sharedStorageAdvice)
	}
	if err != nil || request.Output == "" {
		return inputs, err
	}
	output, err := storage.Resolve(ctx, r.store, request.Output)
	if err != nil {
		return inputs, err
	}
	if err := r.checkApart(ctx, request, inputs, output); err != nil {
		return inputs, err
	}
	var outside []storage.Info
	realDirs := map[string]string{}
	for _, file := range inputs.Files {
		dir := storage.Dir(file.Location)
		if realDirs[dir] == "" {
			if realDirs[dir], err = storage.Resolve(ctx, r.store, dir); err != nil {
				return inputs, err
			}
		}
		if _, inside := storage.Rel(output, realDirs[dir]); !inside {
			outside = append(outside, file)
		} else if !ownsOutput {
			return inputs, errInputInOutput(file.Location, request)
		}
	}
	if len(outside) == 0 {
		return inputs, errInputInOutput(inputs.Files[0].Location, request)
	}
	if own := len(inputs.Files) - len(outside); own > 0 {
		inputs.Notes = append(inputs.Notes, fmt.Sprintf("Skipped %s of this run's own output, which a wildcard matches.", english.Plural(own, "file", "")))
	}
	inputs.Files = outside
	return inputs, nil
}

// checkApart refuses an output within a directory that is read whole, and an
// input that is named, or linked to, within the output.
func (r *Runner) checkApart(ctx context.Context, request *spec.Spec, inputs storage.Inputs, realOutput string) error {
	errOutputInInput := func(input string) error {
		return fault.Permanentf("the output %s is inside the input %s; choose another --out", request.Output, input)
	}
	for _, pattern := range request.Inputs {
		if storage.GlobCovers(pattern, storage.Join(request.Output, "cells/0.csv")) {
			return errOutputInInput(pattern)
		}
	}
	for i, input := range slices.Concat(inputs.Trees, inputs.Roots) {
		realInput, err := storage.Resolve(ctx, r.store, input)
		if err != nil {
			return err
		}
		if _, inside := storage.Rel(realInput, realOutput); inside && i < len(inputs.Trees) {
			return errOutputInInput(input)
		}
		if _, inside := storage.Rel(realOutput, realInput); inside {
			return errInputInOutput(input, request)
		}
	}
	return nil
}

func errInputInOutput(input string, request *spec.Spec) error {
	return fault.Permanentf("the input %s is inside the output %s; choose another --out", input, request.Output)
}

// checkReadMes verifies those that have a checksum. They say how rows are read, and no scan comes to them.
func (r *Runner) checkReadMes(ctx context.Context, request *spec.Spec) error {
	for _, location := range slices.Sorted(maps.Keys(request.Checksums)) {
		name := strings.ToLower(storage.Base(location))
		if stem, _, _ := strings.Cut(name, "."); stem != "readme" && location != request.Settings.Readme {
			continue
		}
		if err := mirror.Verify(ctx, r.store, location, checksum.Published(request.Checksums[location])); err != nil && !isMissing(err) {
			return fmt.Errorf("%s: %w", location, err)
		}
	}
	return nil
}

// checkInputs fails if the inputs are not the files that the job started with.
func (r *Runner) checkInputs(ctx context.Context, job *workdir.Record) error {
	for _, side := range job.Spec.Sides() {
		if err := r.checkTable(ctx, new(job.Spec.OfSide(side)), job.TableOf(side)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) checkTable(ctx context.Context, request *spec.Spec, table *workdir.Table) error {
	inputs, err := r.listInputs(ctx, request, true)
	now := workdir.Table{Files: inputs.Files}
	if err == nil {
		now.Companions, err = storage.StatAll(ctx, r.store, table.Input.Companions)
	}
	if isMissing(err) {
		return fault.Mark(fault.InputChanged, fmt.Errorf("the inputs changed during the run: %w", err))
	}
	if err != nil {
		return err
	}
	if changes := inputChanges(table.Sources(), now.Sources()); len(changes) > 0 {
		return fault.Mark(fault.InputChanged, fmt.Errorf("the inputs changed during the run: %s", strings.Join(changes, ", ")))
	}
	return nil
}
