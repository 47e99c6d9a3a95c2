package web

import (
	"bytes"
	"context"
	"errors"
	"fmt"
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
	pageNumber   = regexp.MustCompile(`(?i)(^|[&;])(p|page\w*|offset|start|from|marker|cursor|after|next|continuation[-_\w]*)=`)
)

// requestIndex falls back on index.html, which a bucket does not serve for its directory.
func (s *Store) requestIndex(ctx context.Context, dir string) (*http.Response, error) {
	response, err := s.request(ctx, http.MethodGet, dir, "/", "")
	if statusIn(err) != 0 {
		if page, err := s.request(ctx, http.MethodGet, dir, "/index.html", ""); err == nil {
			return page, nil
		}
	}
	return response, err
}

func (s *Store) hasIndex(ctx context.Context, location string) bool {
	response, err := s.requestIndex(ctx, location)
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
	entries, err := entriesOf(page, at, base, dir)
	if err != nil {
		return nil, pathError("list", dir, fault.Permanentf("%v; name the files with --from-list", err))
	}
	if len(entries) == 0 && !listingTitle.Match(page) {
		return nil, pathError("list", dir, fault.Permanentf(
			"its page links to no file below it; it may be an error page, or be filled in by a script; name the files with --from-list"))
	}
	return entries, nil
}

func (s *Store) readIndex(ctx context.Context, dir string) (page []byte, at *url.URL, err error) {
	for range tries {
		response, errRequest := s.requestIndex(ctx, dir)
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

// linked is what a page links to under one name.
type linked struct {
	isDir bool
	// queries has "" if there is a link without one.
	queries map[string]bool
}

// entriesOf returns what a page links to below base, as entries of dir. It fails if those may not be all.
func entriesOf(page []byte, at *url.URL, base, dir string) (entries []storage.Info, err error) {
	byName := map[string]*linked{}
	for _, link := range linksIn(page) {
		target, name, isBelow := resolve(link, at, base)
		if !isBelow {
			continue
		}
		if (name == "" || storage.IsPageName(name)) && pageNumber.MatchString(target.RawQuery) {
			return nil, errors.New("its listing has several pages, which are not followed")
		}
		endsAsDir := strings.HasSuffix(target.Path, "/") || strings.HasSuffix(target.Path, "/index.html")
		if name == "" || !endsAsDir && storage.IsPageName(name) {
			continue
		}
		if byName[name] == nil {
			byName[name] = &linked{queries: map[string]bool{}}
		}
		_, query := storage.SplitQuery("?" + target.RawQuery)
		byName[name].isDir, byName[name].queries[query] = byName[name].isDir || endsAsDir, true
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if top, _, isDeeper := strings.Cut(name, "/"); isDeeper && byName[top] != nil && byName[top].isDir {
			continue
		}
		found := byName[name]
		entry := storage.Info{Location: storage.Join(dir, name), IsDir: found.isDir, Unsized: !found.isDir}
		if queries := slices.Collect(maps.Keys(found.queries)); !found.isDir && !found.queries[""] {
			if len(queries) > 1 {
				return nil, fmt.Errorf("its links to %s differ only in their queries, and may or may not be one file", name)
			}
			if entry.Location, err = storage.Canonical(entry.Location + queries[0]); err != nil {
				return nil, err
			}
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// resolve returns where a link on the page at some URL leads, and its name below base.
func resolve(link string, at *url.URL, base string) (target *url.URL, name string, isBelow bool) {
	target, err := at.Parse(strings.TrimSpace(link))
	if err != nil {
		// Some servers leave a percent sign in a name as it is.
		if target, err = at.Parse(strings.ReplaceAll(link, "%", "%25")); err != nil {
			return nil, "", false
		}
	}
	if target.Scheme == "http" || target.Scheme == "https" {
		target.Scheme = at.Scheme // a page may know its server by the other one
	}
	location, err := locationOf(target)
	name, isBelow = storage.Rel(base, location)
	return target, name, isBelow && err == nil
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
