// Package filelist reads a list of inputs: a path or URL to a line, or the output of md5sum or one of its relatives.
package filelist

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"strings"

	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Entry is a canonical location, with its checksum if the list has them.
type Entry struct {
	Location string
	Sum      checksum.Published
}

var (
	lineEnd = regexp.MustCompile(`\r\n?|\n`)
	gnuLine = regexp.MustCompile(`^(\\?)([[:xdigit:]]{32,128})(?:$|[ \t][ *]?(.+)$)`)
	bsdLine = regexp.MustCompile(`^(\\?)(?:MD5|SHA[-0-9]*) ?\((.+)\) ?= ([[:xdigit:]]{32,128})$`)
	// ownSum is the ending of a file that has only the sum of the one it is named after.
	ownSum     = regexp.MustCompile(`(?i)\.(md5|sha\d*)(sum)?$`)
	gnuEscapes = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r")
)

// Parse reads the list that is at a canonical location. Its names are relative to that one's directory.
func Parse(content, location string) (entries []Entry, err error) {
	hasSums, sums := false, map[string]checksum.Published{}
	for i, line := range lineEnd.Split(strings.TrimPrefix(content, "\ufeff"), -1) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		entry, name, err := parseLine(line, location)
		if len(sums) == 0 {
			hasSums = entry.Sum != ""
		}
		switch earlier, isRepeat := sums[entry.Location]; {
		case err != nil:
		case hasSums != (entry.Sum != ""):
			err = errors.New("some lines have a checksum and others have none")
		case isRepeat && earlier != entry.Sum:
			err = fmt.Errorf("%s has two different checksums", entry.Location)
		}
		if err != nil {
			return nil, fault.Permanentf("line %d: %v", i+1, err)
		}
		sums[entry.Location] = entry.Sum
		if !hasSums || entry.Location != location && !isSkipped(name) {
			entries = append(entries, entry)
		}
	}
	if len(entries) == 0 {
		return nil, fault.Permanentf("it names no files")
	}
	return entries, nil
}

var hiddenName = regexp.MustCompile(`(^|/)(_|\.[^./])`)

// isSkipped is true of the names that a checksum list has only because it covers a whole directory.
func isSkipped(name string) bool {
	if path.IsAbs(name) || strings.Contains(name, "://") {
		name = path.Base(name)
	}
	return hiddenName.MatchString(name) || storage.IsPageName(name)
}

func parseLine(line, list string) (entry Entry, name string, err error) {
	name, sum, isEscaped := line, "", false
	if parts := bsdLine.FindStringSubmatch(line); parts != nil {
		isEscaped, name, sum = parts[1] != "", parts[2], parts[3]
	} else if parts := gnuLine.FindStringSubmatch(line); parts != nil && (parts[3] != "" || ownSum.MatchString(list)) {
		isEscaped, sum, name = parts[1] != "", parts[2], parts[3]
	}
	if entry.Sum = checksum.Published(strings.ToLower(sum)); sum != "" {
		if _, hash := entry.Sum.Hash(); hash == nil || len(sum)%2 != 0 {
			return entry, name, fmt.Errorf("a checksum of %d digits is not one of MD5, SHA-1 or SHA-2", len(sum))
		}
	}
	switch {
	case name == "":
		entry.Location = ownSum.ReplaceAllString(list, "")
		return entry, name, nil
	case isEscaped:
		name = gnuEscapes.Replace(name)
	case strings.ContainsFunc(name, func(c rune) bool { return c < ' ' }):
		return entry, name, errors.New("it is not a path or URL")
	}
	entry.Location, err = locate(name, list)
	return entry, name, err
}

// locate lets a list that a web server has sent name only what that server could have linked to.
func locate(name, list string) (string, error) {
	scheme, _, _ := storage.Split(name)
	isRelative := scheme == "" && !path.IsAbs(name)
	switch {
	case !storage.IsWeb(list) && isRelative:
		name = storage.Join(storage.Dir(list), name)
	case !storage.IsWeb(list), scheme == "http", scheme == "https":
	case !isRelative || path.Clean(name) == ".." || strings.HasPrefix(path.Clean(name), "../"):
		return "", fmt.Errorf("%.200q is outside the list's own directory, which a list on a web server may not name", name)
	default:
		elements := strings.Split(name, "/")
		for i, element := range elements {
			elements[i] = storage.EscapeName(element)
		}
		name = storage.Join(storage.Dir(list), strings.Join(elements, "/"))
	}
	return storage.CanonicalInput(name)
}
