package job_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// model is one output that two runners and a person act on, and what must stay true of it.
type model struct {
	*testing.T
	random *rand.Rand
	clock  clock
	// requests are the jobs that may be started, which differ in what they produce.
	requests []spec.Spec
	output   string
	input    string
	runners  [2]*process
	services [2]string

	// outside is every file beside the output, and foreign those that the person put in it.
	outside, foreign map[string]string
	// results has that of each request on each version of the input so far.
	results []map[string]string
	// mayReplace is set from an overwrite on, until a whole output stands with no work beside it.
	mayReplace bool
	standing   map[string]string
	history    []string
}

func newModel(t *testing.T, seed int) *model {
	base := jobtest.Elsewhere(t, jobtest.TinyJob(t))
	m := &model{T: t, random: testkit.Random(seed), output: base.Output, input: filepath.Dir(base.Output) + "/in/a.csv", foreign: map[string]string{}}
	testkit.WriteFile(t, m.input, testkit.ReadFile(t, base.Inputs[0]+"/a.csv")+"99,1,1,version-000\n")
	testkit.WriteFile(t, filepath.Dir(base.Output)+"/big/skyshard/thesis.tex", "not ours")
	base.Inputs = []string{filepath.Dir(m.input)}
	other, hats, filter := base, base, base
	other.Settings.Grid, other.Settings.Columns = [2]int{1, 3}, []string{"ra", "dec", "note"}
	hats.Settings.Grid, hats.Settings.Format = [2]int{}, spec.HATS
	filter.Settings = spec.Settings{Kind: spec.Filter, Where: []string{"dec > 0"}}
	m.requests = []spec.Spec{base, other, pick(m.random, hats, filter)}
	m.services = [2]string{pick(m.random, "", "first"), pick(m.random, "", "second")}
	m.noteInput()
	return m
}

func (m *model) noteInput() {
	for _, request := range m.requests {
		m.results = append(m.results, jobtest.Undisturbed(m.T, request))
	}
	m.outside = m.filesOutside()
}

func (m *model) filesOutside() map[string]string {
	files := jobtest.Files(m, filepath.Dir(m.output))
	maps.DeleteFunc(files, func(path, _ string) bool { return strings.HasPrefix(path, "out/") })
	return files
}

func (m *model) log(format string, args ...any) {
	m.history = append(m.history, fmt.Sprintf(format, args...))
}

func (m *model) step() {
	runner := m.random.IntN(2)
	live := m.runners[runner] != nil && !m.runners[runner].hasEnded()
	switch roll := m.random.IntN(20); {
	case roll == 0:
		m.changeInput()
	case roll == 1:
		m.addForeignFile()
	case roll == 2:
		m.removeForeignFiles()
	case roll < 7:
		m.log("leases lapse")
		m.clock.lapse()
	case live && roll < 11:
		m.log("kill %d", runner)
		m.runners[runner].kill()
	case live:
		m.advance(runner)
	case roll < 12:
		m.rerun(runner)
	default:
		index := m.random.IntN(len(m.requests))
		request := m.requests[index]
		request.Overwrite = m.random.IntN(2) == 0
		m.log("run request %d on %d, overwrite %v", index, runner, request.Overwrite)
		m.start(runner, request)
	}
}

func (m *model) rerun(runner int) {
	status, err := job.NewRunner(router.New()).Status(m.Context(), m.output)
	if err != nil {
		return
	}
	request := status.Spec
	request.From, request.Overwrite = pick(m.random, "", "", spec.StageBounds, spec.StagePlan, spec.StageWrite), m.random.IntN(4) == 0
	m.log("rerun on %d from %q, overwrite %v", runner, request.From, request.Overwrite)
	m.start(runner, request)
}

func (m *model) start(runner int, request spec.Spec) {
	request.Service, request.Lock = m.services[runner], fmt.Sprint(runner)
	m.mayReplace = m.mayReplace || request.Overwrite || request.From != ""
	m.runners[runner] = startRun(m.T, &m.clock, request)
	m.advance(runner)
}

// advance lets a run go on, and freezes it again unless it ends first.
func (m *model) advance(runner int) {
	p := m.runners[runner]
	if p.runFor(m.random.IntN(pick(m.random, 10, 80, 150, 1000))) {
		m.log("%d freezes before %s", runner, p.last)
	} else {
		m.log("%d ends with %v", runner, p.err)
	}
}

func (m *model) changeInput() {
	before, err := os.Stat(m.input)
	require.NoError(m, err)
	content := testkit.ReadFile(m, m.input)
	testkit.WriteFile(m, m.input, fmt.Sprintf("%s%03d\n", content[:len(content)-4], len(m.results)))
	modified := before.ModTime().Add(pick(m.random, 0, time.Second))
	require.NoError(m, os.Chtimes(m.input, modified, modified))
	m.log("the input changes, and its time by %v", modified.Sub(before.ModTime()))
	m.noteInput()
}

func (m *model) addForeignFile() {
	path := pick(m.random, "report.html", "cells/0.0.csv", "cells/0.2.csv", "rejected/rows.csv", "part-00000.csv", "collection.properties", "notes.txt", "_work/notes")
	if _, err := os.Stat(filepath.Join(m.output, path)); err == nil {
		return
	}
	m.log("someone adds %s", path)
	m.foreign[path] = "someone's own " + path
	testkit.WriteFile(m, filepath.Join(m.output, path), m.foreign[path])
}

func (m *model) removeForeignFiles() {
	m.log("they take their files away")
	for path := range m.foreign {
		require.NoError(m, os.Remove(filepath.Join(m.output, path)))
	}
	clear(m.foreign)
}

func (m *model) check() {
	history := strings.Join(m.history, "\n")
	require.Equal(m, m.outside, m.filesOutside(), history)
	for path, content := range m.foreign {
		found, _ := os.ReadFile(filepath.Join(m.output, path))
		require.Equal(m, content, string(found), history)
	}
	var found map[string]string
	if _, err := os.Stat(m.output + "/_SUCCESS"); err == nil {
		found = jobtest.Published(m.T, m.output)
		maps.DeleteFunc(found, func(path, _ string) bool { return m.foreign[path] != "" })
		require.True(m, slices.ContainsFunc(m.results, func(result map[string]string) bool { return assert.ObjectsAreEqual(result, found) }), history)
		if len(m.foreign) == 0 {
			jobtest.Verified(m, m.output)
		}
	}
	if m.standing != nil && !m.mayReplace {
		require.Equal(m, m.standing, found, "nobody asked to replace it:\n%s", history)
	}
	status, err := job.NewRunner(router.New()).Status(m.Context(), m.output)
	atRest := !slices.ContainsFunc(m.runners[:], func(p *process) bool { return p != nil && !p.hasEnded() })
	if err == nil && status.State == job.Finished && atRest {
		m.standing, m.mayReplace = found, false
	}
}

// finish shows that no history leaves the output stuck.
func (m *model) finish() {
	m.removeForeignFiles()
	m.clock.lapse()
	request := m.requests[0]
	request.Overwrite, m.mayReplace = true, true
	want, history := m.results[len(m.results)-len(m.requests)], strings.Join(m.history, "\n")
	require.NoError(m, startRun(m.T, &m.clock, request).finish().err, history)
	require.Equal(m, want, jobtest.Files(m, m.output), history)
	for _, p := range m.runners {
		if p != nil {
			p.finish()
			m.check()
		}
	}
}

func TestRandomHistoriesOnTwoRunnersLoseAndMixNothing(t *testing.T) {
	seeds := 24
	if exhaustive() {
		seeds = 1000
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := newModel(t, seed)
			for range 40 {
				m.step()
				m.check()
			}
			m.finish()
		})
	}
}
