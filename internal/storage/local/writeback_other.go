//go:build !linux

package local

import "os"

// startWriteback does nothing: only Linux can start writing a range early.
func startWriteback(*os.File, int64, int64) {}
