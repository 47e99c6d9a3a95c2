package dataset

import (
	"bytes"
	"context"
	"regexp"
	"strings"

	"skyshard/internal/storage"
)

// These match names in lower case.
var (
	// A table's extension outweighs the rest of its name, as in readme_targets.csv.
	tableName = regexp.MustCompile(`\.(csv|tsv|ecsv|tbl|dat|cat|rdb|fits?|parquet|pq|vot|votable|xml)(\.(gz|bz2|xz|zst|zip))?$`)
	// documentName matches read-me files, licences, and what wget leaves of a server's pages.
	documentName = regexp.MustCompile(`^read[-_]?me([-_. ].*)?$|[-_.]readme(\.txt)?$|\.(md|rst|pdf)$|` +
		`^(licen[cs]e|copying|copyright|notice|citation|changelog|changes|authors|disclaimer)(\.(txt|html|cff))?$|^index\.html(\?.*)?$|^robots\.txt$`)
	checksumName = regexp.MustCompile(`\.(md5|sha(1|224|256|384|512)?|b2)(sums?)?$`)
	// A file with a name like this is a checksum list only if its content agrees.
	checksumLikeName = regexp.MustCompile(`md5|sha-?(1|224|256|384|512|sum)|b2sum|checksum|cksum|hashes`)
)

// checksumLine matches a line of md5sum or its relatives, in the GNU or BSD style, or a bare hash.
var checksumLine = regexp.MustCompile(`^(\\?[[:xdigit:]]{32,128}( [ *]?\S.*)?|[[:alnum:]-]+ ?\(.+\) ?= [[:xdigit:]]{32,128})$`)

// rowLine matches a row of a table whose first column is a hash: a position follows.
var rowLine = regexp.MustCompile(`\s[-+]?[\d.:]+\s+[-+]?[\d.:]+(\s|$)`)

// isCompanionName reports whether a name alone marks a file as describing the data.
func isCompanionName(name string) bool {
	name = strings.ToLower(name)
	return checksumName.MatchString(name) || documentName.MatchString(name) && !tableName.MatchString(name)
}

// isCompanion reports whether a file is a checksum list or a read-me file.
func isCompanion(ctx context.Context, store storage.Store, file storage.Info) (bool, error) {
	name := strings.ToLower(storage.Base(file.Location))
	if isCompanionName(name) {
		return true, nil
	}
	if !checksumLikeName.MatchString(name) {
		return false, nil
	}
	head, err := readHead(ctx, store, file, 4<<10)
	if err != nil {
		return false, err
	}
	if int64(len(head)) < file.Size {
		head = head[:bytes.LastIndexByte(head, '\n')+1]
	}
	checksums := 0
	for line := range bytes.Lines(head) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 || line[0] == '#' {
			continue
		}
		if !checksumLine.Match(line) || rowLine.Match(line) {
			return false, nil
		}
		checksums++
	}
	return checksums > 0, nil
}
