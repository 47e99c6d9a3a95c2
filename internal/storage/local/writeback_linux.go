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

// writeDirect writes whole pages past the cache. If it fails for any reason,
// the caller writes them as usual, and meets any real error then.
func writeDirect(file *os.File, pages []byte, offset int64) bool {
	if _, err := unix.FcntlInt(file.Fd(), unix.F_SETFL, unix.O_DIRECT); err != nil {
		return false
	}
	_, written := file.WriteAt(pages, offset)
	_, restored := unix.FcntlInt(file.Fd(), unix.F_SETFL, 0)
	return written == nil && restored == nil
}
