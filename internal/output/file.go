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
	// Stored is the digest of the own rows, and Source that of their positions.
	// A verbatim encoding leaves them out.
	Source, Stored checksum.Digest
}

// Limits is what one file may hold. Each may be 0, for no limit.
type Limits struct {
	// Budget is the bytes of rows, as the plan counts them, that are expected to fill a file.
	Budget, MaxBytes, MaxRows int64
}

// Create starts one of a cell's files, which count from 0.
type Create func(part int) (location string, _ storage.Writer, _ error)
