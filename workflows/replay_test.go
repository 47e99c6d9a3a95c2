package workflows_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"skyshard/workflows"
)

// The histories come from real runs; see saveHistories in the starter's tests.
func TestSavedHistoriesReplay(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	for _, definition := range workflows.All() {
		replayer.RegisterWorkflow(definition)
	}
	histories, err := filepath.Glob("testdata/*.json")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(histories), 4)
	for _, history := range histories {
		assert.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(nil, history), history)
	}
}

func TestAChangedWorkflowDoesNotReplay(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	replayer.RegisterWorkflowWithOptions(workflows.Filter, workflow.RegisterOptions{Name: "Partition"})
	assert.ErrorContains(t, replayer.ReplayWorkflowHistoryFromJSONFile(nil, "testdata/partition.json"), "TMPRL1100", "the SDK's code for nondeterminism")
}
