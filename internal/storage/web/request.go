package web

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// needsEscaping matches what a location has decoded. A plus is escaped since S3 reads it as a space.
var needsEscaping = regexp.MustCompile(`[^A-Za-z0-9._~%/=,:@-]+`)

// urlOf returns the URL of a location. For a directory, ending is "/".
func urlOf(location, ending string) (*url.URL, error) {
	scheme, host, file := storage.Split(location)
	file, query := storage.SplitQuery(file)
	file = needsEscaping.ReplaceAllStringFunc(file, func(text string) (escaped string) {
		for i := range len(text) {
			escaped += fmt.Sprintf("%%%02X", text[i])
		}
		return escaped
	})
	if ending != "" {
		file = strings.TrimSuffix(file, "/") + ending
	}
	target, err := url.Parse(scheme + "://" + host + file + query)
	return target, fault.Mark(fault.Usage, err)
}

// locationOf leaves out the query, which a redirect may have signed.
func locationOf(target *url.URL) (string, error) {
	if target.User != nil || target.Scheme != "http" && target.Scheme != "https" {
		return "", errors.New("it is not a plain http or https URL")
	}
	return storage.Canonical(target.Scheme + "://" + target.Host + target.EscapedPath())
}

// errIsDirectory is a redirect that only adds a slash.
var errIsDirectory = fault.Permanentf("it is a directory")

// statusError is an answer that says no.
type statusError struct {
	code int
	text string
}

func (e statusError) Error() string { return "the server answers " + e.text }

func (e statusError) Is(target error) bool {
	switch e.code {
	case http.StatusNotFound, http.StatusGone:
		return target == fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired:
		return target == fs.ErrPermission
	}
	return false
}

func statusIn(err error) int {
	refusal, _ := errors.AsType[statusError](err)
	return refusal.code
}

// request follows redirects to an answer with content, whose body the caller must close.
func (s *Store) request(ctx context.Context, method, location, ending, byteRange string) (*http.Response, error) {
	const mostRedirects = 10
	target, err := urlOf(location, ending)
	for redirects := 0; err == nil; redirects++ {
		var response *http.Response
		if response, err = s.send(ctx, method, target, byteRange); err != nil {
			break
		}
		if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusPartialContent && byteRange != "" {
			return response, nil
		}
		_ = response.Body.Close()
		next, errNext := response.Location()
		switch {
		case response.StatusCode/100 != 3 || errNext != nil:
			err = fault.Mark(fault.Permanent, statusError{response.StatusCode, statusOf(response)})
		case redirects == mostRedirects:
			err = fault.Permanentf("the server redirects more than %d times", mostRedirects)
		case ending == "" && next.Path == target.Path+"/":
			// Not followed: a server behind a proxy often gets its own scheme or port wrong here.
			err = errIsDirectory
		default:
			target, err = next, s.checkRedirect(target, next)
		}
	}
	return nil, err
}

func (s *Store) checkRedirect(from, to *url.URL) error {
	location, err := locationOf(to)
	switch {
	case err != nil:
		return fault.Permanentf("a redirect is refused: %v", err)
	case from.Scheme == "https" && to.Scheme == "http":
		return fault.Permanentf("the server redirects from https to %s, which is not secure; give that URL if you trust it", location)
	case s.admitRedirect == nil:
		return nil
	}
	if err := s.admitRedirect(location); err != nil {
		return fmt.Errorf("the server redirects, and %w", err)
	}
	return nil
}

// versionOf is empty if the server gives nothing to tell two versions of a file apart by.
func versionOf(response *http.Response) string {
	if tag := strings.Trim(strings.TrimPrefix(response.Header.Get("ETag"), "W/"), `"`); tag != "" {
		return tag
	}
	return response.Header.Get("Last-Modified")
}

// extentOf says where a body starts in its file, and the file's size, which is -1 if that is not given.
func extentOf(response *http.Response) (start, size int64) {
	if response.StatusCode != http.StatusPartialContent {
		return 0, response.ContentLength
	}
	var last int64
	if _, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &start, &last, &size); err != nil || start < 0 {
		return 0, -1
	}
	return start, size
}

func isHTML(response *http.Response) bool {
	kind := strings.ToLower(response.Header.Get("Content-Type"))
	return strings.HasPrefix(kind, "text/html") || strings.HasPrefix(kind, "application/xhtml")
}

// endIsMarked reports whether a body that is cut short would show it.
func endIsMarked(response *http.Response) bool {
	return response.ContentLength >= 0 || len(response.TransferEncoding) > 0 || response.ProtoMajor > 1
}

func pathError(op, location string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: location, Err: err}
}
