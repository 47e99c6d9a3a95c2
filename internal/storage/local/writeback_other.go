//go:build !linux

package local

import "os"

// startWriteback does nothing: only Linux can start writing a range early.
func startWriteback(*os.File, int64, int64) {}

// writeDirect leaves the write to the caller: only Linux has O_DIRECT.
func writeDirect(*os.File, []byte, int64) bool { return false }
