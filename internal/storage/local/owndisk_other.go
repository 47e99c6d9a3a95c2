//go:build !linux

package local

// IsOnOwnDisk implements storage.Patchable. Here it cannot tell.
func (Store) IsOnOwnDisk(string) bool { return false }
