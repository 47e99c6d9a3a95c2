package job_test

import (
	"os"
	"path/filepath"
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

// The fixture is a bucket, because there locations and versions are the same on every machine.
const fixtureV1 = "testdata/v1"

func copyTree(t *testing.T, from, to string) {
	store := router.New()
	require.NoError(t, storage.Walk(t.Context(), store, from, func(entry storage.Info) bool {
		if path, _ := storage.Rel(from, entry.Location); !entry.IsDir && !strings.HasSuffix(path, "/lease") && !strings.HasSuffix(path, ".html") {
			content, err := storage.ReadFile(t.Context(), store, entry.Location)
			require.NoError(t, err)
			require.NoError(t, store.MkdirAll(t.Context(), storage.Dir(storage.Join(to, path))))
			require.NoError(t, storage.WriteFile(t.Context(), store, storage.Join(to, path), content, storage.CreateOptions{}))
		}
		return true
	}))
}

func makeFixture(t *testing.T, bucket, dir string) {
	stars := jobtest.Skies[1].Stars(testkit.Random(1), 30)
	require.NoError(t, storage.WriteFile(t.Context(), router.New(), bucket+"/stars.csv", []byte(jobtest.CSV(stars, 0)+"bad,,,row\n"), storage.CreateOptions{}))
	request := jobtest.Request(t, bucket+"/stars.csv")
	request.Settings.MaxRows, request.Settings.Margin, request.Output = 20, sky.Margin{Degrees: 0.25}, bucket+"/unfinished"
	jobtest.StopAt(t, request, "create", "write/group-000001")
	request.Output = bucket + "/text"
	jobtest.Must(t, request)
	request.Output, request.Settings.Format, request.Settings.MaxRows = bucket+"/hats", spec.HATS, 0
	jobtest.Must(t, request)
	require.NoError(t, os.RemoveAll(dir))
	copyTree(t, bucket+"/", dir)
}

func TestFormatVersion1StillOpens(t *testing.T) {
	bucket, dir := testkit.StartS3(t), filepath.Join(testkit.Root("internal", "job"), fixtureV1)
	if _, err := os.Stat(dir); err != nil && testkit.Updating() {
		makeFixture(t, bucket, dir)
	}
	copyTree(t, dir, bucket)
	for _, output := range []string{"/text", "/hats", "/unfinished"} {
		status, err := job.NewRunner(router.New()).Status(t.Context(), bucket+output)
		require.NoError(t, err)
		result, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
			for _, kept := range []string{"/scan/", "/bounds", "/plan/", "/assign/", "/files/000000"} {
				assert.False(t, op == "create" && strings.Contains(location, kept), "%s was not understood", location)
			}
			return call()
		}), status.Spec, 1)
		require.NoError(t, err)
		assert.Equal(t, output != "/unfinished", result.AlreadyDone)
		assert.EqualValues(t, 30, jobtest.Verified(t, bucket+output).Rows.Placed)
	}
	jobtest.RequireSame(t, jobtest.Files(t, dir+"/text"), jobtest.Files(t, bucket+"/unfinished"))
}
