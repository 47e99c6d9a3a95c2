package storage

import "golang.org/x/sys/unix"

// preferHugePages is only a hint, so it cannot fail.
func preferHugePages(buffer []byte) { _ = unix.Madvise(buffer, unix.MADV_HUGEPAGE) }
