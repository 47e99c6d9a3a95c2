package rundir_test

import (
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"skyshard/internal/rundir"
)

func TestADirectoryThatCannotBeLockedIsNamed(t *testing.T) {
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	for _, errno := range []unix.Errno{unix.ENOSYS, unix.ENOLCK, unix.EOPNOTSUPP} {
		t.Run(unix.ErrnoName(errno), func(t *testing.T) {
			failFlock(t, errno)
			dir := rundir.Of("run")
			_, err := dir.Lock(t.Context())
			require.ErrorIs(t, err, errno)
			assert.ErrorContains(t, err, string(dir)+" is on a file system that cannot lock files")
			assert.ErrorContains(t, err, "set XDG_STATE_HOME")
		})
	}
}

// failFlock has the kernel answer the calling goroutine's flock with errno. The
// filter binds one thread, which ends with the goroutine.
func failFlock(t *testing.T, errno unix.Errno) {
	runtime.LockOSThread()
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the number of the system call
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_FLOCK, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(errno)},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	require.NoError(t, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	if _, _, refusal := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program))); refusal != 0 {
		t.Skipf("this kernel has no seccomp filters: %v", refusal)
	}
}
