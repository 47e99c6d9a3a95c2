package bounds

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/dustin/go-humanize"

	"skyshard/internal/job/tasks"
	"skyshard/internal/job/workdir"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

const (
	minRangeBytes = 8 << 20
	maxRangeBytes = 128 << 20
	// maxRangeFiles bounds a task's time where opening a file is slow.
	maxRangeFiles = 500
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
	joining := false
	for i, file := range files {
		if last := len(ranges) - 1; file.Size < small && joining && ranges[last].Bytes+file.Size <= rangeBytes && i-ranges[last].FirstFile < maxRangeFiles {
			ranges[last].LastFile = i
			ranges[last].Bytes += file.Size
			continue
		}
		joining = file.Size < small
		if isReadWhole(file) {
			ranges = append(ranges, workdir.Range{FirstFile: i, LastFile: i, End: file.Size, Bytes: file.Size})
			continue
		}
		// Each HDFS block, or else the whole file, is cut into equal ranges.
		block := file.Size
		if file.BlockSize > 0 {
			block = file.BlockSize * max(1, rangeBytes/file.BlockSize)
		}
		for from := int64(0); from < file.Size || from == 0; from += max(block, 1) {
			size := min(block, file.Size-from)
			count := max(1, (size+rangeBytes-1)/rangeBytes)
			for n := range count {
				start, end := from+size/count*n, from+size/count*(n+1)
				if n == count-1 {
					end = from + size
				}
				ranges = append(ranges, workdir.Range{FirstFile: i, LastFile: i, Start: start, End: end, Bytes: end - start})
			}
		}
	}
	return ranges
}

var archiveName = regexp.MustCompile(`(?i)\.(gz|bz2|xz|zst|zip)($|\?)`)

// isReadWhole is true of a download that one task has to read from end to end. Any other would fetch it a second time.
func isReadWhole(file storage.Info) bool {
	return file.Access == storage.InOrder || file.Access == storage.InRanges && (file.Checksum != "" || archiveName.MatchString(file.Location))
}

func (s *Stage) describeRange(index int) string {
	r := s.Table.Ranges[index]
	first := s.Table.Files[r.FirstFile]
	name := storage.Base(first.Location)
	switch {
	case r.LastFile > r.FirstFile:
		return fmt.Sprintf("%s to %s (%d files)", name, storage.Base(s.Table.Files[r.LastFile].Location), r.LastFile-r.FirstFile+1)
	case r.Bytes < first.Size:
		return fmt.Sprintf("%s, %s to %s", name, humanize.IBytes(uint64(r.Start)), humanize.IBytes(uint64(r.End)))
	}
	return name
}

func (s *Stage) describeRanges(first, last int) string {
	if first == last {
		return s.describeRange(first)
	}
	ranges, files := s.Table.Ranges, s.Table.Files
	return tasks.Span(storage.Base(files[ranges[first].FirstFile].Location), storage.Base(files[ranges[last].LastFile].Location))
}

// Narrowed returns a table that has Areas, without the ranges of the files that have no row within
// some degrees of a footprint. One file is always left, to give the columns of text their types.
func Narrowed(table *workdir.Table, footprint *sky.Footprint, degrees float64) *workdir.Table {
	isNear := make([]bool, len(table.Files))
	for file, area := range table.Areas {
		reach := sky.Margin{Degrees: min(180, degrees+1e-6)}.Around(area)
		isNear[file] = footprint.Touches(reach.Bounds())
	}
	isNear[0] = isNear[0] || !slices.Contains(isNear, true)
	narrowed := *table
	narrowed.Ranges = nil
	for _, r := range table.Ranges {
		for file := r.FirstFile; file <= r.LastFile; file++ {
			switch size := table.Files[file].Size; {
			case !isNear[file]:
			case r.FirstFile == r.LastFile:
				narrowed.Ranges = append(narrowed.Ranges, r)
			case file > r.FirstFile && isNear[file-1]:
				last := &narrowed.Ranges[len(narrowed.Ranges)-1]
				last.LastFile, last.Bytes = file, last.Bytes+size
			default:
				narrowed.Ranges = append(narrowed.Ranges, workdir.Range{FirstFile: file, LastFile: file, End: size, Bytes: size})
			}
		}
	}
	return &narrowed
}

// filesRead counts those that have a range.
func (s *Stage) filesRead() (count int) {
	for i, r := range s.Table.Ranges {
		if i == 0 || s.Table.Ranges[i-1].LastFile < r.FirstFile {
			count += r.LastFile - r.FirstFile + 1
		}
	}
	return count
}
