package storage

import (
	"context"
	"fmt"

	"skyshard/internal/fault"
)

// LengthError means that a file is not as long as its listing said: either it
// has changed since, or the store's listings are wrong.
type LengthError struct {
	Location       string
	Listed, Actual int64
}

func (e *LengthError) Error() string {
	return fmt.Sprintf("%s was listed with %d bytes but has %d: the file changed, or its store lists it wrongly", e.Location, e.Listed, e.Actual)
}

// OpenListed opens a file that Stat or List described. If the file is shorter
// or longer than that, the error is permanent and wraps a *LengthError. Readers
// that stop at the listed length must use it, or they could drop the rest of a
// file unnoticed. It costs no more requests than Open.
func OpenListed(ctx context.Context, store Store, info Info) (File, error) {
	file, err := store.Open(ctx, info.Location)
	if err != nil {
		return nil, err
	}
	actual := file.Size()
	if actual != info.Size {
		_ = file.Close()
		return nil, fault.Mark(fault.Permanent, &LengthError{Location: info.Location, Listed: info.Size, Actual: actual})
	}
	return file, nil
}
