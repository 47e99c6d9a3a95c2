package main

import (
	"fmt"
	"os"
	"runtime/pprof"
)

// startProfile writes a CPU profile to the file that SKYSHARD_CPU_PROFILE names, if any.
func startProfile() (stop func()) {
	if path := os.Getenv("SKYSHARD_CPU_PROFILE"); path != "" {
		file, err := os.Create(path)
		if err == nil {
			err = pprof.StartCPUProfile(file)
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "Warning: no profile:", err)
		}
	}
	return pprof.StopCPUProfile
}
