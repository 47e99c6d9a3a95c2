package output

import (
	"skyshard/internal/checksum"
	"skyshard/internal/storage"
)

// File is a file that has been written.
type File struct {
	Location string
	// Version is the store's, for a file that was filled in place.
	Version          string
	Rows, MarginRows int64
	checksum.Sum
	// Source is the digest of the own rows as stage 1 took it, unless they were filled
	// in place. Stored is the one for the manifest, which text leaves out as the same.
	Source, Stored checksum.Digest
	// Summary is its Encoder's.
	Summary string
}

// Limits is what one file may hold. Each may be 0, for no limit.
type Limits struct {
	// Budget is the bytes of rows, as the plan counts them, that are expected to fill a file.
	Budget, MaxBytes, MaxRows int64
}

// Create starts one of a cell's files, which count from 0.
type Create func(part int) (location string, _ storage.Writer, _ error)
