package mirror_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

var servers = map[string]func(*testing.T) *testkit.WebServer{
	"nginx":                func(t *testing.T) *testkit.WebServer { return testkit.StartNginx(t, "") },
	"nginx without ranges": func(t *testing.T) *testkit.WebServer { return testkit.StartNginx(t, "max_ranges 0;") },
	"Apache": func(t *testing.T) *testkit.WebServer {
		return testkit.StartApache(t, "IndexOptions FancyIndexing HTMLTable")
	},
	"Apache without ranges": func(t *testing.T) *testkit.WebServer { return testkit.StartApache(t, "MaxRanges none") },
}

// publish puts a catalogue in three forms on a server, and returns the bytes of each.
func publish(t *testing.T, server *testkit.WebServer) map[string]int {
	sizes := map[string]int{}
	for i, name := range []string{"a", "b c+d%41&é#?", "deep/er/a name that is too long for the column of any listing"} {
		stars := jobtest.WholeSky.Stars(testkit.Random(i), 9000)
		for form, content := range map[string]string{
			"csv": jobtest.CSV(stars, 9000*i), "gz": testkit.Pack(t, "gzip", jobtest.CSV(stars, 9000*i)), "parquet": jobtest.Parquet(t, stars, 9000*i),
		} {
			server.Put(t, "pub/"+form+"/"+name+"."+form, content)
			sizes[form] += len(content)
		}
	}
	server.Put(t, "pub/above.csv", "not,a,catalogue\n")
	server.Put(t, "pub/csv/README.txt", "Three files of stars.\n")
	require.NoError(t, os.Mkdir(server.Root+"/pub/csv/empty", 0o755))
	return sizes
}

// served adds up the content that a server has sent of one form's files since it was last asked.
func served(t *testing.T, server *testkit.WebServer, form string) (bytes int) {
	// A request is logged after its answer, so one more goes first.
	_, _ = router.New().Stat(t.Context(), server.URL+"/pub/above.csv")
	for line := range strings.Lines(testkit.ReadFile(t, server.Log)) {
		if fields := strings.Fields(line); strings.HasSuffix(fields[len(fields)-3], "."+form) && fields[len(fields)-2][0] == '2' {
			size, err := strconv.Atoi(fields[len(fields)-1])
			require.NoError(t, err)
			bytes += size
		}
	}
	require.NoError(t, os.Truncate(server.Log, 0))
	return bytes
}

func requestFor(t *testing.T, inputs ...string) spec.Spec {
	request := jobtest.Request(t, inputs...)
	request.Settings.MaxRows, request.Settings.Margin, request.RangeBytes, request.Shrink = 5000, sky.Margin{Degrees: 1}, 100_000, 128
	return request
}

func TestASurveyOnTheWebIsDownloadedOnceAndReadAsOnDisk(t *testing.T) {
	for name, start := range servers {
		t.Run(name, func(t *testing.T) {
			server := start(t)
			for form, size := range publish(t, server) {
				want := jobtest.Undisturbed(t, requestFor(t, server.Root+"/pub/"+form))
				for _, input := range []string{"/pub/" + form, "/pub/**/*." + form[:len(form)-1] + "?"} {
					if form == "csv" && strings.Contains(input, "*") {
						input = "/pub/c*/**/*.csv"
					}
					request := requestFor(t, server.URL+input)
					assert.EqualValues(t, 27_000, jobtest.Must(t, request).Rows.Placed)
					jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), input)
					assert.InEpsilon(t, size, served(t, server, form), 0.001, input)
				}

				count := requestFor(t, server.URL+"/pub/"+form)
				count.Settings, count.Scratch, count.Output = spec.Settings{Kind: spec.Count, Where: []string{"id < 100"}}, count.Output, ""
				result, err := jobtest.Run(t.Context(), router.New(), count, 1)
				require.NoError(t, err)
				assert.Equal(t, []int64{100}, result.Matches)
				assert.LessOrEqual(t, served(t, server, form), size+1)
			}
		})
	}
}

func TestOtherWorkersAndLaterAttemptsUseTheSameDownload(t *testing.T) {
	server := servers["nginx"](t)
	size, request := publish(t, server)["csv"], requestFor(t, server.URL+"/pub/csv")
	want := jobtest.Undisturbed(t, requestFor(t, server.Root+"/pub/csv"))
	jobtest.StopAt(t, request, "create", "/plan/")
	served(t, server, "csv")
	pieces, err := filepath.Glob(request.Output + "/_work/skyshard/*/scan/*.download-*")
	require.NoError(t, err)
	require.Greater(t, len(pieces), 6)
	require.NoError(t, os.Remove(pieces[1]))
	require.NoError(t, os.Truncate(pieces[2], 10))

	// No worker remembers anything from one activity to the next.
	_, err = jobtest.RunOn(t.Context(), func(call jobtest.Activity) (any, error) { return call(job.NewRunner(router.New())) }, request, 2)
	require.NoError(t, err)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
	assert.Less(t, served(t, server, "csv"), size*2/3, "the two pieces, and a look at the table")
}

func TestACopyGoesOnceItsRowsAreStaged(t *testing.T) {
	server := servers["nginx"](t)
	publish(t, server)
	request := requestFor(t, server.URL+"/pub/gz")
	jobtest.StopAt(t, request, "create", "/plan/")
	pieces, err := filepath.Glob(request.Output + "/_work/skyshard/*/scan/*.download-*")
	require.NoError(t, err)
	assert.Empty(t, pieces)
}

func TestAFileThatChangesOnItsServerFailsTheRun(t *testing.T) {
	server := servers["nginx"](t)
	publish(t, server)
	request, store := requestFor(t, server.URL+"/pub/csv"), router.New()
	activities := 0
	_, err := jobtest.RunOn(t.Context(), func(call jobtest.Activity) (any, error) {
		if activities++; activities == 3 {
			server.Put(t, "pub/csv/a.csv", jobtest.Header+"1,2,3,short\n")
		}
		return call(job.NewRunner(store))
	}, request, 1)
	require.ErrorContains(t, err, "changed")
	assert.NoFileExists(t, request.Output+"/_SUCCESS")
}

func TestChecksumsAreCheckedOnAnyStore(t *testing.T) {
	server := servers["nginx"](t)
	size := publish(t, server)["parquet"]
	inputs, err := storage.Expand(t.Context(), router.New(), []string{server.URL + "/pub/parquet"})
	require.NoError(t, err)
	onDisk, err := storage.Expand(t.Context(), router.New(), []string{server.Root + "/pub/parquet"})
	require.NoError(t, err)
	for _, files := range [][]storage.Info{inputs.Files, onDisk.Files} {
		request := requestFor(t)
		for i, file := range files {
			request.Inputs = append(request.Inputs, file.Location)
			request.Checksums = request.Checksums.With(file.Location, fmt.Sprintf("%x", sha256.Sum256([]byte(testkit.ReadFile(t, onDisk.Files[i].Location)))))
		}
		served(t, server, "parquet")
		m := jobtest.Must(t, request)
		assert.Equal(t, request.Checksums, m.Request("").Checksums, "a rerun checks them too")
		assert.LessOrEqual(t, served(t, server, "parquet"), size+1)

		request = jobtest.Elsewhere(t, request)
		right := request.Checksums[files[2].Location]
		request.Checksums[files[2].Location] = strings.Repeat("0", 64)
		jobtest.MustFail(t, request, files[2].Location+": its SHA-256 checksum is "+right)
		request.Checksums[files[2].Location] = right
		assert.Equal(t, m.Digest, jobtest.Must(t, request).Digest, "a mended list needs no --overwrite")
	}
}

func TestAReadMeIsCheckedToo(t *testing.T) {
	dir := testkit.Shared(t, "archives/lsbg")
	request := jobtest.Request(t, filepath.Join(dir, "table1.dat"), filepath.Join(dir, "ReadMe"))
	request.Checksums = spec.Checksums{request.Inputs[1]: strings.Repeat("0", 32)}
	jobtest.MustFail(t, request, "ReadMe: its MD5 checksum is")
}

func TestAWorkerGivesANewRunTheFileAsItIsNow(t *testing.T) {
	server, worker := testkit.StartNginx(t, `etag off; add_header Last-Modified "";`), jobtest.One(job.NewRunner(router.New()))
	server.Put(t, "a.csv", "ra,dec\n10,1\n")
	request := jobtest.Request(t, server.URL+"/a.csv")
	request.Service, request.Settings.RA = "cluster", "a slip"
	_, err := jobtest.RunOn(t.Context(), worker, request, 1)
	require.ErrorContains(t, err, "no column")
	server.Put(t, "a.csv", "ra,dec\n20,1\n")
	request.Settings.RA = ""
	result, err := jobtest.RunOn(t.Context(), worker, request, 1)
	require.NoError(t, err)
	assert.InDelta(t, 20, result.Extremes.LonMin, 0)
}
