package hdfs

import (
	"cmp"
	"io/fs"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/fault"
)

const (
	umaskProperty = "fs.permissions.umask-mode"
	defaultUmask  = "022"
)

var umaskClause = regexp.MustCompile(`^([ugoa]*)([-+=])([rwx]*)$`)

// applyUmask removes from a mode what a value of umaskProperty forbids. The
// namenode leaves that to its clients.
//
// An octal value lists what is forbidden, and a symbolic one what is allowed.
// As in Hadoop, and unlike in a shell, a symbolic value starts from nothing
// allowed, and only the last clause for each class of user counts.
func applyUmask(mode fs.FileMode, umask string) (fs.FileMode, error) {
	umask = cmp.Or(strings.TrimSpace(umask), defaultUmask)
	if forbidden, err := strconv.ParseUint(strings.TrimPrefix(umask, "+"), 8, 9); err == nil {
		return mode &^ fs.FileMode(forbidden), nil
	}
	classes := map[rune]fs.FileMode{'u': 0o700, 'g': 0o070, 'o': 0o007, 'a': 0o777}
	permissions := map[rune]fs.FileMode{'r': 0o444, 'w': 0o222, 'x': 0o111}
	var allowed fs.FileMode
	for clause := range strings.SplitSeq(strings.TrimSuffix(umask, ","), ",") {
		match := umaskClause.FindStringSubmatch(strings.TrimSpace(clause))
		if match == nil {
			return 0, fault.Permanentf("%s is %q in the Hadoop configuration; write it as 027 or as u=rwx,g=rx,o=", umaskProperty, umask)
		}
		who := union(classes, cmp.Or(match[1], "a"))
		allowed &^= who
		if match[2] != "-" {
			allowed |= who & union(permissions, match[3])
		}
	}
	return mode & allowed, nil
}

func union(bits map[rune]fs.FileMode, letters string) (mode fs.FileMode) {
	for _, letter := range letters {
		mode |= bits[letter]
	}
	return mode
}
