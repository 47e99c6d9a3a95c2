package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"skyshard/internal/job"
	"skyshard/internal/rundir"
	"skyshard/internal/shell"
	"skyshard/internal/storage/router"
)

// prunedRun is what prune did with the state of one run, and why.
type prunedRun struct {
	ID     string `json:"id"`
	Output string `json:"output,omitempty"`
	Reason string `json:"reason"`
	Bytes  int64  `json:"bytes"`
}

type pruneResult struct {
	DryRun  bool        `json:"dry_run"`
	Removed []prunedRun `json:"removed"`
	Kept    []prunedRun `json:"kept"`
	// Freed is the size of the removed state.
	Freed int64 `json:"freed_bytes"`
}

const reasonRecent = "recent"

func pruneCommand() *cobra.Command {
	var age time.Duration
	var dryRun, asJSON bool
	command := &cobra.Command{
		Use:   "prune",
		Short: "Remove the history and logs of embedded runs whose outputs are finished or gone",
		Long: "Remove the Temporal history and logs of this user's embedded runs whose outputs are finished or gone.\n" +
			"Outputs are never touched, and the state of a live or unfinished run is always kept.",
		Example: "  starter prune\n  starter prune --older-than 0 --dry-run",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			result, err := prune(command.Context(), age, dryRun)
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(result)
			}
			return printPruned(result)
		},
	}
	flags := command.Flags()
	flags.Var(parsedBy(&age, parseAge, "7d"), "older-than", "only runs that were last active more than `AGE` ago, such as 30d, 12h or 0")
	flags.BoolVar(&dryRun, "dry-run", false, "say what would be removed, and remove nothing")
	flags.BoolVar(&asJSON, "json", false, "print the result as JSON")
	return command
}

func parseAge(typed string) (time.Duration, error) {
	age, err := time.ParseDuration(typed)
	for suffix, unit := range map[string]time.Duration{"d": 24 * time.Hour, "w": 7 * 24 * time.Hour} {
		if number, has := strings.CutSuffix(typed, suffix); has {
			if count, errCount := strconv.ParseFloat(number, 64); errCount == nil && count >= 0 && count <= 10_000 {
				age, err = time.Duration(count*float64(unit)), nil
			}
		}
	}
	if err != nil || age < 0 {
		return 0, errors.New("it must be an age such as 2w, 30d, 12h or 0")
	}
	return age, nil
}

func prune(ctx context.Context, age time.Duration, dryRun bool) (*pruneResult, error) {
	dirs, err := rundir.All()
	if err != nil {
		return nil, err
	}
	result, runner := &pruneResult{DryRun: dryRun, Removed: []prunedRun{}, Kept: []prunedRun{}}, job.NewRunner(router.New())
	for _, dir := range dirs {
		usage, err := dir.Usage()
		if errors.Is(err, fs.ErrNotExist) {
			continue // another prune has taken it
		} else if err != nil {
			return nil, err
		}
		info, _ := dir.Load()
		run := prunedRun{ID: filepath.Base(string(dir)), Output: info.Output, Bytes: usage.Bytes}
		var mayGo bool
		if run.Reason, mayGo = judge(ctx, runner, dir, usage); mayGo && time.Since(usage.Changed) < age {
			run.Reason, mayGo = reasonRecent, false
		}
		if mayGo && !dryRun {
			if err := dir.Remove(ctx, usage); errors.Is(err, rundir.ErrLive) {
				run.Reason, mayGo = string(job.Running), false
			} else if err != nil {
				return nil, err
			}
		}
		if mayGo {
			result.Removed, result.Freed = append(result.Removed, run), result.Freed+run.Bytes
		} else {
			result.Kept = append(result.Kept, run)
		}
	}
	if !dryRun {
		rundir.SweepScratch()
	}
	return result, ctx.Err()
}

// judge says what has become of a run, and whether its state may go. In any doubt it may not.
func judge(ctx context.Context, runner *job.Runner, dir rundir.Dir, usage rundir.Usage) (reason string, mayGo bool) {
	info, isRecorded := dir.Load()
	switch {
	case dir.IsLive():
		return string(job.Running), false
	case !usage.HasHistory:
		return "empty", true
	case !isRecorded:
		return "its record is missing, or is of a later Skyshard", false
	}
	switch status, err := runner.Status(ctx, info.Output); {
	case errors.Is(err, job.ErrNoRun):
		return "vanished", true
	case err != nil:
		return fmt.Sprintf("its output cannot be read: %v", err), false
	default:
		return string(status.State), status.State == job.Finished
	}
}

func printPruned(result *pruneResult) error {
	t, verb, recent := newTable(), "Removed", 0
	if result.DryRun {
		verb = "Would remove"
	}
	for _, run := range result.Removed {
		t.line("%s\t%s\t%s\t%s", verb, size(run.Bytes), cmp.Or(run.Output, run.ID), run.Reason)
	}
	for _, run := range result.Kept {
		if run.Reason == reasonRecent {
			recent++
		} else {
			t.line("Kept\t%s\t%s\t%s", size(run.Bytes), cmp.Or(run.Output, run.ID), run.Reason)
		}
	}
	t.line("%s the state of %s, %s in all.", verb, english.Plural(len(result.Removed), "run", ""), size(result.Freed))
	if recent > 0 {
		t.line("Kept that of %s, which this removes too: %s", english.Plural(recent, "more recent run", ""), shell.Starter("prune", "--older-than", "0"))
	}
	return t.Flush()
}
