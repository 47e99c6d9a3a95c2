package job

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

func TestOnlyTheStagesThatWouldDifferAreDoneAgain(t *testing.T) {
	disk := storagetest.Mounted{Dir: testkit.Root("internal", "job", "testdata", "v1-disk"), At: "/skyshard-fixture"}
	for name, c := range map[string]struct {
		output string
		change func(*workdir.Record)
		want   spec.Stage
	}{
		"nothing differs":           {"inplace", func(*workdir.Record) {}, ""},
		"the table reads otherwise": {"inplace", func(job *workdir.Record) { job.Table.ScanKey += "2" }, spec.StageBounds},
		"leading rows may be lost":  {"inplace", func(job *workdir.Record) { job.Table.Input.Header = nil }, spec.StageBounds},
		"the encoding is revised":   {"parquet", func(job *workdir.Record) { job.Revision++ }, spec.StageBounds},
		"it moves to a cluster":     {"inplace", func(job *workdir.Record) { job.Spec.Service = "cluster" }, spec.StageWrite},
		"parts are cut otherwise":   {"filter", func(*workdir.Record) {}, spec.StageWrite},
	} {
		earlier, err := workdir.LoadRecord(t.Context(), disk, disk.At+"/"+c.output+"-writing")
		require.NoError(t, err)
		job := *earlier
		c.change(&job)
		assert.Equal(t, c.want, firstStageToRedo(earlier, &job), name)
	}
}
