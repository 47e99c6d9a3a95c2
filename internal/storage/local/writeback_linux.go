package local

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback asks the kernel to begin writing a range, without waiting.
// It is only a hint: the later sync reports any error.
func startWriteback(file *os.File, offset, length int64) {
	// Smaller ranges would cost a disk request each, and share pages with their neighbours.
	const worthwhile = 256 << 10
	if length >= worthwhile {
		_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
	}
}
