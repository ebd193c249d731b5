package app

import (
	"runtime/debug"
	"strings"
)

// Version is the release, without a leading v. The release build sets it with -ldflags "-X".
var Version string

func init() {
	if info, ok := debug.ReadBuildInfo(); Version == "" && ok {
		Version = versionOf(info.Main.Version)
	}
}

// versionOf reads the module's version, which go install and a build in a checkout record, and go run does not.
func versionOf(module string) string {
	if version, known := strings.CutPrefix(module, "v"); known {
		return version
	}
	return "0.0.0-dev"
}
