package testkit

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/ncw/swift/v2"
	"github.com/stretchr/testify/require"
)

// Bucket is the bucket or container that S3 and Swift start with.
const Bucket = "stars"

// unsetAll removes the user's own settings, so that no test can reach a real service.
func unsetAll(t testing.TB, prefixes ...string) {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		for _, prefix := range prefixes {
			if strings.HasPrefix(name, prefix) {
				t.Setenv(name, "") // so that it is restored
				require.NoError(t, os.Unsetenv(name))
			}
		}
	}
}

// HDFS is a real Hadoop cluster, by default on loopback.
type HDFS struct {
	// URL is the file system's, and Dir where its configuration and keytabs are.
	URL, Dir string
}

// StartHDFS starts a cluster with options for scripts/hdfs, and points the environment at it.
func StartHDFS(t testing.TB, options ...string) *HDFS {
	t.Helper()
	Need(t, "javac")
	Need(t, "mvn")
	unsetAll(t, "HADOOP_", "KRB5")
	h := &HDFS{Dir: filepath.Join(t.TempDir(), "hdfs")}
	t.Cleanup(func() { h.Do(t, "stop") })
	h.URL = strings.TrimSpace(h.Do(t, append([]string{"start", "--lifetime", "1200"}, options...)...))
	t.Setenv("HADOOP_CONF_DIR", filepath.Join(h.Dir, "conf"))
	return h
}

// Do runs scripts/hdfs on the cluster.
func (h *HDFS) Do(t testing.TB, args ...string) string {
	t.Helper()
	return script(t, "hdfs", "SKYSHARD_HDFS_DIR="+h.Dir, args...)
}

// Install has a script fetch and build what its server needs, for a test that will have no route out.
func Install(t testing.TB, name string) {
	t.Helper()
	Output(t, exec.CommandContext(t.Context(), Root("scripts", name), "install"))
}

// StartTemporal starts Temporal's own server on PostgreSQL, with no namespace, and returns its address.
func StartTemporal(t testing.TB, ip string) string {
	t.Helper()
	Need(t, "pg_createcluster")
	// PostgreSQL's user could not enter t.TempDir.
	dir, err := os.MkdirTemp("", "skyshard-temporal-")
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	setting := "SKYSHARD_TEMPORAL_DIR=" + dir
	t.Cleanup(func() { script(t, "temporal", setting, "stop") })
	return strings.TrimSpace(script(t, "temporal", setting, "start", ip))
}

func script(t testing.TB, name, setting string, args ...string) string {
	t.Helper()
	command := exec.Command(Root("scripts", name), args...) // also runs in clean-up, after the test's context ends
	command.Env = append(os.Environ(), setting)
	return Output(t, command)
}

// StartSwift starts a real Swift, points the environment at it, and returns its container's URL.
func StartSwift(t testing.TB) string {
	t.Helper()
	Need(t, "swift-proxy-server")
	Need(t, "memcached")
	unsetAll(t, "OS_", "ST_", "GOSWIFT_")
	startObjectStore(t, "swift", "SKYSHARD_SWIFT_DIR")
	return "swift://" + Bucket
}

// StartRGW starts a real Ceph with its object gateway, and points the
// environment at it. It returns one bucket's URL in both protocols.
func StartRGW(t testing.TB) (swiftURL, s3URL string) {
	t.Helper()
	for _, program := range []string{"radosgw", "ceph-mon", "ceph-osd"} {
		Need(t, program)
	}
	unsetAll(t, "OS_", "ST_", "GOSWIFT_", "CEPH_")
	isolateAWS(t)
	startObjectStore(t, "rgw", "SKYSHARD_RGW_DIR")
	return "swift://" + Bucket, "s3://" + Bucket
}

// startObjectStore runs a script's server, sets the variables that it prints, and makes Bucket.
func startObjectStore(t testing.TB, name, dirVariable string) {
	t.Helper()
	setting := dirVariable + "=" + filepath.Join(t.TempDir(), name)
	t.Cleanup(func() { script(t, name, setting, "stop") })
	for _, assignment := range strings.Fields(script(t, name, setting, "start")) {
		variable, value, _ := strings.Cut(assignment, "=")
		t.Setenv(variable, value)
	}
	require.NoError(t, SwiftClient(t).ContainerCreate(t.Context(), Bucket, nil))
}

// SwiftClient connects to the Swift that StartSwift or StartRGW started.
func SwiftClient(t testing.TB) *swift.Connection {
	t.Helper()
	connection := new(swift.Connection)
	require.NoError(t, connection.ApplyEnvironment())
	return connection
}

// StartS3 serves S3's protocol on loopback, points the environment at it, and returns its bucket's URL.
func StartS3(t testing.TB) string {
	t.Helper()
	backend := s3mem.New()
	require.NoError(t, backend.CreateBucket(Bucket))
	ServeS3(t, gofakes3.New(backend).Server())
	return "s3://" + Bucket
}

// ServeS3 serves a handler on loopback, and points the environment at it as at S3.
func ServeS3(t testing.TB, handler http.Handler) {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0) // it complains of every client that is killed
	server.Start()
	t.Cleanup(server.Close)
	isolateAWS(t)
	t.Setenv("AWS_ENDPOINT_URL", server.URL)
	t.Setenv("AWS_ACCESS_KEY_ID", "loopback-only-id")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "loopback-only-key")
}

// isolateAWS keeps the AWS client from the user's settings and from the instance metadata service.
func isolateAWS(t testing.TB) {
	unsetAll(t, "AWS_")
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
}
