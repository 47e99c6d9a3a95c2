// Package version says which build of Skyshard this is.
package version

import "runtime/debug"

// release is set by the linker in a release build.
var release string

// String is the release, or else "dev" and the commit if it is known.
func String() string {
	if release != "" {
		return release
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" && len(setting.Value) >= 12 {
				return "dev-" + setting.Value[:12]
			}
		}
	}
	return "dev"
}
