package web

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"strings"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// digestPrefix starts the version of a file that had to be downloaded to find its size.
const digestPrefix = "sha256:"

func hasDigest(file storage.Info) bool { return strings.HasPrefix(file.Version, digestPrefix) }

func digestVersion(sum hash.Hash) string { return fmt.Sprintf("%s%x", digestPrefix, sum.Sum(nil)) }

// isVersioned reports whether each answer shows which version of the file it is of.
func isVersioned(file storage.Info) bool { return file.Version != "" && !hasDigest(file) }

// pageError counts as a missing file: many servers answer so for any name.
type pageError struct{}

func (pageError) Error() string {
	return "the server sends a web page in its place, perhaps an error or login page"
}
func (pageError) Is(target error) bool { return target == fs.ErrNotExist }

var (
	errPage       = fault.Mark(fault.Permanent, pageError{})
	startOfPage   = regexp.MustCompile(`(?i)<(!doctype|html|head|body|title|meta|script|h[1-3]|p|div|a|pre|table|center|br)[\s>/]`)
	fileExtension = regexp.MustCompile(`\.[A-Za-z][A-Za-z0-9]{0,6}$`)
)

// Stat implements storage.Store.
func (s *Store) Stat(ctx context.Context, location string) (storage.Info, error) {
	s = s.in(ctx)
	if known, isFresh := s.recent.get(location); isFresh && (known.err != nil || hasDigest(known.file)) {
		return known.file, known.err // to ask again for one with a digest would be to download it again
	}
	name, query := storage.SplitQuery(location)
	if name == storage.Dir(name) && query == "" {
		return storage.Info{Location: location, IsDir: true}, nil
	}
	file, err := s.describe(ctx, location)
	isAbsent := errors.Is(err, fs.ErrNotExist) || statusIn(err) != 0
	switch _, _, path := storage.Split(name); {
	case err == nil:
		s.recent.put(location, file, nil)
		return file, nil
	case errors.Is(err, errIsDirectory):
		return storage.Info{Location: location, IsDir: true}, nil
	case !isAbsent || query != "":
	case strings.ContainsAny(path, "*?[{"):
		// Servers refuse a glob in many ways.
		err = fault.Permanentf("%v: %w", err, fs.ErrNotExist)
	case !fileExtension.MatchString(path) && s.hasIndex(ctx, location):
		return storage.Info{Location: location, IsDir: true}, nil
	}
	s.recent.forget(location)
	if err = pathError("stat", location, err); errors.Is(err, fs.ErrNotExist) {
		s.recent.put(location, storage.Info{}, err)
	}
	return storage.Info{}, err
}

func (s *Store) describe(ctx context.Context, location string) (storage.Info, error) {
	response, err := s.request(ctx, http.MethodHead, location, "", "")
	if err == nil {
		_ = response.Body.Close()
	}
	switch code := statusIn(err); {
	case err == nil && response.ContentLength > 0 && !isHTML(response):
		file := storage.Info{Location: location, Size: response.ContentLength, Version: versionOf(response), Access: storage.InOrder}
		if response.Header.Get("Accept-Ranges") == "bytes" && file.Version != "" && file.Size > blockBytes {
			file.Access, err = s.tryRange(ctx, location, s.hostOf(response.Request.URL))
		}
		return file, err
	case err != nil && (code == 0 || errors.Is(err, fs.ErrNotExist)):
		return storage.Info{}, err
	}
	// Some servers, and most signed redirects, answer only GET. Some scripts answer HEAD with a length of 0.
	return s.describeByContent(ctx, location)
}

// tryRange finds out, once for each host, whether its offer of ranges is meant.
func (s *Store) tryRange(ctx context.Context, location string, h *host) (storage.Access, error) {
	h.trying.Lock()
	defer h.trying.Unlock()
	if h.honoursRanges == nil {
		response, err := s.request(ctx, http.MethodGet, location, "", "0-0")
		if err != nil {
			return 0, err
		}
		_ = response.Body.Close()
		h.honoursRanges = new(response.StatusCode == http.StatusPartialContent)
	}
	if *h.honoursRanges {
		return storage.InRanges, nil
	}
	return storage.InOrder, nil
}

func (s *Store) describeByContent(ctx context.Context, location string) (storage.Info, error) {
	const headBytes = 1024
	response, err := s.request(ctx, http.MethodGet, location, "", fmt.Sprint("0-", headBytes-1))
	if _, size := extentIfAny(response); statusIn(err) == http.StatusRequestedRangeNotSatisfiable || size < 0 && response.StatusCode == http.StatusPartialContent {
		// The file is empty, or the part does not say of how much.
		if err == nil {
			_ = response.Body.Close()
		}
		response, err = s.request(ctx, http.MethodGet, location, "", "")
	}
	if err != nil {
		return storage.Info{}, err
	}
	defer response.Body.Close()
	head, err := io.ReadAll(io.LimitReader(response.Body, headBytes))
	if err != nil {
		return storage.Info{}, errBroken(int64(len(head)), err)
	}
	if isHTML(response) && (startOfPage.Match(head) || len(bytes.TrimSpace(head)) == 0) {
		return storage.Info{}, errPage
	}
	file := storage.Info{Location: location, Version: versionOf(response), Access: storage.InOrder}
	if _, file.Size = extentOf(response); response.StatusCode == http.StatusPartialContent && file.Version != "" {
		file.Access = storage.InRanges
	}
	switch {
	case file.Size >= 0:
		return file, nil
	case !endIsMarked(response):
		return file, fault.Permanentf("the server gives neither the file's length nor a mark at its end, so a short body would go unnoticed; download it, and check it, first")
	}
	return s.measure(location, io.MultiReader(bytes.NewReader(head), response.Body))
}

func extentIfAny(response *http.Response) (start, size int64) {
	if response == nil {
		return 0, 0
	}
	return extentOf(response)
}

// measure downloads a file of unknown size, such as the result of a query, into the cache.
func (s *Store) measure(location string, body io.Reader) (storage.Info, error) {
	file := storage.Info{Location: location, Version: digestPrefix, Access: storage.InOrder}
	sum, blocks := sha256.New(), s.cache.writerOf(file, 0)
	size, err := io.Copy(io.MultiWriter(sum, blocks), io.LimitReader(body, cacheBytes+1))
	switch {
	case err != nil:
		return file, errBroken(size, err)
	case size > cacheBytes:
		return file, fault.Permanentf("the server does not give the file's length, and it is over %d GiB; download it first", cacheBytes>>30)
	}
	blocks.flush()
	file.Size, file.Version = size, digestVersion(sum)
	return file, nil
}

// errBroken does not wrap its cause, so that no caller takes it for the end of the file.
func errBroken(at int64, cause error) error {
	if errors.Is(cause, io.EOF) || errors.Is(cause, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the server's answer is cut short, at byte %d", at)
	}
	return fmt.Errorf("the connection broke at byte %d: %s", at, cause.Error())
}
