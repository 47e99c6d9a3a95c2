package storage

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// transferState is what a name says of whether its file has fully arrived.
type transferState int

const (
	finished transferState = iota
	// A doubtful name may as well be data's own, so its file is read, with a warning.
	doubtful
	unfinished
)

type progress struct {
	state transferState
	// target is the location that an unfinished file will have.
	target string
	// tracksOnly means that the file only tracks a transfer, which writes straight to the target.
	tracksOnly bool
}

var (
	// partialSuffixes are added by Hadoop, Chrome, Opera, WinSCP, gsutil, MinIO's mc, qBittorrent and aria2.
	partialSuffixes = []string{"._COPYING_", ".crdownload", ".opdownload", ".filepart", "_.gstmp", ".part.minio", ".!qB", ".aria2__temp"}
	// controlSuffixes name the files in which aria2, lftp and Aspera track a transfer.
	controlSuffixes = []string{".aria2", ".lftp-pget-status", ".aspera-ckpt"}
	// plainSuffixes are added by Firefox, rclone, Safari, Flume and others, but
	// people use them too. They count only after another extension.
	plainSuffixes = []string{".part", ".partial", ".download", ".tmp", ".inprogress"}

	hasExtension = regexp.MustCompile(`\.[A-Za-z]`)
	// Dask names the files of a finished table 0.part, 1.part and so on.
	daskPart = regexp.MustCompile(`^\d+\.part$`)
	// rclone and the AWS command line add eight hexadecimal digits. The latter's are of mixed case.
	randomSuffix = regexp.MustCompile(`^\.[0-9A-Fa-f]{8}$`)
)

func progressOf(entry Info) progress {
	name, extension := Base(entry.Location), path.Ext(entry.Location)
	stem, target := strings.TrimSuffix(name, extension), strings.TrimSuffix(entry.Location, extension)
	if entry.IsDir && extension != ".download" && extension != "._COPYING_" {
		return progress{state: finished} // only Safari and Hadoop mark directories
	}
	for _, suffix := range partialSuffixes {
		if strings.HasSuffix(name, suffix) {
			return progress{state: unfinished, target: strings.TrimSuffix(entry.Location, suffix)}
		}
	}
	switch {
	case slices.Contains(controlSuffixes, extension):
		return progress{state: unfinished, target: target, tracksOnly: true}
	case slices.Contains(plainSuffixes, extension) && hasExtension.MatchString(stem):
		if randomSuffix.MatchString(path.Ext(target)) {
			target = strings.TrimSuffix(target, path.Ext(target))
		}
		return progress{state: unfinished, target: target}
	case slices.Contains(plainSuffixes, extension) && !daskPart.MatchString(name):
		return progress{state: doubtful}
	case randomSuffix.MatchString(extension) && hasExtension.MatchString(stem):
		lower, upper := strings.ContainsAny(extension, "abcdef"), strings.ContainsAny(extension, "ABCDEF")
		if lower && upper {
			return progress{state: unfinished, target: target}
		}
		if lower || upper { // with digits alone it is more likely a date
			return progress{state: doubtful}
		}
	}
	return progress{state: finished}
}

// unfinishedAmong finds the unfinished copies and downloads in a directory's
// entries, and maps each one's location to the one that it will have.
func unfinishedAmong(entries []Info) map[string]string {
	targets := map[string]string{}
	for _, entry := range entries {
		p := progressOf(entry)
		if p.state == unfinished {
			targets[entry.Location] = p.target
		}
		if p.tracksOnly {
			targets[p.target] = p.target
		}
	}
	return targets
}
