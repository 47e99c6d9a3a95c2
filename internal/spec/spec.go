// Package spec is what a user asks for, and what comes back. Its types are the
// payloads of the workflows and activities, so they stay small and hold no
// credentials.
package spec

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"time"

	"skyshard/internal/storage"
)

// Kind is a kind of job.
type Kind string

// The kinds of job.
const (
	Partition Kind = "partition"
	Bounds    Kind = "bounds"
	Count     Kind = "count"
	Filter    Kind = "filter"
	Match     Kind = "match"
	Pairs     Kind = "pairs"
	Groups    Kind = "groups"
)

// Stage is one of the stages.
type Stage string

// The stages, in order. Only a job that finds close rows has StageMatch.
const (
	StageBounds Stage = "bounds"
	StageMatch  Stage = "match"
	StagePlan   Stage = "plan"
	StageWrite  Stage = "write"
)

// Spec is one request to run a job.
type Spec struct {
	Inputs Inputs `json:"inputs"`
	// RightInputs are those of a match's second table.
	RightInputs Inputs `json:"right_inputs,omitempty"`
	// Checksums are those that some of the input files must have.
	Checksums Checksums `json:"checksums,omitempty"`
	Settings  Settings  `json:"settings"`
	// Output is where the result goes. A job that only prints has none.
	Output string `json:"output,omitempty"`
	// Scratch is a directory of the job's own for its checkpoints, in place of Output.
	Scratch string `json:"scratch,omitempty"`

	// The rest changes how a job runs, never what it produces.

	MaxRejects      RejectLimit `json:"max_rejects,omitempty"`
	RightMaxRejects RejectLimit `json:"right_max_rejects,omitempty"`
	Overwrite       bool        `json:"overwrite,omitempty"`
	DryRun          bool        `json:"dry_run,omitempty"`
	// From forces this stage and those after it to run again.
	From Stage `json:"from,omitempty"`
	// RangeBytes is the most input that one stage 1 activity reads; 0 chooses.
	RangeBytes int64 `json:"range_bytes,omitempty"`
	// Shrink and FanOut are no flags. With them, tests reach on small inputs what a run does on very large ones.
	Shrink Shrink `json:"shrink,omitempty"`
	// FanOut is the most segments that a spill should have; 0 is the default.
	FanOut int `json:"fan_out,omitempty"`
	// HeartbeatTimeout is how long a silent worker keeps an activity; 0 is the default.
	HeartbeatTimeout time.Duration `json:"heartbeat_timeout,omitempty"`
	// Service is the Temporal service, or empty if all runs in one process.
	Service string `json:"service,omitempty"`
	// ServiceID tells services apart, which their addresses do not: every host
	// has a localhost.
	ServiceID string `json:"service_id,omitempty"`
	// Lock is the directory whose lock an embedded run holds.
	Lock string `json:"lock,omitempty"`
	// Command is the command line, for the report.
	Command string `json:"command,omitempty"`
	// Restarts counts the times that the job has found its checkpoints gone.
	Restarts int `json:"restarts,omitempty"`
	// OutputStamp is, after a restart, the one that the job was first prepared with.
	OutputStamp string `json:"output_stamp,omitempty"`
}

// Home is the directory that the job writes in.
func (s *Spec) Home() string {
	if s.Scratch != "" {
		return s.Scratch
	}
	return s.Output
}

// SameRunner reports whether two requests run on one Temporal service, or in
// embedded runs that take one lock.
func (s *Spec) SameRunner(other *Spec) bool {
	if s.ServiceID != "" && other.ServiceID != "" {
		return s.ServiceID == other.ServiceID
	}
	return s.Service == other.Service && s.Lock == other.Lock
}

// RunID is the workflow id of the runs on a directory. It is the same each
// time, which is how Temporal refuses a second live run.
func RunID(home string) string {
	name := unsafeInID.ReplaceAllString(storage.Base(home), "-")
	return "skyshard-" + name[:min(len(name), 40)] + "-" + Hash(home)[:10]
}

var unsafeInID = regexp.MustCompile(`[^A-Za-z0-9]+`)

// Hash is a short fingerprint of values that marshal to JSON.
func Hash(values ...any) string {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(values); err != nil {
		panic(err) // only a type that cannot be marshalled, which is a bug
	}
	return hex.EncodeToString(hash.Sum(nil)[:12])
}

// Shrink divides the sizes of a run's buffers, unless it is 0.
type Shrink int64

// Of returns the size that a buffer has in the run.
func (s Shrink) Of(size int64) int64 { return max(1, size/max(1, int64(s))) }
