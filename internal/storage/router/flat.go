package router

import "skyshard/internal/storage"

// IsFlat implements storage.Flat.
func (r *Router) IsFlat(location string) bool {
	scheme, _, _ := storage.Split(location)
	return storage.IsFlat(r.backends[scheme], location)
}
