package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpproxy"

	"skyshard/internal/fault"
	"skyshard/internal/version"
)

const (
	// requestsAtOnce is the most that a process has under way to one host.
	requestsAtOnce = 4
	// A request is sent so many times, or more while the server says when to come back.
	tries, invitedTries = 4, 20
	longestWait         = time.Hour
)

// client sends requests as a considerate visitor would.
type client struct {
	transport *http.Transport
	// patience is how long a server may be silent, and backoff the first pause after a failure.
	patience, backoff time.Duration
	hosts             sync.Map
}

type host struct {
	turns chan struct{}
	// notBefore, in Unix nanoseconds, is when the host has asked to be left alone until.
	notBefore atomic.Int64
	// honoursRanges is nil until that has been tried.
	trying        sync.Mutex
	honoursRanges *bool
}

func newClient() *client {
	proxies, anyScheme := httpproxy.FromEnvironment(), cmp.Or(os.Getenv("ALL_PROXY"), os.Getenv("all_proxy"))
	proxies.HTTPProxy, proxies.HTTPSProxy = cmp.Or(proxies.HTTPProxy, anyScheme), cmp.Or(proxies.HTTPSProxy, anyScheme)
	proxyFor := proxies.ProxyFunc()
	return &client{patience: time.Minute, backoff: 200 * time.Millisecond, transport: &http.Transport{
		Proxy: func(request *http.Request) (*url.URL, error) { return proxyFor(request.URL) },
		// Sizes and ranges must be those of the file as it is stored.
		DisableCompression: true,
		MaxConnsPerHost:    requestsAtOnce, MaxIdleConnsPerHost: requestsAtOnce, IdleConnTimeout: time.Minute, ReadBufferSize: 64 << 10,
	}}
}

func (c *client) hostOf(target *url.URL) *host {
	found, _ := c.hosts.LoadOrStore(target.Host, &host{turns: make(chan struct{}, requestsAtOnce)})
	return found.(*host)
}

// send makes one request, and repeats it while the server is busy or unreachable. The caller must close the body.
func (c *client) send(ctx context.Context, method string, target *url.URL, byteRange string) (*http.Response, error) {
	h := c.hostOf(target)
	for try := 1; ; try++ {
		response, wait, err := c.sendInTurn(ctx, h, method, target, byteRange)
		switch _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); {
		case untrusted:
			return nil, fault.Permanentf("%w; SSL_CERT_FILE can name a certificate authority to trust", err)
		case err == nil || ctx.Err() != nil:
			return response, err
		case wait > longestWait:
			return nil, fault.Permanentf("%w, and asks to be left alone for %s; run this again then", err, wait.Round(time.Minute))
		case wait > 0 && try < invitedTries:
			continue
		case try >= tries:
			return nil, err
		}
		if err := sleep(ctx, c.backoff<<(try-1)); err != nil {
			return nil, err
		}
	}
}

// sendInTurn gives an error for a server that is busy, with the wait that it asks for, if any.
func (c *client) sendInTurn(ctx context.Context, h *host, method string, target *url.URL, byteRange string) (_ *http.Response, wait time.Duration, err error) {
	select {
	case h.turns <- struct{}{}:
	case <-ctx.Done():
		return nil, 0, ctx.Err()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	body := &watchedBody{ctx: ctx, patience: c.patience, release: sync.OnceFunc(func() { cancel(nil); <-h.turns })}
	for until := h.notBefore.Load(); until > time.Now().UnixNano() && err == nil; until = h.notBefore.Load() {
		err = sleep(ctx, time.Until(time.Unix(0, until)))
	}
	request := (&http.Request{Method: method, URL: target, Header: http.Header{
		"User-Agent": {"skyshard/" + version.String()}, "Accept": {"*/*"}, "Accept-Encoding": {"identity"},
	}}).WithContext(ctx)
	if byteRange != "" {
		request.Header.Set("Range", "bytes="+byteRange)
	}
	body.silence = time.AfterFunc(c.patience, func() { cancel(fmt.Errorf("the server has been silent for %s", c.patience)) })
	response, err := c.transport.RoundTrip(request)
	body.silence.Stop()
	if err != nil {
		defer body.release()
		// Not wrapped: a dropped connection must not pass for the end of a file.
		if err = cmp.Or(context.Cause(ctx), err); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the server closed the connection without an answer")
		}
		return nil, 0, err
	}
	body.ReadCloser, response.Body = response.Body, body
	if code := response.StatusCode; code != http.StatusRequestTimeout && code != http.StatusTooManyRequests && (code < 500 || code == http.StatusNotImplemented) {
		return response, 0, nil
	}
	// The wait is set before the turn is given up, so that no other request slips in.
	if wait = retryAfter(response.Header); wait > 0 && wait <= longestWait {
		h.notBefore.Store(max(h.notBefore.Load(), time.Now().Add(wait).UnixNano()))
	}
	_ = body.Close()
	return nil, wait, fmt.Errorf("the server answers %s", statusOf(response))
}

// statusOf leaves out the server's own words, which go into logs and terminals.
func statusOf(response *http.Response) string {
	return fmt.Sprint(response.StatusCode, " ", http.StatusText(response.StatusCode))
}

func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	// The server's clock may not be ours.
	if now, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(now)
	}
	return time.Until(until)
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// watchedBody breaks off a read that gets nothing, and holds its host's turn until it is closed.
type watchedBody struct {
	io.ReadCloser
	ctx      context.Context
	patience time.Duration
	silence  *time.Timer
	release  func()
}

func (b *watchedBody) Read(into []byte) (int, error) {
	b.silence.Reset(b.patience)
	defer b.silence.Stop()
	n, err := b.ReadCloser.Read(into)
	if err != nil && err != io.EOF { //nolint:errorlint // only a bare EOF is a clean end
		err = cmp.Or(context.Cause(b.ctx), err)
	}
	return n, err
}

func (b *watchedBody) Close() error {
	defer b.release()
	return b.ReadCloser.Close()
}
