package storage

import (
	"os"
	"unsafe"
)

// A Patch sends a large write straight to the disk, past the page cache, if
// its bytes lie as far into a page of memory as they will into a page of the file.

// MinDirectWrite is the smallest write that is worth sending straight to the disk.
const MinDirectWrite = 128 << 10

// PageSize is the size of a page of memory, a power of two.
var PageSize = os.Getpagesize()

// IntoPage is how far into its page of memory a buffer starts.
func IntoPage(buffer []byte) int {
	return int(uintptr(unsafe.Pointer(unsafe.SliceData(buffer)))) & (PageSize - 1)
}

// PageAligned returns a buffer that starts at the start of a page. A large one
// is on huge pages where possible: a disk takes those in far fewer pieces.
func PageAligned(size int) []byte {
	buffer := make([]byte, size+PageSize)
	buffer = buffer[-IntoPage(buffer)&(PageSize-1):][:size]
	preferHugePages(buffer)
	return buffer
}

// Window returns buffer if it has size bytes, or else a page-aligned one that
// does, with room to spare up to limit.
func Window(buffer []byte, size, limit int) []byte {
	if len(buffer) >= size {
		return buffer
	}
	return PageAligned(max(size, min(2*size, limit)))
}
