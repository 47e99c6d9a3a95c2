package web

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

const maxListingBytes = 256 << 20

var (
	// listingTitle is what servers call the page of a directory, even an empty one.
	listingTitle = regexp.MustCompile(`(?i)<(title|h1)>\s*(index of|directory listing)`)
	endOfPage    = regexp.MustCompile(`(?i)</(html|body|pre)>\s*$`)
	pageName     = regexp.MustCompile(`(?i)\.[sx]?html?$`)
)

// requestIndex falls back on index.html, which a bucket does not serve for its directory.
func (s *Store) requestIndex(ctx context.Context, method, dir string) (*http.Response, error) {
	response, err := s.request(ctx, method, dir, "/", "")
	if statusIn(err) != 0 {
		if page, err := s.request(ctx, method, dir, "/index.html", ""); err == nil {
			return page, nil
		}
	}
	return response, err
}

func (s *Store) hasIndex(ctx context.Context, location string) bool {
	response, err := s.requestIndex(ctx, http.MethodGet, location)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return isHTML(response)
}

// List implements storage.Store, from the links of an index page that lead below its
// directory. Other pages are left out. The files are Unsized, and may lie deeper down.
func (s *Store) List(ctx context.Context, dir string) ([]storage.Info, error) {
	page, at, err := s.readIndex(ctx, dir)
	if statusIn(err) != 0 {
		err = fault.Permanentf("it has no index page (%w); name its files with --from-list", err)
	}
	if err != nil {
		return nil, pathError("list", dir, err)
	}
	// A redirect may have moved the page, and its links with it.
	base, err := locationOf(at.ResolveReference(&url.URL{Path: "."}))
	if err != nil {
		return nil, pathError("list", dir, err)
	}
	if below, isBelow := storage.Rel(base, dir); isBelow && below != "" && strings.HasSuffix(at.Path, "/") {
		return nil, pathError("list", dir, fault.Permanentf("the server redirects to %s, which is above it", base))
	}
	entries := entriesOf(page, at, base, dir)
	if len(entries) == 0 && !listingTitle.Match(page) {
		return nil, pathError("list", dir, fault.Permanentf(
			"its page links to no file below it; it may be an error page, or be filled in by a script; name the files with --from-list"))
	}
	return entries, nil
}

func (s *Store) readIndex(ctx context.Context, dir string) (page []byte, at *url.URL, err error) {
	for range tries {
		response, errRequest := s.requestIndex(ctx, http.MethodGet, dir)
		if errRequest != nil {
			return nil, nil, errRequest
		}
		page, err = io.ReadAll(io.LimitReader(response.Body, maxListingBytes+1))
		_ = response.Body.Close()
		switch {
		case len(page) > maxListingBytes, !isHTML(response):
			return nil, nil, fault.Permanentf("its index is not an HTML page of at most %d MiB; name its files with --from-list", maxListingBytes>>20)
		case err != nil:
			err = errBroken(int64(len(page)), err)
		case !endIsMarked(response) && !endOfPage.Match(page[max(0, len(page)-1024):]):
			err = errors.New("its index page is cut short")
		default:
			return page, response.Request.URL, nil
		}
	}
	return nil, nil, err
}

// entriesOf returns what a page links to below base, as entries of dir.
func entriesOf(page []byte, at *url.URL, base, dir string) (entries []storage.Info) {
	isDir := map[string]bool{}
	for _, link := range linksIn(page) {
		target, err := at.Parse(strings.TrimSpace(link))
		if err != nil {
			// Some servers leave a percent sign in a name as it is.
			if target, err = at.Parse(strings.ReplaceAll(link, "%", "%25")); err != nil {
				continue
			}
		}
		location, err := locationOf(target)
		endsAsDir := strings.HasSuffix(target.Path, "/") || strings.HasSuffix(target.Path, "/index.html")
		if name, isBelow := storage.Rel(base, location); err == nil && isBelow && name != "" && (endsAsDir || !pageName.MatchString(name)) {
			isDir[name] = isDir[name] || endsAsDir
		}
	}
	for _, name := range slices.Sorted(maps.Keys(isDir)) {
		if top, _, isDeeper := strings.Cut(name, "/"); !isDeeper || !isDir[top] {
			entries = append(entries, storage.Info{Location: storage.Join(dir, name), IsDir: isDir[name], Unsized: !isDir[name]})
		}
	}
	return entries
}

func linksIn(page []byte) (links []string) {
	for tokens := html.NewTokenizer(bytes.NewReader(page)); tokens.Next() != html.ErrorToken; {
		for tag, more := tokens.TagName(); more && string(tag) == "a"; {
			var key, value []byte
			if key, value, more = tokens.TagAttr(); string(key) == "href" {
				links = append(links, string(value))
			}
		}
	}
	return links
}
