package embedded_test

import (
	"archive/zip"
	"bytes"
	"database/sql"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"skyshard/internal/embedded"
	"skyshard/internal/rundir"
	"skyshard/internal/testkit"
)

func options(dir string) embedded.Options {
	return embedded.Options{Dir: dir, Namespace: client.DefaultNamespace, IP: embedded.Loopback, Logger: zap.NewNop()}
}

func start(t *testing.T, options embedded.Options) (*embedded.Server, client.Client) {
	server, err := embedded.Start(options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Stop()) })
	connection, err := client.DialContext(t.Context(), client.Options{HostPort: server.Address, Identity: "fixture"})
	require.NoError(t, err)
	t.Cleanup(connection.Close)
	return server, connection
}

const fixture, fixtureID = "testdata/run-v1.zip", "skyshard-cells-0123456789"

func makeFixture(t *testing.T) {
	dir, packed := t.TempDir(), t.TempDir()
	_, connection := start(t, options(dir))
	_, err := connection.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: fixtureID, TaskQueue: "skyshard"}, "Partition")
	require.NoError(t, err)
	db, err := sql.Open("sqlite", dir+"/temporal.db")
	require.NoError(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), "VACUUM INTO ?", packed+"/temporal.db")
	require.NoError(t, err)
	testkit.WriteFile(t, packed+"/temporal.version", testkit.ReadFile(t, dir+"/temporal.version"))
	require.NoError(t, rundir.Dir(packed).Save(t.Context(), rundir.Info{ID: fixtureID, Output: "s3://stars/cells"}))
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	require.NoError(t, archive.AddFS(os.DirFS(packed)))
	require.NoError(t, archive.Close())
	testkit.WriteFile(t, fixture, content.Bytes())
}

func TestRunHistoryOfVersion1StillOpens(t *testing.T) {
	if testkit.Updating() {
		makeFixture(t)
	}
	archive, err := zip.OpenReader(fixture)
	require.NoError(t, err)
	defer archive.Close()
	dir := t.TempDir() + "/odd name?#%"
	require.NoError(t, os.CopyFS(dir, archive))
	info, found := rundir.Dir(dir).Load()
	require.True(t, found)
	assert.Equal(t, "s3://stars/cells", info.Output)
	_, connection := start(t, options(dir))
	description, err := connection.DescribeWorkflowExecution(t.Context(), info.ID, "")
	require.NoError(t, err)
	assert.Equal(t, "Partition", description.GetWorkflowExecutionInfo().GetType().GetName())
}

func TestADamagedDatabaseIsReplacedOnlyForASingleRun(t *testing.T) {
	o := options(t.TempDir())
	testkit.WriteFile(t, o.Dir+"/temporal.version", "1\n")
	testkit.WriteFile(t, o.Dir+"/temporal.db", strings.Repeat("not a database", 1000))
	o.LongLived = true
	_, err := embedded.Start(o)
	require.ErrorContains(t, err, "is damaged")
	o.LongLived = false
	server, _ := start(t, o)

	for host, want := range map[string]int{"": http.StatusOK, "localhost": http.StatusOK, "rebound.example": http.StatusForbidden} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.UI+"/api/v1/namespaces", nil)
		require.NoError(t, err)
		request.Host = host
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		assert.Equal(t, want, response.StatusCode, host)
		require.NoError(t, response.Body.Close())
	}
}
