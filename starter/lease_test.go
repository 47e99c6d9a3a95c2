package main

import (
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/job/workdir"
)

// Both services are at one address, one after the other, as if each were on a host of its own.
func TestTwoServicesAtOneAddressAreToldApart(t *testing.T) {
	first := startCluster(t)
	worker := first.addWorker("--allow", first.dir)
	_, run := first.startLongScan(800)
	worker.kill()
	run.kill()
	first.server.kill()

	second := &cluster{user: &user{T: t, dir: first.dir, state: t.TempDir(), env: first.env}, address: first.address}
	second.serve()
	second.addWorker("--allow", second.dir)
	assert.Contains(t, second.fails(1, words("run stars.csv.bz2 --out out --overwrite")...), "is being written by a live run")
}

func TestAFrozenRunThatLostItsLeaseReplacesNothing(t *testing.T) {
	t.Parallel() // most of it is waiting for the lease to lapse
	u := newUser(t)
	u.succeeds(words("sample in --rows 200000")...)
	frozen := u.start(append(slowRun("in", "out"), "--overwrite")...)
	eventually(t, "a scan", func() bool { return finished(u.log(), "ScanRange") > 0 })
	frozen.signal(syscall.SIGSTOP)

	other, command := &user{T: t, dir: u.dir, state: t.TempDir()}, words("run in --out out --overwrite --max-rows 50000")
	time.Sleep(workdir.LeaseLife + 2*time.Second)
	other.succeeds(command...)
	want := jobtest.Files(t, u.path("out"))
	frozen.signal(syscall.SIGCONT)
	assert.Contains(t, frozen.exits(1).stderr.String(), "this run lost its lease")
	jobtest.RequireSame(t, want, jobtest.Files(t, u.path("out")))
}
