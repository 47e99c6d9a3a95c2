package testkit

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Hub is the test's own address on its Network. Nothing routes beyond that.
const Hub = subnet + "1"

const (
	subnet = "10.0.0."
	// isolated marks the copy of a test that Isolate started.
	isolated = "SKYSHARD_TEST_ISOLATED"
)

// Network is a bridge that joins a test to hosts of its making.
type Network struct{ hosts int }

// Isolated reports whether this process is the one that Isolate started.
func Isolated() bool { return os.Getenv(isolated) != "" }

// NeedNamespaces skips a test that could not call Isolate.
func NeedNamespaces(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root can make network namespaces")
	}
	for _, program := range []string{"ip", "unshare", "setpriv"} {
		Need(t, program)
	}
	if output, err := exec.CommandContext(t.Context(), "unshare", "--net", "--mount", "true").CombinedOutput(); err != nil {
		t.Skipf("this machine allows no namespaces: %s", output)
	}
}

// Isolate runs a top-level test again, in namespaces of its own and with more
// variables, and requires that it passes. That copy has no route out, and its
// temporary files are in memory. When it ends, or this process is killed, the
// kernel ends all that it started and frees its links and files.
func Isolate(t *testing.T, variables ...string) {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	// The shell stays as process 1, to reap the servers that scripts leave behind.
	const setUp = `mount -t tmpfs tmpfs /run && mkdir -m 1777 /run/tmp && TMPDIR=/run/tmp "$@"; exit`
	command := exec.CommandContext(t.Context(), "setpriv", "--pdeathsig", "KILL",
		"unshare", "--net", "--mount", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child",
		"sh", "-c", setUp, "sh", self, "-test.run", "^"+t.Name()+"$", "-test.v", "-test.timeout", "15m")
	command.Env = append(append(os.Environ(), variables...), isolated+"=1", "NO_PROXY=*")
	// The signal is sent when the parent thread ends, not the parent process.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name()+" ")
}

func ip(t testing.TB, format string, args ...any) {
	t.Helper()
	Output(t, exec.CommandContext(t.Context(), Need(t, "ip"), strings.Fields(fmt.Sprintf(format, args...))...))
}

// NewNetwork makes the bridge of an isolated test.
func NewNetwork(t testing.TB) *Network {
	t.Helper()
	require.True(t, Isolated(), "the machine's own network must not be changed")
	ip(t, "link set dev lo up")
	// A bridge would otherwise change its MAC address as ports are added.
	ip(t, "link add name hub address 02:00:00:00:00:01 up type bridge")
	ip(t, "address add %s/24 dev hub", Hub)
	// Hadoop looks up its own name and address, and there is no DNS.
	hosts := WriteFile(t, filepath.Join(t.TempDir(), "hosts"), "127.0.0.1 localhost\n"+Hub+" hub\n")
	require.NoError(t, os.Chmod(hosts, 0o644))
	Output(t, exec.CommandContext(t.Context(), "sh", "-ec", `hostname hub; mount --bind "$0" /etc/hosts`, hosts))
	return new(Network)
}

// Host has a network namespace, a host name and a root directory of its own.
// The directory starts empty.
type Host struct{ Name, Root string }

// AddHost joins a new host to the bridge.
func (n *Network) AddHost(t testing.TB) *Host {
	t.Helper()
	n.hosts++
	h := &Host{Name: fmt.Sprint("host", n.hosts), Root: t.TempDir()}
	ip(t, "netns add %s", h.Name)
	ip(t, "link add name %[1]s master hub up type veth peer name eth0 netns %[1]s", h.Name)
	ip(t, "-netns %s address add %s%d/24 dev eth0", h.Name, subnet, 1+n.hosts)
	ip(t, "-netns %s link set dev eth0 up", h.Name)
	return h
}

// Install copies a program, with its shared libraries, or a directory to the same path on the host.
func (h *Host) Install(t testing.TB, path string) {
	t.Helper()
	linked, _ := exec.CommandContext(t.Context(), "ldd", path).Output() // fails for what needs no library
	args := []string{"--recursive", "--dereference", "--parents", "--target-directory", h.Root, path}
	for _, library := range regexp.MustCompile(`(/\S+) \(0x`).FindAllStringSubmatch(string(linked), -1) {
		args = append(args, library[1])
	}
	Output(t, exec.CommandContext(t.Context(), "cp", args...))
}

// Command returns the command line that becomes an installed program on the host.
func (h *Host) Command(t testing.TB, program string, args ...string) []string {
	t.Helper()
	const enter = `hostname "$0" && exec unshare --root "$@"`
	return append([]string{Need(t, "ip"), "netns", "exec", h.Name, "unshare", "--uts", "sh", "-c", enter, h.Name, h.Root, program}, args...)
}

// Disconnect takes the host's link down at the bridge, so its packets vanish and no connection is reset.
func (h *Host) Disconnect(t testing.TB) {
	t.Helper()
	ip(t, "link set dev %s down", h.Name)
}

// Reconnect brings the link up again.
func (h *Host) Reconnect(t testing.TB) {
	t.Helper()
	ip(t, "link set dev %s up", h.Name)
}
