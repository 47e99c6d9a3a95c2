package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
	"skyshard/service"
)

// cluster is a server and workers, each a process.
type cluster struct {
	*user
	server  *process
	address string
	workers []*process
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{user: newUser(t), address: ":0"}
	c.serve()
	c.env = []string{"TEMPORAL_ADDRESS=" + c.address}
	return c
}

func (c *cluster) serve() {
	c.server = c.start("serve", "--ui-port", "0", "--port", c.address[strings.Index(c.address, ":")+1:])
	c.address = c.server.says(`Temporal service: (127.0.0.1:\d+)\n`)
}

func (c *cluster) addWorker(args ...string) *process {
	binary, err := workerBinary()
	require.NoError(c, err)
	worker := c.spawn(binary, args...)
	c.workers = append(c.workers, worker)
	return worker
}

func (c *cluster) logs() (all string) {
	for _, worker := range c.workers {
		all += worker.stderr.String()
	}
	return all
}

func (c *cluster) awaitActivities(activity string, count int) {
	eventually(c.T, activity, func() bool { return finished(c.logs(), activity) >= count })
}

func (c *cluster) client() client.Client {
	connection, err := service.DialEmbedded(c.Context(), c.address, zap.NewNop())
	require.NoError(c, err)
	c.Cleanup(connection.Close)
	return connection
}

func (c *cluster) history(id string) *historypb.History {
	history := new(historypb.History)
	for events := c.client().GetWorkflowHistory(c.Context(), id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		require.NoError(c, err)
		history.Events = append(history.Events, event)
	}
	return history
}

func TestAClusterOnHDFSOutlivesItsMachines(t *testing.T) {
	hdfs, c := testkit.StartHDFS(t, "--block-size", "256k"), startCluster(t)
	local := &user{T: t, dir: c.dir, state: t.TempDir()}
	local.succeeds(words("sample hdfs:///in --rows 600000 --files 3")...)
	flags := words("run hdfs:///in --max-size 400KiB --margin 10arcmin --range-size 256KiB --heartbeat-timeout 3s")
	local.succeeds(append(flags, "--out", "undisturbed")...)

	var live [3]*process
	replace := func(slot int) {
		if live[slot] != nil {
			live[slot].kill()
		}
		live[slot] = c.addWorker("--slots", "2", "--allow", "hdfs:///in", hdfs.URL+"/out")
	}
	for slot := range live {
		replace(slot)
		live[slot].says("Started Worker")
	}
	run := c.start(append(flags, "--out", hdfs.URL+"/out")...)
	eventually(t, "every worker to scan", func() bool {
		return min(finished(live[0].stderr.String(), "ScanRange"), finished(live[1].stderr.String(), "ScanRange"), finished(live[2].stderr.String(), "ScanRange")) > 0
	})
	replace(0)
	c.awaitActivities("SampleRows", 2)
	replace(1)
	c.awaitActivities("CountCells", 2)
	c.server.kill()
	c.serve()

	c.awaitActivities("AssignRows", 2)
	retried := func() int {
		return len(regexp.MustCompile(`"ActivityType":"AssignRows","Attempt":[2-9]`).FindAllString(c.logs(), -1))
	}
	before := retried()
	for _, worker := range live[:2] {
		worker.signal(syscall.SIGSTOP)
	}
	hdfs.Do(t, "stop-datanode")
	eventually(t, "a frozen worker's task to be retried", func() bool { return retried() > before })
	for _, worker := range live[:2] {
		worker.signal(syscall.SIGCONT)
	}
	c.awaitActivities("WriteCells", 2)
	replace(2)

	run.exits(0)
	for _, worker := range live {
		worker.signal(syscall.SIGTERM)
		worker.exits(0)
	}
	jobtest.RequireSame(t, jobtest.Files(t, c.path("undisturbed")), jobtest.Files(t, hdfs.URL+"/out"))
	for file := range jobtest.Verified(t, hdfs.URL+"/out").CellFiles() {
		info, err := router.New().Stat(t.Context(), hdfs.URL+"/out/"+file.Path)
		require.NoError(t, err)
		require.LessOrEqual(t, info.Size, info.BlockSize)
	}
	assert.Contains(t, c.succeeds("cone", hdfs.URL+"/out", "--at", "80.9,-69.8", "--radius", "1arcmin"), "id,ra,dec")
}

func TestRunsOnAService(t *testing.T) {
	bucket, c := testkit.StartS3(t), startCluster(t)
	c.succeeds(words("sample in --rows 20000")...)
	command := words("run in --max-size 200KiB --out", bucket+"/out")

	detached := c.start(append(command, "--detach")...).exits(0)
	id := strings.TrimSpace(detached.stdout.String())
	assert.Contains(t, detached.stderr.String(), "no worker is on task queue")
	assert.Contains(t, c.fails(1, command...), "is being written by a live run")

	worker := c.addWorker("--metrics", "127.0.0.1:0", "--allow", c.path("in"), "--allow", bucket, c.path("unshared"))
	eventually(t, "the run to finish", func() bool { return c.json("status", id)["state"] == "finished" })
	want := jobtest.Files(t, bucket+"/out")
	assert.Contains(t, c.succeeds(command...), "already complete")
	eventually(t, "the run to be listed", func() bool {
		return regexp.MustCompile(id + ` +finished .* s3://stars/out`).MatchString(c.succeeds("list"))
	})

	t.Run("a worker keeps to what it is allowed", func(*testing.T) {
		assert.Contains(t, c.fails(1, "run", example(), "--out", bucket+"/other"), "outside what this worker may touch (worker --allow)")
		assert.Contains(t, c.fails(1, words("run in --out forbidden")...), "outside what this worker may touch")
		assert.NoDirExists(t, c.path("forbidden"))
		assert.Contains(t, c.fails(1, "run", "unshared/stars.csv", "--out", bucket+"/other"), "storage must be shared")
	})
	t.Run("counting needs scratch space", func(*testing.T) {
		assert.Contains(t, c.fails(2, "count", "in"), "--scratch")
		assert.EqualValues(t, 20000, c.json("count", "in", "--scratch", bucket)["rows"])
	})
	t.Run("groups are those of an embedded run", func(*testing.T) {
		c.succeeds(words("groups in --radius 5arcmin --format hats --out", bucket+"/grouped")...)
		alone := newUser(t)
		alone.succeeds(words("groups --radius 5arcmin --format hats --out out", c.path("in"))...)
		jobtest.RequireSame(t, jobtest.Files(t, alone.path("out")), jobtest.Files(t, bucket+"/grouped"))
	})
	t.Run("a reset ends in the same output", func(*testing.T) {
		for _, fraction := range []int{1, 5, 9} {
			c.succeeds("rerun", id, "--from", "bounds")
			var tasks []int64
			for _, event := range c.history(id).GetEvents() {
				if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
					tasks = append(tasks, event.GetEventId())
				}
			}
			_, err := c.client().ResetWorkflowExecution(t.Context(), &workflowservice.ResetWorkflowExecutionRequest{
				Namespace: client.DefaultNamespace, WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: id},
				WorkflowTaskFinishEventId: tasks[(len(tasks)-1)*(fraction-1)/9], RequestId: fmt.Sprint(fraction),
			})
			require.NoError(t, err)
			require.NoError(t, c.client().GetWorkflow(t.Context(), id, "").Get(t.Context(), nil))
			jobtest.RequireSame(t, want, jobtest.Files(t, bucket+"/out"))
		}
	})
	t.Run("no credential is recorded", func(*testing.T) {
		c.succeeds("rerun", id, "--from", "bounds")
		recorded := c.history(id).String() + c.logs() + fmt.Sprint(jobtest.Verified(t, bucket+"/out"))
		assert.Contains(t, recorded, bucket+"/out")
		assert.NotContains(t, recorded, "loopback-only")
	})
	t.Run("a worker logs JSON and serves metrics", func(*testing.T) {
		for line := range strings.Lines(worker.stderr.String()) {
			assert.True(t, json.Valid([]byte(line)), line)
		}
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, worker.says(`"url":"([^"]+)"`), nil)
		require.NoError(t, err)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		defer response.Body.Close()
		metrics, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		assert.Regexp(t, `temporal_activity_execution_latency.*activity_type="ScanRange"`, string(metrics))
	})
	if testkit.Updating() {
		c.saveHistories(bucket)
	}
}

// startLongScan starts a run whose one archive, of copies of the example, is
// one slow activity. It returns once that has reported progress.
func (c *cluster) startLongScan(copies int, flags ...string) (id string, run *process) {
	header, rows, _ := strings.Cut(testkit.ReadFile(c, example()), "\n")
	testkit.WriteFile(c, c.path("stars.csv.bz2"), testkit.Pack(c, "bzip2", header+"\n")+strings.Repeat(testkit.Pack(c, "bzip2", rows), copies))
	run = c.start(words("run stars.csv.bz2 --out out --range-size 1GiB", flags...)...)
	id, connection := spec.RunID(c.path("out")), c.client()
	eventually(c.T, "progress", func() bool {
		now, err := look(c.Context(), connection, id)
		return err == nil && now.Stages[0].Done > now.Stages[0].Total/50
	})
	return id, run
}

func TestAWorkerDrainsAndARunIsResetMidway(t *testing.T) {
	c := startCluster(t)
	first := c.addWorker("--allow", c.dir, "--drain", "3m")
	id, run := c.startLongScan(200)
	first.signal(syscall.SIGTERM)
	_, whileDraining, _ := strings.Cut(first.exits(0).stderr.String(), "Draining.")
	assert.Equal(t, 1, finished(whileDraining, "ScanRange"))

	_, err := c.client().ResetWorkflowExecution(t.Context(), &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: client.DefaultNamespace, WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: id},
		WorkflowTaskFinishEventId: 4, RequestId: "midway",
	})
	require.NoError(t, err)
	second := c.addWorker("--allow", c.dir)
	run.exits(0)
	assert.Zero(t, finished(second.stderr.String(), "ScanRange"))
	assert.EqualValues(t, 1_000_000, jobtest.Verified(t, c.path("out")).Rows.Placed)
}

func TestAPauseInTheServiceCostsAnActivityNothing(t *testing.T) {
	c := startCluster(t)
	worker := c.addWorker("--allow", c.dir)
	_, run := c.startLongScan(800, "--heartbeat-timeout", "2m")
	c.server.signal(syscall.SIGSTOP)
	time.Sleep(3 * time.Second)
	c.server.signal(syscall.SIGCONT)
	run.exits(0)
	assert.NotRegexp(t, `"ActivityType":"ScanRange","Attempt":2`, worker.stderr.String())
	assert.Regexp(t, `"ActivityType":"ScanRange","Attempt":1`, worker.stderr.String())
}

// saveHistories records the runs that the workflows' replay test reads.
func (c *cluster) saveHistories(bucket string) {
	c.succeeds("sample", bucket+"/in", "--rows", "400")
	for name, line := range map[string]string{
		"partition": "run --grid 1x1 --max-rows 250 --margin 1deg", "failed": "run --max-size 40", "filter": "filter --where mag<18", "overflow": "run --grid 2x1 --overload overflow",
		"partition-with-optional-steps": "run --max-rows 250", "match": "match --radius 1deg --find one-to-one " + bucket + "/in", "groups": "groups --radius 1deg",
		"index": "run --max-rows 250 --index id",
	} {
		path := testkit.Root("workflows", "testdata", name+".json")
		if _, err := os.Stat(path); err == nil {
			continue // a saved history stands for runs that are under way, and is never rewritten
		}
		<-c.start(words(line, bucket+"/in", "--out", bucket+"/"+name)...).ended
		content, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(c.history(spec.RunID(bucket + "/" + name)))
		require.NoError(c, err)
		anonymous := regexp.MustCompile(`\d+@[^"]*|[\w.-]+:[0-9a-f-]{36}`).ReplaceAllString(string(content), "worker")
		testkit.WriteFile(c, path, anonymous+"\n")
	}
}
