package testkit

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// WebServer is a real server on loopback, with index pages.
type WebServer struct {
	// URL serves the directory Root. Log has a line for each request: its method, path, status and bytes of content.
	URL, Root, Log string
}

// StartNginx starts nginx, with some more directives for its server.
func StartNginx(t testing.TB, directives string) *WebServer {
	t.Helper()
	return startWebServer(t, "nginx", `daemon off; master_process off; pid %[1]s/pid; error_log %[1]s/errors; events {}
http {
  log_format plain '$request_method $uri $status $body_bytes_sent'; access_log %[1]s/log plain;
  client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
  server { listen %[2]s; root %[1]s/root; autoindex on; %[3]s }
}`, directives, "-e", "stderr", "-c")
}

// StartApache starts Apache's httpd as Debian lays it out, with some more directives.
func StartApache(t testing.TB, directives string) *WebServer {
	t.Helper()
	var modules string
	for _, name := range []string{"mpm_event", "authz_core", "dir", "autoindex"} {
		modules += fmt.Sprintf("LoadModule %[1]s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", name)
	}
	return startWebServer(t, "apache2", modules+`ServerName localhost
ServerRoot %[1]s
PidFile %[1]s/pid
Listen %[2]s
DocumentRoot %[1]s/root
ErrorLog %[1]s/errors
CustomLog %[1]s/log "%%m %%U %%>s %%B"
User nobody
Group nogroup
Options Indexes
%[3]s
`, directives, "-X", "-f")
}

func startWebServer(t testing.TB, name, configuration, directives string, args ...string) *WebServer {
	t.Helper()
	program := Need(t, name)
	// Another user could not enter t.TempDir.
	dir, err := os.MkdirTemp("", "skyshard-web-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o755))
	require.NoError(t, os.Mkdir(dir+"/root", 0o755))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	require.NoError(t, listener.Close())

	ctx, stop := context.WithTimeout(context.Background(), 20*time.Minute)
	server := exec.CommandContext(ctx, program, append(args, WriteFile(t, dir+"/conf", fmt.Sprintf(configuration, dir, address, directives)))...)
	server.Stderr, server.Cancel = os.Stderr, func() error { return server.Process.Signal(syscall.SIGKILL) }
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		stop()
		_ = server.Wait()
	})
	require.Eventually(t, func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	}, time.Minute, 10*time.Millisecond, "%s did not start", name)
	return &WebServer{URL: "http://" + address, Root: dir + "/root", Log: dir + "/log"}
}

// Put publishes a file.
func (s *WebServer) Put(t testing.TB, name, content string) {
	t.Helper()
	path := filepath.Join(s.Root, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
}
