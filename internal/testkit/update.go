package testkit

import "os"

// Updating reports whether tests should rewrite the files that they generate:
// the flag reference, and fixtures of a format that has not been released.
func Updating() bool { return os.Getenv("SKYSHARD_UPDATE") != "" }
