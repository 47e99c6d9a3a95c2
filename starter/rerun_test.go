package main

import (
	"os"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// slowRun has enough small tasks that a test can step in while it runs.
func slowRun(input, output string) []string {
	return words("run --max-size 200KiB --margin 10arcmin --range-size 100KiB", input, "--out", output)
}

// killAndResume sends SIGKILL at seeded moments. SKYSHARD_KILLS sets how many.
func killAndResume(t *testing.T, root string, kills int, flags ...string) {
	killAndResumeJob(t, root, kills, func(input, output string) []string { return append(slowRun(input, output), flags...) })
}

func killAndResumeJob(t *testing.T, root string, kills int, job func(input, output string) []string) {
	if wanted, err := strconv.Atoi(os.Getenv("SKYSHARD_KILLS")); err == nil {
		kills = wanted
	}
	u, random := newUser(t), testkit.Random(kills)
	u.succeeds(words("sample --rows 40000 --files 3", root+"/in")...)
	command := func(output string) []string { return job(root+"/in", root+"/"+output) }
	began := time.Now()
	u.succeeds(command("undisturbed")...)
	took, want := time.Since(began), jobtest.Files(t, root+"/undisturbed")
	finish := func() {
		u.succeeds(command("out")...)
		jobtest.RequireSame(t, want, jobtest.Files(t, root+"/out"))
		jobtest.Verified(t, root+"/out")
		require.NoError(t, router.New().RemoveAll(t.Context(), root+"/out"))
	}
	outputs := 1
	for kills > 0 {
		p := u.start(command("out")...)
		select {
		case <-time.After(time.Duration(random.Float64() * float64(took))):
			p.kill()
			kills--
			if finished, _ := storage.Exists(t.Context(), router.New(), root+"/out/_SUCCESS"); finished {
				jobtest.Verified(t, root+"/out")
			}
		case <-p.ended:
			p.exits(0)
			finish()
			outputs++
		}
	}
	finish()
	t.Logf("%d outputs came out byte-identical", outputs)
}

func TestKilledRunsResume(t *testing.T) {
	for _, format := range []string{"csv", "parquet", "hats"} {
		t.Run("disk "+format, func(t *testing.T) { killAndResume(t, testkit.TempDir(t), 3, "--format", format) })
	}
	t.Run("disk match", func(t *testing.T) {
		killAndResumeJob(t, testkit.TempDir(t), 3, func(input, output string) []string {
			return words("match --radius 10arcmin --find one-to-one --right-where mag>18 --max-size 200KiB --range-size 300KiB", input, input, "--out", output)
		})
	})
	t.Run("S3", func(t *testing.T) { killAndResume(t, testkit.StartS3(t), 3) })
	t.Run("Swift", func(t *testing.T) { killAndResume(t, testkit.StartSwift(t), 2) })
}

func TestAKilledRunThatIsNotYetReapedDoesNotBlockItsSuccessor(t *testing.T) {
	u := newUser(t)
	u.succeeds(words("sample in --rows 100000")...)
	// The shell becomes sleep, which never collects its child.
	parent := u.spawn("sh", append([]string{"-c", `"$0" "$@" & echo "pid $!"; exec sleep 300`, self(t)}, slowRun("in", "out")...)...)
	pid, err := strconv.Atoi(parent.says(`pid (\d+)\n`))
	require.NoError(t, err)
	eventually(t, "a scan", func() bool { return finished(u.log(), "ScanRange") > 0 })
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	assert.Contains(t, u.start(slowRun("in", "out")...).exits(0).stderr.String(), "Resuming")
}

func TestALiveRunRefusesASecondAndCanBeStopped(t *testing.T) {
	u := newUser(t)
	u.succeeds(words("sample in --rows 400000")...)
	inStage1 := func() *process {
		before, p := finished(u.log(), "ScanRange"), u.start(slowRun("in", "out")...)
		eventually(t, "a scan", func() bool { return finished(u.log(), "ScanRange") > before })
		return p
	}
	p := inStage1()
	p.signal(syscall.SIGSTOP)
	assert.Contains(t, u.fails(1, slowRun("in", "out")...), "is being written by a live run")
	elsewhere := &user{T: t, dir: u.dir, state: t.TempDir()}
	assert.Contains(t, elsewhere.fails(1, slowRun("in", "out")...), "is being written by a live run")
	u.succeeds("run", example(), "--out", "beside")
	p.signal(syscall.SIGCONT)
	p.signal(syscall.SIGINT)
	assert.Contains(t, p.exits(1).stderr.String(), "To go on: starter rerun "+u.path("out"))
	assert.Contains(t, u.fails(1, append(slowRun("in", "out"), "--max-rows", "9")...), "an unfinished run with other flags")

	p = inStage1()
	assert.Equal(t, "running", u.json("status", "out")["state"])
	assert.Contains(t, u.succeeds("cancel", "out"), "Cancelled")
	p.exits(1)
	assert.Equal(t, "cancelled", u.json("status", "out")["state"])
	assert.Contains(t, u.start("rerun", "out").exits(0).stderr.String(), "Resuming")
	jobtest.Verified(t, u.path("out"))
}

func TestAStageThatFailsForGoodIsFixedAndRerunAlone(t *testing.T) {
	u := newUser(t)
	u.succeeds(words("sample in --shape wide --rows 40000")...)
	u.succeeds(words("run in --out undisturbed")...)
	// A limit on file size stands in for a full disk: only the 30 MB cell is over it.
	message := u.spawn("sh", "-c", `ulimit -f 24000 && exec "$0" run in --out out`, self(t)).exits(1).stderr.String()
	assert.Regexp(t, `the write stage failed: .*/out/_work/.*file too large\n.*starter rerun `+u.path("out"), message)
	status := u.json("status", "out")
	assert.Equal(t, []any{"failed", "write"}, []any{status["state"], status["stage"]})

	require.NoError(t, os.RemoveAll(u.state+"/skyshard"), "Temporal's history is lost")
	u.succeeds("rerun", "out")
	for _, earlier := range []string{"ScanRange", "SampleRows", "CountCells"} {
		assert.Zero(t, finished(u.log(), earlier), earlier)
	}
	assert.Positive(t, finished(u.log(), "AssignRows"))
	jobtest.RequireSame(t, jobtest.Files(t, u.path("undisturbed")), jobtest.Files(t, u.path("out")))
}

func TestFixingOneBadFileRereadsOnlyThatFile(t *testing.T) {
	u := newUser(t)
	rows := testkit.ReadFile(t, example())
	testkit.WriteFile(t, u.path("in/a.csv"), rows)
	testkit.WriteFile(t, u.path("in/b.csv"), rows+"1,2,3,4,\"open\n")
	message := u.fails(1, words("run in --out out --range-size 100KiB")...)
	assert.Contains(t, message, "the bounds stage failed: "+u.path("in/b.csv")+", line 5002: a quote")
	before := finished(u.log(), "ScanRange")
	testkit.WriteFile(t, u.path("in/b.csv"), rows)
	u.succeeds("rerun", "out")
	assert.Equal(t, []int{6, 9}, []int{before, finished(u.log(), "ScanRange")})
	assert.EqualValues(t, 10000, jobtest.Verified(t, u.path("out")).Rows.Placed)
}
