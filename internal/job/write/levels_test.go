package write_test

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

// usage is what a job asked of a store on which it cannot write in place.
type usage struct {
	// levels has the levels of the shuffle after the first.
	levels map[string]bool
	// peak is the most bytes that staged rows and spills took at once.
	peak int64
}

func usageOf(t *testing.T, request spec.Spec) usage {
	var mu sync.Mutex
	used, sizes, total := usage{levels: map[string]bool{}}, map[string]int64{}, int64(0)
	request.Service = "cluster"
	_, err := jobtest.Run(t.Context(), storagetest.Hooked{Store: router.New(), OnNetwork: true, Hook: func(op, location string, call func() error) error {
		err := call()
		mu.Lock()
		defer mu.Unlock()
		if _, level, found := strings.Cut(location, "/level-"); found {
			used.levels[level[:1]] = true
		}
		if info, err := os.Stat(location); err == nil && op == "commit" && (strings.Contains(location, ".spill") || strings.Contains(location, ".rows")) {
			if total += info.Size() - sizes[location]; total > used.peak {
				sizes[location] = info.Size()
				// Files are discarded by a rename, whose source the hook is not told.
				maps.DeleteFunc(sizes, func(location string, size int64) bool {
					_, err := os.Stat(location)
					if err != nil {
						total -= size
					}
					return err != nil
				})
			}
			sizes[location], used.peak = info.Size(), max(used.peak, total)
		}
		return err
	}}, request, 1)
	require.NoError(t, err)
	jobtest.Verified(t, request.Output)
	return used
}

func TestEveryNumberOfLevelsGivesTheSameBytes(t *testing.T) {
	for seed := range 10 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := testkit.Random(seed)
			kind, form := jobtest.Skies[pick(random, 0, 1, 4, 7)], forms[seed%len(forms)]
			input := writeForm(t, random, form, kind.Stars(random, 2000), 3)
			request := jobtest.Elsewhere(t, jobtest.Request(t, input))
			s := &request.Settings
			s.MaxRows, s.Margin, s.MarginFiles = 60, sky.Margin{Degrees: kind.Size / 30}, random.IntN(2) == 0
			s.Format, request.Shrink, request.RangeBytes = pick(random, spec.CSV, spec.CSV, spec.Parquet, spec.HATS), 1<<13, 10_000
			want, counts := jobtest.Undisturbed(t, request), map[int]bool{}
			for _, request.FanOut = range []int{1000, 9, 3} {
				request = jobtest.Elsewhere(t, request)
				counts[len(usageOf(t, request).levels)] = true
				jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
			}
			assert.GreaterOrEqual(t, len(counts), 2, "the fan-out must change the levels")
		})
	}
}

// order arranges the rows of an input.
type order func([]jobtest.Star) []jobtest.Star

func atRandom(stars []jobtest.Star) []jobtest.Star { return stars }

func scattered(t testing.TB, count int) spec.Spec { return arranged(t, count, atRandom) }

func arranged(t testing.TB, count int, arrange order) spec.Spec {
	request := jobtest.Elsewhere(t, jobtest.Stars(t, arrange(jobtest.WholeSky.Stars(testkit.Random(1), count))))
	// As at full size, a range is a few chunks and a cell is about a range.
	request.Settings.MaxSize, request.Settings.Margin, request.Shrink, request.RangeBytes = 8<<10, sky.Margin{Degrees: 0.05}, 1<<14, 8<<10
	return request
}

func TestSpillsGoAsSoonAsNothingNeedsThem(t *testing.T) {
	request := scattered(t, 10_000)
	request.FanOut = 5
	used := usageOf(t, request)
	assert.Len(t, used.levels, 2)
	assert.Less(t, used.peak, sizeOf(t, filepath.Dir(request.Inputs[0]))*3/2, "three levels would take three times the rows")
}

// callsAt counts the calls for a catalogue that has the shape of 10 TB,
// or of a share of that. It has a kth of the cells, and the fan-out to match.
func callsAt(t testing.TB, share float64, k int, arrange order) int {
	const cellsOf10TB, rowsPerCell = 85_000, 145
	request := arranged(t, int(share*cellsOf10TB*rowsPerCell)/k, arrange)
	request.FanOut = int(192 / math.Sqrt(float64(k)))
	var calls atomic.Int64
	request.Service = "cluster"
	_, err := jobtest.Run(t.Context(), storagetest.Hooked{Store: router.New(), OnNetwork: true, Hook: func(_, _ string, call func() error) error {
		calls.Add(1)
		return call()
	}}, request, 2)
	require.NoError(t, err)
	return int(calls.Load())
}

func TestTenTimesTheRowsInRandomOrderMakeAtMost15TimesTheCalls(t *testing.T) {
	assert.LessOrEqual(t, callsAt(t, 1, 256, atRandom), 15*callsAt(t, 0.1, 256, atRandom))
}

// BenchmarkCalls gives the counts behind the sizing in docs/performance.md.
func BenchmarkCalls(b *testing.B) {
	for b.Loop() {
		for _, terabytes := range []float64{0.1, 1, 10} {
			for name, arrange := range map[string]order{"random": atRandom, "sky": jobtest.InSkyOrder} {
				b.ReportMetric(float64(callsAt(b, terabytes/10, 16, arrange)), fmt.Sprintf("%s-calls-at-%vTB", name, terabytes))
			}
		}
	}
}

func TestWhatIsLostAtAnyLevelIsMadeAgain(t *testing.T) {
	request := scattered(t, 3000)
	request.FanOut, request.Service = 3, "cluster"
	want := jobtest.Undisturbed(t, request)
	for _, c := range [][2]string{{`level-2-\d+$`, "assign/level-1*"}, {`group-\d+$`, "assign/*.spill*"}, {`group-\d+$`, "files/*"}} {
		request = jobtest.Elsewhere(t, request)
		// Tasks run in any order, so the run stops at a count of checkpoints, and not at one by name.
		var saved atomic.Int64
		isCheckpoint := regexp.MustCompile(c[0]).MatchString
		stopping := storagetest.Hooked{Store: router.New(), OnNetwork: true, Hook: func(op, location string, call func() error) error {
			if op == "create" && isCheckpoint(location) && saved.Add(1) >= 8 {
				return jobtest.ErrInjected
			}
			return call()
		}}
		_, err := jobtest.Run(t.Context(), stopping, request, 1)
		require.ErrorContains(t, err, jobtest.ErrInjected.Error())
		lost, _ := filepath.Glob(request.Output + "/_work/*/*/" + c[1])
		require.Greater(t, len(lost), 2)
		for pair := range slices.Chunk(lost, 2) {
			require.NoError(t, os.Remove(pair[0]))
		}
		jobtest.Must(t, request)
		jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
	}
}

func TestSkyOrderedRowsAreReadFromTheInput(t *testing.T) {
	random := testkit.Random(1)
	stars := jobtest.InSkyOrder(jobtest.WholeSky.Stars(random, 60_000))
	for _, form := range []string{"csv", "parquet", "fits"} {
		input := writeForm(t, random, form, stars, 3)
		request := jobtest.Request(t, input)
		request.Settings.MaxRows, request.Settings.Margin, request.Shrink, request.RangeBytes = 8000, sky.Margin{Degrees: 0.1}, 1<<7, 400_000
		if form == "csv" {
			last := input + "/part-02.csv"
			testkit.WriteFile(t, last, strings.TrimSuffix(testkit.ReadFile(t, last), "\n"))
		}
		assert.Less(t, usageOf(t, request).peak, sizeOf(t, input)/5, form)
		// A shuffle of several levels spills every row.
		spilled := jobtest.Elsewhere(t, request)
		spilled.FanOut = 2
		assert.Greater(t, usageOf(t, spilled).peak, sizeOf(t, input)/2, form)
		jobtest.RequireSame(t, jobtest.Files(t, spilled.Output), jobtest.Files(t, request.Output))
	}
}

func TestTextThatChangesUnseenIsNoticedWhenReadFromTheInput(t *testing.T) {
	request := jobtest.Stars(t, jobtest.InSkyOrder(jobtest.WholeSky.Stars(testkit.Random(1), 3000)))
	request.Settings.MaxRows, request.Shrink, request.Service = 1000, 1<<8, "cluster"
	location, changed := request.Inputs[0], sync.Once{}
	before, err := os.Stat(location)
	require.NoError(t, err)
	_, err = jobtest.Run(t.Context(), storagetest.Hooked{Store: router.New(), OnNetwork: true, Hook: func(op, at string, call func() error) error {
		if op == "create" && strings.Contains(at, "/files/") {
			changed.Do(func() {
				testkit.WriteFile(t, location, strings.ReplaceAll(testkit.ReadFile(t, location), "nxxxxxx\n", "nxxxxxy\n"))
				require.NoError(t, os.Chtimes(location, before.ModTime(), before.ModTime()))
			})
		}
		return call()
	}}, request, 1)
	assert.Equal(t, fault.InputChanged, fault.KindOf(err), err)
	assert.NoFileExists(t, request.Output+"/_SUCCESS")
}
