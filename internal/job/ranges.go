package job

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"skyshard/internal/job/workdir"
	"skyshard/internal/storage"
)

const (
	minRangeBytes = 8 << 20
	maxRangeBytes = 128 << 20
	// maxBatchFiles bounds a task's time where opening a file is slow.
	maxBatchFiles = 500
)

// cutRanges needs only sizes. A file that turns out to be compressed is read
// whole by its first range.
func cutRanges(files []storage.Info, rangeBytes int64) (ranges []workdir.Range) {
	if rangeBytes <= 0 {
		var total int64
		for _, file := range files {
			total += file.Size
		}
		rangeBytes = min(maxRangeBytes, max(minRangeBytes, total/16))
	}
	small := min(rangeBytes/4, 4<<20)
	batching := false
	for i, file := range files {
		if last := len(ranges) - 1; file.Size < small && batching && ranges[last].Bytes+file.Size <= rangeBytes && i-ranges[last].FirstFile < maxBatchFiles {
			ranges[last].LastFile = i
			ranges[last].Bytes += file.Size
			continue
		}
		batching = file.Size < small
		// Each HDFS block, or else the whole file, is cut into equal ranges.
		block := file.Size
		if file.BlockSize > 0 {
			block = file.BlockSize * max(1, rangeBytes/file.BlockSize)
		}
		for from := int64(0); from < file.Size || from == 0; from += max(block, 1) {
			size := min(block, file.Size-from)
			pieces := max(1, (size+rangeBytes-1)/rangeBytes)
			for piece := range pieces {
				start, end := from+size/pieces*piece, from+size/pieces*(piece+1)
				if piece == pieces-1 {
					end = from + size
				}
				ranges = append(ranges, workdir.Range{FirstFile: i, LastFile: i, Start: start, End: end, Bytes: end - start})
			}
		}
	}
	return ranges
}

func (rec *record) describeRange(r workdir.Range) string {
	first := rec.Files[r.FirstFile]
	name := storage.Base(first.Location)
	switch {
	case r.LastFile > r.FirstFile:
		return fmt.Sprintf("%s to %s (%d files)", name, storage.Base(rec.Files[r.LastFile].Location), r.LastFile-r.FirstFile+1)
	case r.Bytes < first.Size:
		return fmt.Sprintf("%s, %s to %s", name, humanize.IBytes(uint64(r.Start)), humanize.IBytes(uint64(r.End)))
	}
	return name
}
