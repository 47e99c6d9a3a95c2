package storage

import (
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strings"
	"unicode/utf8"

	"skyshard/internal/fault"
)

// The location of a file on a web server is its URL with the path decoded, so
// that its names read as they do on any store. Only the bytes that would
// change the URL's meaning stay escaped. A "?" starts a query if a NAME= follows,
// and is otherwise a wildcard.

// IsWeb reports whether a canonical location is on a web server.
func IsWeb(location string) bool {
	return strings.HasPrefix(location, "http://") || strings.HasPrefix(location, "https://")
}

var (
	queryStart = regexp.MustCompile(`\?[A-Za-z_][\w.-]*=`)
	// credential matches the parameters of signed URLs and API keys.
	credential = regexp.MustCompile(`(?i)[?&](\w*[-_])*(signature|sig|token|password|secret|api_?key|credential)=`)
	// hiddenDots matches a decoded element that some server would take for a step up.
	hiddenDots = regexp.MustCompile(`(^|[/\\])\.\.?($|[/\\;])`)
	escaped    = regexp.MustCompile(`%[0-9A-Fa-f]{2}|%`)
)

// SplitQuery parts a web location, or its path, before its query.
func SplitQuery(location string) (before, query string) {
	if at := queryStart.FindStringIndex(location); at != nil {
		return location[:at[0]], location[at[0]:]
	}
	return location, ""
}

func canonicalWeb(scheme, rest string) (string, error) {
	rest, _, _ = strings.Cut(rest, "#")
	rest, query := SplitQuery(rest)
	if credential.MatchString(query) {
		// The URL is not echoed: it would carry the secret into logs.
		return "", fault.Usagef("a URL may not hold a token or signature, which the run's history and manifest would keep; download the file first")
	}
	host, file, _ := strings.Cut(rest, "/")
	origin, err := url.Parse(scheme + "://" + strings.ToLower(host))
	if err != nil || origin.Hostname() == "" || origin.Host != strings.ToLower(host) {
		return "", fault.Usagef("%s://%s names no valid host", scheme, host)
	}
	host = strings.TrimSuffix(origin.Host, map[string]string{"http": ":80", "https": ":443"}[scheme])
	names := strings.Split(path.Clean("/"+file), "/")
	for i, name := range names {
		if hiddenDots.MatchString(percentDecoded(name)) {
			return "", fault.Usagef("%s://%s/%s has a disguised . or .. in its path", scheme, host, file)
		}
		// A wildcard must not become the escaped "?" of a name.
		parts := strings.Split(name, "?")
		for j, part := range parts {
			parts[j] = EscapeName(percentDecoded(part))
		}
		names[i] = strings.Join(parts, "?")
	}
	if file = strings.Join(names, "/"); query == "" && path.Base(file) == "index.html" {
		file = path.Dir(file)
	}
	// The query must pass for part of the last name.
	return scheme + "://" + host + file + strings.NewReplacer("/", "%2F", " ", "%20").Replace(query), nil
}

// percentDecoded leaves alone a percent sign that starts no escape.
func percentDecoded(text string) string {
	return escaped.ReplaceAllStringFunc(text, func(escape string) string {
		if decoded, err := url.PathUnescape(escape); err == nil {
			return decoded
		}
		return escape
	})
}

// EscapeName spells a file's name as an element of a web location.
func EscapeName(name string) string {
	var spelled strings.Builder
	for len(name) > 0 {
		c, size := utf8.DecodeRuneInString(name)
		if c < ' ' || c == utf8.RuneError && size == 1 || strings.ContainsRune("%?#/\x7f", c) {
			fmt.Fprintf(&spelled, "%%%02X", name[0])
		} else {
			spelled.WriteString(name[:size])
		}
		name = name[size:]
	}
	return spelled.String()
}

var pageName = regexp.MustCompile(`(?i)\.[sx]?html?$`)

// IsPageName reports whether a file's name is that of a web page.
func IsPageName(name string) bool {
	return pageName.MatchString(name)
}
