package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

// The test binary stands in for the starter, which saves linking the server twice.
const actAsStarter = "SKYSHARD_TEST_AS_STARTER"

var binaries string

func TestMain(m *testing.M) {
	if os.Getenv(actAsStarter) != "" {
		os.Args[0] = strings.TrimSuffix(os.Args[0], ".test")
		main()
	}
	var err error
	if binaries, err = os.MkdirTemp("", "skyshard-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binaries)
	m.Run()
}

var workerBinary = sync.OnceValues(func() (string, error) {
	path := filepath.Join(binaries, "worker")
	output, err := exec.CommandContext(context.Background(), "go", "build", "-o", path, "../worker").CombinedOutput()
	if err != nil {
		err = errors.New(string(output))
	}
	return path, err
})

// user is someone with a working directory and a state directory of their own.
type user struct {
	*testing.T
	dir, state string
	env        []string
}

func newUser(t *testing.T) *user { return &user{T: t, dir: testkit.TempDir(t), state: t.TempDir()} }

func (u *user) path(name string) string { return filepath.Join(u.dir, name) }

// transcript is output that may be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(content []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(content)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr transcript
	ended          chan struct{}
}

const patience = 4 * time.Minute

// spawn starts a program that is killed when the test ends, or after twice our patience.
func (u *user) spawn(program string, args ...string) *process {
	ctx, stop := context.WithTimeout(u.Context(), 2*patience)
	p := &process{Cmd: exec.CommandContext(ctx, program, args...), t: u.T, ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr, p.WaitDelay = u.dir, &p.stdout, &p.stderr, time.Second
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "TEMPORAL_") {
			p.Env = append(p.Env, variable)
		}
	}
	p.Env = append(p.Env, actAsStarter+"=1", "XDG_STATE_HOME="+u.state, "TEMPORAL_CONFIG_FILE="+os.DevNull)
	p.Env = append(p.Env, u.env...)
	require.NoError(u, p.Start())
	go func() {
		_ = p.Wait()
		stop()
		close(p.ended)
	}()
	u.Cleanup(func() { <-p.ended })
	return p
}

func self(t *testing.T) string {
	path, err := os.Executable()
	require.NoError(t, err)
	return path
}

func (u *user) start(args ...string) *process { return u.spawn(self(u.T), args...) }

// exits requires an exit code.
func (p *process) exits(code int) *process {
	p.t.Helper()
	<-p.ended
	require.Equal(p.t, code, p.ProcessState.ExitCode(), "%v\n%s%s", p.Args[1:], &p.stdout, &p.stderr)
	return p
}

func (p *process) signal(signal syscall.Signal) { _ = p.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

// says waits for the process to print a pattern, and returns its last group.
func (p *process) says(pattern string) (found string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(p.t, "output like "+pattern, func() bool {
		match := expression.FindStringSubmatch(p.stdout.String() + p.stderr.String())
		if match != nil {
			found = match[len(match)-1]
		}
		return match != nil
	})
	return found
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

// succeeds runs the starter and returns its stdout.
func (u *user) succeeds(args ...string) string {
	u.Helper()
	return u.start(args...).exits(0).stdout.String()
}

// fails runs the starter and returns its stderr.
func (u *user) fails(code int, args ...string) string {
	u.Helper()
	return u.start(args...).exits(code).stderr.String()
}

// json runs the starter with --json.
func (u *user) json(args ...string) (result map[string]any) {
	u.Helper()
	require.NoError(u, json.Unmarshal([]byte(u.succeeds(append(args, "--json")...)), &result))
	return result
}

// log is the log of the user's embedded runs.
func (u *user) log() (all string) {
	logs, _ := filepath.Glob(u.state + "/skyshard/runs/*/skyshard.log")
	for _, path := range logs {
		all += testkit.ReadFile(u, path)
	}
	return all
}

// finished counts the activities of a type that a log says have finished.
func finished(log, activity string) (count int) {
	for line := range strings.Lines(log) {
		if strings.Contains(line, `"Activity finished."`) && strings.Contains(line, `"ActivityType":"`+activity+`"`) {
			count++
		}
	}
	return count
}

func example() string { return testkit.Root("examples", "stars.csv") }

func words(line string, more ...string) []string { return append(strings.Fields(line), more...) }
