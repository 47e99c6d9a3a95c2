package job_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/cone"
	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/job/workdir"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

// mountPoint is where the runs in a fixture of local disk believe that they are.
const mountPoint = "/skyshard-fixture"

// diskFixtureJobs are the jobs in a fixture. Each is there finished, under its
// name, and stopped at each of diskFixtureStops, as NAME-STOP.
func diskFixtureJobs(version int) map[string]spec.Spec {
	text := spec.Spec{Inputs: []string{mountPoint + "/stars"}, RangeBytes: 1000, Settings: spec.Settings{
		Kind: spec.Partition, Frame: sky.ICRS, MaxSize: spec.DefaultMaxSize, Overload: spec.Split, MaxRows: 25, Margin: sky.Margin{Degrees: 0.25},
	}}
	parquet, hats, filter := text, text, text
	parquet.Settings.Format = spec.Parquet
	hats.Settings.Format, hats.Settings.MaxRows, hats.Settings.Margin.Degrees, hats.Inputs = spec.HATS, 0, 20, []string{mountPoint + "/stars.parquet"}
	filter.Settings = spec.Settings{Kind: spec.Filter, Where: []string{"dec > 2"}}
	jobs := map[string]spec.Spec{"inplace": text, "parquet": parquet, "hats": hats, "filter": filter}
	if match := text; version >= 3 {
		match.Settings.Kind, match.RightInputs = spec.Match, hats.Inputs
		match.Settings.Matching = spec.Matching{Radius: 0.1, Find: spec.OneToOne, Join: spec.LeftJoin}
		hats.Settings.Index = "id"
		jobs["match"], jobs["hats"] = match, hats
	}
	return jobs
}

// diskFixtureStops say, by a storage call, where a run was stopped.
var diskFixtureStops = map[string]func(op, location string) bool{
	"writing": func(op, location string) bool {
		// A filter has only one part, so it gets as far as its manifest.
		return op == "create" && strings.HasSuffix(location, "/write/group-000001") || op == "rename" && strings.HasSuffix(location, "manifest.json")
	},
	"publishing": func(op, location string) bool { return op == "rename" && strings.HasSuffix(location, "/_SUCCESS") },
}

func makeDiskFixture(t *testing.T, fixture string, version int) {
	stars, disk := jobtest.Skies[1].Stars(testkit.Random(1), 40), storagetest.Mounted{Dir: testkit.TempDir(t), At: mountPoint}
	testkit.WriteFile(t, disk.Dir+"/stars/a.csv", jobtest.CSV(stars[:30], 0)+"bad,,,row\n")
	testkit.WriteFile(t, disk.Dir+"/stars/b.csv.gz", testkit.Pack(t, "gzip", jobtest.CSV(stars[30:], 30)))
	typed := jobtest.Request(t, disk.Dir+"/stars")
	typed.Settings.Format = spec.Parquet
	jobtest.Must(t, typed)
	require.NoError(t, os.Rename(typed.Output+"/cells/0.parquet", disk.Dir+"/stars.parquet"))
	for name, request := range diskFixtureJobs(version) {
		request.Output = mountPoint + "/" + name
		_, err := jobtest.Run(t.Context(), disk, request, 1)
		require.NoError(t, err)
		for stop, stopsAt := range diskFixtureStops {
			request.Output = mountPoint + "/" + name + "-" + stop
			_, err := jobtest.Run(t.Context(), storagetest.Hooked{Store: disk, Hook: func(op, location string, call func() error) error {
				if stopsAt(op, location) {
					return jobtest.ErrInjected
				}
				return call()
			}}, request, 1)
			require.ErrorContains(t, err, jobtest.ErrInjected.Error())
		}
	}
	copyTree(t, disk.Dir, fixture)
}

func TestRunsOnDiskOfFormatVersion1ResumeAndOpen(t *testing.T) {
	// Parquet is now planned and written otherwise, so its unfinished runs start again.
	resumeAndOpen(t, 1, "parquet", "hats")
}

func TestRunsOnDiskOfFormatVersion2ResumeAndOpen(t *testing.T) {
	resumeAndOpen(t, 2, "parquet", "hats")
}

func TestRunsOnDiskOfFormatVersion3ResumeAndOpen(t *testing.T) { resumeAndOpen(t, 3) }

// resumeAndOpen is told which of a fixture's jobs have an encoding of an earlier revision.
func resumeAndOpen(t *testing.T, version int, reencoded ...string) {
	fixture := testkit.Root("internal", "job", "testdata", fmt.Sprintf("v%d-disk", version))
	if _, err := os.Stat(fixture); err != nil && testkit.Updating() {
		makeDiskFixture(t, fixture, version)
	}
	disk := storagetest.Mounted{Dir: testkit.TempDir(t), At: mountPoint}
	copyTree(t, fixture, disk.Dir)
	for name := range diskFixtureJobs(version) {
		for _, stop := range []string{"", "-writing", "-publishing"} {
			t.Run(name+stop, func(t *testing.T) {
				status, err := job.NewRunner(disk).Status(t.Context(), storage.Join(mountPoint, name+stop))
				require.NoError(t, err)
				isRewritten := stop != "" && slices.Contains(reencoded, name)
				var keeps []string
				if !isRewritten {
					keeps = []string{"/scan/", "/bounds", "/plan/", "/assign/", "/link/"}
				}
				result, err := jobtest.Run(t.Context(), storagetest.Hooked{Store: disk, Hook: func(op, location string, call func() error) error {
					for _, kept := range keeps {
						assert.False(t, op == "create" && strings.Contains(location, kept), "%s was not understood", location)
					}
					return call()
				}}, status.Spec, 1)
				require.NoError(t, err)
				assert.Equal(t, stop == "", result.AlreadyDone)
				output := filepath.Join(disk.Dir, name+stop)
				jobtest.Verified(t, output)
				same := filepath.Join(fixture, name)
				if isRewritten {
					status.Spec.Output += "-afresh"
					_, err := jobtest.Run(t.Context(), disk, status.Spec, 1)
					require.NoError(t, err)
					assert.ElementsMatch(t, bytes.Split(wholeSky(t, same), []byte("\n")), bytes.Split(wholeSky(t, output), []byte("\n")))
					same = output + "-afresh"
				}
				jobtest.RequireSame(t, jobtest.Files(t, same), jobtest.Files(t, output))
				if name != "filter" {
					assert.Equal(t, 1+40, bytes.Count(wholeSky(t, output), []byte("\n")))
				}
			})
		}
	}
}

func wholeSky(t *testing.T, output string) []byte {
	search, err := cone.New(t.Context(), storagetest.Mounted{At: mountPoint}, output, sky.Position{}, 180)
	require.NoError(t, err)
	var rows bytes.Buffer
	warnings, err := search.WriteRows(t.Context(), &rows)
	require.NoError(t, err)
	require.Empty(t, warnings)
	return rows.Bytes()
}

func TestAWorkflowThatOutlivesItsEncodingStartsOver(t *testing.T) {
	disk := storagetest.Mounted{Dir: testkit.Root("internal", "job", "testdata", "v1-disk"), At: mountPoint}
	record, err := workdir.LoadRecord(t.Context(), disk, mountPoint+"/hats-writing")
	require.NoError(t, err)
	err = job.NewRunner(disk).Step(t.Context(), spec.Ref{Home: record.Spec.Home(), Fingerprint: record.Fingerprint}, nil)
	assert.Equal(t, fault.Gone, fault.KindOf(err))
	assert.ErrorContains(t, err, "encodes its files differently")
}
