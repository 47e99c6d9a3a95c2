package main

import (
	"context"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"skyshard/activities"
	"skyshard/workflows"
)

// watch feeds a run's progress to the console until stop is called.
func watch(ctx context.Context, connection client.Client, id string, console *console) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(console.pollInterval()):
			}
			// A query fails while no worker answers, and the next one may not.
			if now, err := look(ctx, connection, id); err == nil {
				console.update(now)
			}
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}

// snapshot is a run's progress, with what its unfinished activities have done.
type snapshot struct {
	workflows.Progress
	// Retries are the errors of activities that are being retried.
	Retries []string `json:"retries,omitempty"`
}

func look(ctx context.Context, connection client.Client, id string) (*snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	now := new(snapshot)
	if err := query(ctx, connection, id, workflows.ProgressQuery, &now.Progress); err != nil {
		return nil, err
	}
	underWay, err := now.addPending(ctx, connection, id)
	for i := range now.Stages {
		if stage := &now.Stages[i]; !stage.Started.IsZero() && stage.Ended.IsZero() {
			stage.Done = min(stage.Total, stage.Done+underWay)
		}
	}
	return now, err
}

func query(ctx context.Context, connection client.Client, id, name string, answer any) error {
	encoded, err := connection.QueryWorkflow(ctx, id, "", name)
	if err != nil {
		return err
	}
	return encoded.Get(answer)
}

// addPending returns the bytes done by a workflow's running activities and children.
func (s *snapshot) addPending(ctx context.Context, connection client.Client, id string) (bytes int64, err error) {
	description, err := connection.DescribeWorkflowExecution(ctx, id, "")
	if err != nil {
		return 0, err
	}
	for _, pending := range description.GetPendingActivities() {
		var beat activities.Heartbeat
		if converter.GetDefaultDataConverter().FromPayloads(pending.GetHeartbeatDetails(), &beat) == nil {
			bytes += beat.Bytes
		}
		if failure := pending.GetLastFailure(); failure != nil {
			s.Retries = append(s.Retries, failure.GetMessage())
		}
	}
	for _, child := range description.GetPendingChildren() {
		var finished int64
		if err := query(ctx, connection, child.GetWorkflowId(), workflows.BatchBytesQuery, &finished); err != nil {
			return 0, err
		}
		running, err := s.addPending(ctx, connection, child.GetWorkflowId())
		if err != nil {
			return 0, err
		}
		bytes += finished + running
	}
	return bytes, nil
}
