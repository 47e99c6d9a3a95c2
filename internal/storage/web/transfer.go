package web

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

var errChanged = fault.Mark(fault.InputChanged, errors.New("the file changed on its server while the run was using it"))

// transfer is some bytes of a file on their way from its server, through as many requests as it takes.
type transfer struct {
	file           storage.Info
	start, at, end int64
	to             io.Writer
	// failure is the writer's.
	failure error
	// given sums the bytes so far, if nothing else could show that a later answer is of the same file.
	given hash.Hash
}

func (t *transfer) Write(content []byte) (n int, _ error) {
	if t.given != nil {
		t.given.Write(content)
	}
	n, t.failure = t.to.Write(content)
	t.at += int64(n)
	return n, t.failure
}

func (s *Store) transfer(ctx context.Context, file storage.Info, start, end int64, to io.Writer) error {
	t := &transfer{file: file, start: start, at: start, end: end, to: to}
	if !isVersioned(file) {
		t.given = sha256.New()
	}
	for fruitless := 0; t.at < t.end; {
		byteRange, before := "", t.at
		if isVersioned(file) && (t.at > 0 || t.end < file.Size) {
			byteRange = fmt.Sprint(t.at, "-", t.end-1)
		}
		response, err := s.request(ctx, http.MethodGet, file.Location, "", byteRange)
		if statusIn(err) == http.StatusRequestedRangeNotSatisfiable {
			err = errChanged
		}
		if err != nil {
			return s.noteChange(file, err)
		}
		err = t.receive(response)
		_ = response.Body.Close()
		if fruitless++; t.at > before {
			fruitless = 0
		}
		if err != nil && (t.failure != nil || fault.KindOf(err) != fault.Transient || ctx.Err() != nil || fruitless == tries) {
			return s.noteChange(file, err)
		}
	}
	return nil
}

func (s *Store) noteChange(file storage.Info, err error) error {
	if errors.Is(err, errChanged) {
		s.recent.forget(file.Location)
	}
	return err
}

func (t *transfer) receive(response *http.Response) error {
	from, size := extentOf(response)
	version, isPart := versionOf(response), response.StatusCode == http.StatusPartialContent
	isSame := (size == t.file.Size || size < 0 && !isPart) && (!isVersioned(t.file) || version == t.file.Version || version == "" && isPart)
	switch {
	case !isSame && isHTML(response):
		return fault.Permanentf("%v", errPage)
	case !isSame:
		return errChanged
	case from > t.at:
		return fault.Permanentf("the server sends from byte %d when it is asked for byte %d", from, t.at)
	}
	if err := t.skip(response.Body, from); err != nil {
		return err
	}
	if _, err := io.CopyN(t, response.Body, t.end-t.at); t.failure != nil {
		return t.failure
	} else if err != nil {
		return errBroken(t.at, err)
	}
	// This also lets the connection be used again.
	if n, _ := io.ReadFull(response.Body, make([]byte, 1)); n > 0 && t.end == t.file.Size {
		return errChanged
	}
	return nil
}

// skip passes over what a body has before the next byte that is wanted.
func (t *transfer) skip(body io.Reader, from int64) error {
	if t.given == nil {
		if n, err := io.CopyN(io.Discard, body, t.at-from); err != nil {
			return errBroken(from+n, err)
		}
		return nil
	}
	again := sha256.New()
	n, err := io.CopyN(io.Discard, body, t.start)
	if err == nil {
		n, err = io.CopyN(again, body, t.at-t.start)
		n += t.start
	}
	if err != nil {
		return errBroken(n, err)
	}
	if digestVersion(again) != digestVersion(t.given) {
		return errChanged
	}
	return nil
}

// Download implements storage.Downloader. What the cache has of those bytes is taken out of it.
func (s *Store) Download(ctx context.Context, file storage.Info, start, end int64, w io.Writer) error {
	s = s.in(ctx)
	sum := sha256.New()
	if hasDigest(file) {
		w = io.MultiWriter(sum, w)
	}
	err := s.download(ctx, file, start, end, w)
	if err == nil && hasDigest(file) && end-start == file.Size && digestVersion(sum) != file.Version {
		err = s.noteChange(file, errChanged)
	}
	return pathError("download", file.Location, err)
}

func (s *Store) download(ctx context.Context, file storage.Info, start, end int64, w io.Writer) error {
	defer s.cache.drop(file, start, end)
	// Bytes from two answers are joined only if both show their version.
	if !isVersioned(file) && !s.cache.holdsAll(file) {
		return s.transfer(ctx, file, start, end, w)
	}
	buffer := make([]byte, blockBytes)
	for at := start; at < end; {
		stop := end
		var err error
		switch block := s.cache.get(file, at/blockBytes, buffer); {
		case block != nil:
			stop = min(end, at-at%blockBytes+int64(len(block)))
			_, err = w.Write(block[at%blockBytes:][:stop-at])
		case !isVersioned(file):
			err = errors.New("a part of it has left the cache")
		case file.Access == storage.InRanges:
			stop = s.cache.nextHeld(file, at, end)
			fallthrough
		default:
			err = s.transfer(ctx, file, at, stop, w)
		}
		if at = stop; err != nil {
			return err
		}
	}
	return nil
}
