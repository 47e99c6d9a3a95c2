package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"
	"google.golang.org/protobuf/types/known/durationpb"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
	"skyshard/service"
)

// builtWorker hands the isolated test its worker, since building may need to download modules.
const builtWorker = "SKYSHARD_TEST_WORKER"

func TestADeployedClusterOutlivesNetworkPartitions(t *testing.T) {
	if !testkit.Isolated() {
		testkit.NeedNamespaces(t)
		for _, program := range []string{"pg_createcluster", "javac", "mvn"} {
			testkit.Need(t, program)
		}
		testkit.Install(t, "hdfs")
		testkit.Install(t, "temporal")
		binary, err := workerBinary()
		require.NoError(t, err)
		testkit.Isolate(t, builtWorker+"="+binary)
		return
	}
	network := testkit.NewNetwork(t)
	hdfs := testkit.StartHDFS(t, "--address", testkit.Hub, "--block-size", "256k")
	address := testkit.StartTemporal(t, testkit.Hub)
	connection := registerNamespace(t, address)
	newUser(t).succeeds(words("sample hdfs:///in --rows 600000 --files 3")...)

	for _, format := range []struct{ name, flags string }{{"text", "--max-size 400KiB"}, {"hats", "--format hats --max-rows 20000"}} {
		t.Run(format.name, func(t *testing.T) {
			command := words("run hdfs:///in --margin 10arcmin --range-size 256KiB " + format.flags)
			local := newUser(t)
			local.succeeds(append(command, "--out", "out")...)

			output := hdfs.URL + "/" + format.name + "/out"
			d := &deployment{cluster: &cluster{user: newUser(t), address: address}, connection: connection, id: spec.RunID(output)}
			d.env = []string{"TEMPORAL_ADDRESS=" + address, "HADOOP_USER_NAME=root"}
			for range 3 {
				d.addHost(network.AddHost(t), "--slots", "2", "--allow", "hdfs:///in", output)
			}
			d.run = d.start(append(command, "--out", output, "--heartbeat-timeout", "5s")...)
			lost := []string{
				d.partition(0, "ScanRange"),
				d.partition(1, "SampleRows", "CountCells"),
				d.partition(2, "WriteCells"),
			}
			d.run.exits(0)
			// Draining lets the attempts that were cut off run to their end before the output is read.
			for _, worker := range d.workers {
				worker.signal(syscall.SIGTERM)
			}
			for _, worker := range d.workers {
				worker.exits(0)
			}

			completed := d.completedAttempts()
			for i, host := range d.hosts {
				retry := completed[lost[i]]
				assert.Equal(t, enums.TIMEOUT_TYPE_HEARTBEAT, retry.GetLastFailure().GetTimeoutFailureInfo().GetTimeoutType(), "activity %s: %v", lost[i], retry)
				assert.False(t, isOn(host, retry.GetIdentity()), "%s completed an activity while cut off", host.Name)
				count := 0
				for _, attempt := range completed {
					if isOn(host, attempt.GetIdentity()) {
						count++
					}
				}
				assert.Positive(t, count, "%s completed no activity", host.Name)
			}
			jobtest.RequireSame(t, jobtest.Files(t, local.path("out")), jobtest.Files(t, output))
			d.succeeds("verify", output)
			_, err := router.New().Stat(t.Context(), output+"/_work")
			assert.ErrorIs(t, err, fs.ErrNotExist, "a late attempt left its directories behind")
		})
	}
}

// registerNamespace waits for a new service to have the default namespace, and connects to it.
func registerNamespace(t *testing.T, address string) (connection client.Client) {
	eventually(t, "Temporal to answer", func() bool {
		var err error
		connection, err = service.DialEmbedded(t.Context(), address, zap.NewNop())
		return err == nil
	})
	t.Cleanup(connection.Close)
	eventually(t, "the namespace to be served", func() bool {
		// This fails while the service starts, and again once it has worked.
		_, _ = connection.WorkflowService().RegisterNamespace(t.Context(), &workflowservice.RegisterNamespaceRequest{
			Namespace: client.DefaultNamespace, WorkflowExecutionRetentionPeriod: durationpb.New(24 * time.Hour),
		})
		_, err := connection.DescribeTaskQueue(t.Context(), "skyshard", enums.TASK_QUEUE_TYPE_ACTIVITY)
		return err == nil
	})
	return connection
}

// deployment is one run on a cluster whose workers each have a host.
type deployment struct {
	*cluster
	connection client.Client
	hosts      []*testkit.Host
	id         string
	run        *process
}

// addHost starts a worker on a host that has only the program and Hadoop's configuration.
func (d *deployment) addHost(host *testkit.Host, args ...string) {
	host.Install(d, os.Getenv(builtWorker))
	host.Install(d, os.Getenv("HADOOP_CONF_DIR"))
	line := host.Command(d, os.Getenv(builtWorker), args...)
	worker := d.spawn(line[0], line[1:]...)
	worker.says("Started Worker")
	seen := fmt.Sprintf("/proc/%d/root", worker.Process.Pid)
	require.FileExists(d, filepath.Join(seen, os.Getenv(builtWorker)))
	require.NoDirExists(d, filepath.Join(seen, d.dir), "the worker shares the test's disk")
	d.hosts, d.workers = append(d.hosts, host), append(d.workers, worker)
	d.Cleanup(func() {
		if d.Failed() {
			d.Logf("the log of %s:\n%s", host.Name, &worker.stderr)
		}
	})
}

// isOn reports whether a worker's identity, PID@HOST@, names a host.
func isOn(host *testkit.Host, identity string) bool {
	return strings.Contains(identity, "@"+host.Name+"@")
}

// partition cuts a worker off while it holds an activity of one of the types,
// until another worker has done that activity. It returns the activity's id.
func (d *deployment) partition(worker int, types ...string) (lost string) {
	host := d.hosts[worker]
	held := func() []*workflowpb.PendingActivityInfo {
		return slices.DeleteFunc(d.pending(), func(activity *workflowpb.PendingActivityInfo) bool {
			return activity.GetState() != enums.PENDING_ACTIVITY_STATE_STARTED || !isOn(host, activity.GetLastWorkerIdentity()) ||
				!slices.Contains(types, activity.GetActivityType().GetName())
		})
	}
	// A result may get out just before the link goes down; the cut is then made again.
	for lost == "" {
		eventually(d.T, fmt.Sprint(host.Name, " to hold one of ", types), func() bool {
			select {
			case <-d.run.ended:
				require.FailNow(d, "the run ended too soon", "%s was not cut off in %v\n%s", host.Name, types, &d.run.stderr)
			default:
			}
			return strings.Contains(d.workers[worker].stderr.String(), "Activity finished.") && len(held()) > 0
		})
		host.Disconnect(d)
		lost = d.awaitRetry(held())
		host.Reconnect(d)
	}
	return lost
}

// awaitRetry waits for all the activities to complete, and returns the id of
// one that took a later attempt to do so, if any did.
func (d *deployment) awaitRetry(activities []*workflowpb.PendingActivityInfo) (id string) {
	eventually(d.T, "the activities of a worker that is cut off to complete", func() bool {
		return !slices.ContainsFunc(d.pending(), func(pending *workflowpb.PendingActivityInfo) bool {
			return slices.ContainsFunc(activities, func(held *workflowpb.PendingActivityInfo) bool {
				return held.GetActivityId() == pending.GetActivityId()
			})
		})
	})
	// The history lags behind while a workflow task is stuck on the same worker, and the logs do not.
	for line := range strings.Lines(d.logs()) {
		var entry struct {
			Msg, ActivityID string
			Attempt         int32
		}
		if json.Unmarshal([]byte(line), &entry) != nil || entry.Msg != "Activity finished." {
			continue
		}
		for _, held := range activities {
			if entry.ActivityID == held.GetActivityId() && entry.Attempt > held.GetAttempt() {
				return entry.ActivityID
			}
		}
	}
	return ""
}

// pending returns the run's activities that have not completed; there are none before it starts.
func (d *deployment) pending() []*workflowpb.PendingActivityInfo {
	description, err := d.connection.DescribeWorkflowExecution(d.Context(), d.id, "")
	if !isNotFound(err) {
		require.NoError(d, err)
	}
	return description.GetPendingActivities()
}

// completedAttempts returns the attempt that completed each activity in the run's history, by activity id.
func (d *deployment) completedAttempts() map[string]*historypb.ActivityTaskStartedEventAttributes {
	attempts, events := map[string]*historypb.ActivityTaskStartedEventAttributes{}, d.history(d.id).GetEvents()
	for _, event := range events {
		if completed := event.GetActivityTaskCompletedEventAttributes(); completed != nil {
			scheduled := events[completed.GetScheduledEventId()-1].GetActivityTaskScheduledEventAttributes()
			attempts[scheduled.GetActivityId()] = events[completed.GetStartedEventId()-1].GetActivityTaskStartedEventAttributes()
		}
	}
	return attempts
}
