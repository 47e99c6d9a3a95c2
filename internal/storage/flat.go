package storage

// Flat is a Store that may hold objects under keys instead of files in
// directories. There a rename is a copy, and no parent has to exist.
type Flat interface {
	IsFlat(location string) bool
}

// IsFlat reports whether a location is on an object store.
func IsFlat(store Store, location string) bool {
	flat, ok := store.(Flat)
	return ok && flat.IsFlat(location)
}

// IsFlat implements Flat.
func (ObjectStore) IsFlat(string) bool { return true }
