package storage

import (
	"cmp"
	"crypto/rand"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"skyshard/internal/fault"
)

var schemePattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*$`)

// Split takes a location apart. A local path has no scheme or host.
func Split(location string) (scheme, host, file string) {
	scheme, rest, isURL := strings.Cut(location, "://")
	if !isURL || !schemePattern.MatchString(scheme) {
		return "", "", location
	}
	host, _, _ = strings.Cut(rest, "/")
	return strings.ToLower(scheme), host, rest[len(host):]
}

// IsLocal reports whether a canonical location is a path on this machine.
func IsLocal(location string) bool { return strings.HasPrefix(location, "/") }

// Canonical turns what a user typed into an absolute path or a
// scheme://host/path URL, with no "." or "..". As in Hadoop, hdfs://, s3:// and
// swift:// URLs are not percent-decoded.
func Canonical(typed string) (string, error) {
	scheme, host, file := Split(typed)
	switch {
	case typed == "":
		return "", fault.Usagef("a location is empty")
	case strings.Contains(host, "@") || scheme != "" && strings.Contains(host, ":") && !hasPort(host):
		// The URL is not echoed: it would carry the secret into logs.
		if scheme == "http" || scheme == "https" {
			return "", fault.Usagef("a %s:// URL may not hold a user or password; only public files can be read", scheme)
		}
		return "", fault.Usagef("a %s:// URL may not hold a user or password; set them in the environment", scheme)
	}
	switch scheme {
	case "":
		return filepath.Abs(typed)
	case "file":
		if host != "" && host != "localhost" {
			return "", fault.Usagef("%s names the host %q; write file:///path", typed, host)
		}
		if decoded, err := url.PathUnescape(file); err == nil {
			file = decoded
		}
		return path.Clean("/" + file), nil
	case "http", "https":
		return canonicalWeb(scheme, host+file)
	case "s3a":
		scheme = "s3"
	case "swift":
		host = swiftContainer(host)
	case "hdfs", "s3":
	default:
		return "", fault.Usagef("%s: unknown scheme %q; use a path, file://, hdfs://, s3://, swift://, http:// or https://", typed, scheme)
	}
	if host == "" && scheme != "hdfs" {
		return "", fault.Usagef("%s names no bucket or container", typed)
	}
	return scheme + "://" + host + path.Clean("/"+file), nil
}

// CanonicalInput is Canonical, but keeps a doubled slash in the key of an
// object, where it may be part of the name. Expand decides whether it is.
func CanonicalInput(typed string) (string, error) {
	canonical, err := Canonical(typed)
	if err != nil || !isObject(canonical) {
		return canonical, err
	}
	_, _, file := Split(typed)
	file = strings.TrimRight(file, "/")
	if !strings.Contains(file, "//") || hasDotElement(file) {
		return canonical, nil
	}
	scheme, host, _ := Split(canonical)
	return scheme + "://" + host + file, nil
}

// CanonicalAll applies CanonicalInput to each of a list.
func CanonicalAll(typed []string) (locations []string, err error) {
	locations = make([]string, len(typed))
	for i := 0; err == nil && i < len(typed); i++ {
		locations[i], err = CanonicalInput(typed[i])
	}
	return locations, err
}

func isObject(location string) bool {
	return strings.HasPrefix(location, "s3://") || strings.HasPrefix(location, "swift://")
}

func hasDotElement(file string) bool {
	return strings.Contains(file+"/", "/./") || strings.Contains(file+"/", "/../")
}

var portPattern = regexp.MustCompile(`(:\d+|\])$`)

func hasPort(host string) bool { return portPattern.MatchString(host) }

// swiftContainer drops the service from Hadoop's container.service. A dot that
// belongs to the container's name is written %2E.
func swiftContainer(host string) string {
	container, _, _ := strings.Cut(host, ".")
	return container
}

// Join adds a relative path to a location.
func Join(dir, name string) string { return strings.TrimSuffix(dir, "/") + "/" + name }

// Dir is the directory that holds a location. The root is its own parent.
func Dir(location string) string {
	_, _, file := Split(location)
	origin := location[:len(location)-len(file)]
	if !isObject(location) {
		return origin + path.Dir(file)
	}
	// path.Dir would drop the doubled slashes that a key may hold.
	parent, _ := path.Split(file)
	return origin + cmp.Or(strings.TrimRight(parent, "/"), "/")
}

// Base is the last element of a location.
func Base(location string) string { return path.Base(location) }

// Rel is the path of location below dir, and whether it is dir or below it.
func Rel(dir, location string) (string, bool) {
	if location == dir {
		return "", true
	}
	return strings.CutPrefix(location, Join(dir, ""))
}

const tempPrefix = ".skyshard-tmp-"

// TempBeside is a fresh hidden name in the directory of a path.
func TempBeside(file string) string { return path.Join(path.Dir(file), tempPrefix+rand.Text()) }

// IsTemp reports whether a location is an uncommitted file.
func IsTemp(location string) bool { return strings.HasPrefix(Base(location), tempPrefix) }
