// Package cds reads the fixed-width tables of the CDS and of the AAS journals.
// Both are laid out by a "Byte-by-byte Description", which is either in a
// ReadMe that covers many files or above the rows of the file itself.
//
// A ReadMe is parsed into a Table for the file in hand, and a Reader cuts that
// file's lines into rows in the typed encoding. Lines stand alone, so a file
// can be read in ranges.
package cds

import (
	"bytes"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"skyshard/internal/fault"
)

// Limits that keep memory bounded whatever a file holds.
const (
	// MaxReadMeBytes bounds a ReadMe, or the description above a file's rows.
	MaxReadMeBytes = 8 << 20
	// MaxLineBytes bounds a row.
	MaxLineBytes = 1 << 20
)

var (
	headingPattern = regexp.MustCompile(`(?i)^\s*Byte-(?:by|per)-byte Description(?: of(?: files?)?)?\s*:?(.*)$`)
	// A description has a heading, and soon after it the titles of its own columns.
	descriptionPattern = regexp.MustCompile(`(?im)(?:^|\r)[ \t]*Byte-(?:by|per)-byte Description[^\r\n]*(?:[\r\n]+[^\r\n]*){0,20}?[\r\n]+[ \t]*Bytes[ \t]+Format`)
	summaryPattern     = regexp.MustCompile(`^\s?(\S+)\s+\d+\s+(\d+)(\s|$)`)
)

// HasDescription reports whether a text holds a byte-by-byte description.
func HasDescription(text []byte) bool {
	// The pattern is slow, and most texts are not descriptions.
	for _, word := range []string{"-byte ", "-Byte ", "-BYTE "} {
		if bytes.Contains(text, []byte(word)) {
			return descriptionPattern.Match(text)
		}
	}
	return false
}

// ReadMe is the descriptions in one text.
type ReadMe struct {
	sections []section
	// records has the number of rows of each file in the File Summary.
	records map[string]int64
}

// section is one byte-by-byte description.
type section struct {
	// files are names or glob patterns.
	files []string
	// lines describe the columns. The first is line number first, and the rule
	// that closes them is at index end of the text's lines.
	lines      []string
	first, end int
}

// ParseReadMe finds the descriptions in a text. Each is checked only when it is used.
func ParseReadMe(text []byte) (*ReadMe, error) {
	if len(text) > MaxReadMeBytes {
		return nil, fault.Permanentf("the ReadMe is over the limit of %d MiB", MaxReadMeBytes>>20)
	}
	readMe := parse(splitLines(text))
	if len(readMe.sections) == 0 {
		return nil, fault.Permanentf(`it has no "Byte-by-byte Description", so it is not a CDS ReadMe`)
	}
	return readMe, nil
}

// splitLines cuts a text after each line end, keeping every byte.
func splitLines(text []byte) []string {
	return strings.SplitAfter(string(text), string(newlineOf(text)))
}

func newlineOf(text []byte) byte {
	if bytes.Count(text, []byte("\r")) > 2*bytes.Count(text, []byte("\n")) {
		return '\r'
	}
	return '\n'
}

func parse(lines []string) *ReadMe {
	readMe, inSummary := &ReadMe{records: map[string]int64{}}, false
	for at := 0; at < len(lines); at++ {
		line := strings.TrimSpace(strings.TrimPrefix(lines[at], "\ufeff"))
		switch {
		case headingPattern.MatchString(line):
			found, isWhole := readSection(lines, at)
			if isWhole {
				readMe.sections = append(readMe.sections, found)
			}
			at, inSummary = found.end, false
		case strings.HasPrefix(strings.ToLower(line), "file summary"):
			inSummary = true
		case inSummary:
			if entry := summaryPattern.FindStringSubmatch(lines[at]); entry != nil {
				readMe.records[baseName(entry[1])], _ = strconv.ParseInt(entry[2], 10, 64)
			}
		}
	}
	return readMe
}

// readSection reads the description whose heading is at an index: the names of
// its files, a rule, a line of titles, a rule, the columns and a last rule.
func readSection(lines []string, at int) (s section, isWhole bool) {
	titled := false
	s.end = at
	for ; s.end < len(lines); s.end++ {
		line := strings.TrimSpace(strings.TrimPrefix(lines[s.end], "\ufeff"))
		switch {
		case isRule(line) && len(s.lines) > 0:
			return s, true
		case isRule(line), line == "" && len(s.lines) == 0:
		case titled:
			if len(s.lines) == 0 {
				s.first = s.end + 1
			}
			s.lines = append(s.lines, decode(line))
		case strings.HasPrefix(strings.ToLower(line), "bytes"):
			titled = true
		default:
			if heading := headingPattern.FindStringSubmatch(line); heading != nil {
				line = heading[1]
			}
			s.files = append(s.files, strings.FieldsFunc(line, func(c rune) bool { return c == ',' || c <= ' ' })...)
		}
	}
	return s, false
}

func isRule(line string) bool {
	line = strings.TrimSpace(line)
	return len(line) >= 6 && (strings.Trim(line, "-") == "" || strings.Trim(line, "=") == "")
}

// decode makes text valid UTF-8, taking anything else for Windows-1252.
func decode(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text)
	}
	return text
}

var (
	compressionSuffix = regexp.MustCompile(`\.(gz|bz2|xz|zst|Z)$`)
	// The CDS serves a big table in parts: table.dat.00.gz, table.dat.01.gz and so on.
	partSuffix = regexp.MustCompile(`\.\d{2,4}$`)
)

func baseName(file string) string { return compressionSuffix.ReplaceAllString(path.Base(file), "") }

// find returns the description of a file. One that names it outranks a pattern.
func (r *ReadMe) find(file string) *section {
	name := baseName(file)
	matchers := []func(described, name string) bool{
		func(described, name string) bool { return described == name },
		func(described, name string) bool {
			matches, _ := path.Match(described, name)
			return matches
		},
		func(described, name string) bool {
			return strings.EqualFold(described, name) || described+".dat" == name
		},
	}
	for _, matches := range matchers {
		for _, candidate := range []string{name, partSuffix.ReplaceAllString(name, "")} {
			for i, s := range r.sections {
				if slices.ContainsFunc(s.files, func(described string) bool {
					return matches(baseName(described), candidate) && inFolder(described, file)
				}) {
					return &r.sections[i]
				}
			}
		}
	}
	return nil
}

// inFolder reports whether a file is in the folder that a described name such as "sp/*" gives, if any.
func inFolder(described, file string) bool {
	folder := path.Base(path.Dir(described))
	matches, _ := path.Match(folder, path.Base(path.Dir(file)))
	return folder == "." || matches
}

// Describes reports whether the ReadMe has a description for the file at a path.
func (r *ReadMe) Describes(file string) bool { return r.find(file) != nil }

// Table returns the layout of the file at a path. A ReadMe with only one
// description applies it to a file of any name.
func (r *ReadMe) Table(file string) (*Table, error) {
	s := r.find(file)
	if s == nil && len(r.sections) > 1 {
		return nil, fault.Permanentf("it does not describe %s, only %.300s; give the file its name there", path.Base(file), strings.Join(r.Files(), ", "))
	}
	if s == nil {
		s = &r.sections[0]
	}
	table, err := newTable(s)
	if err == nil {
		table.Records = r.records[baseName(file)]
	}
	return table, err
}

// Files lists the names and patterns of the files that are described.
func (r *ReadMe) Files() (files []string) {
	for _, s := range r.sections {
		files = append(files, s.files...)
	}
	return files
}
