// Package browser drives a headless Chromium for tests.
package browser

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

// Browser is one tab.
type Browser struct {
	// Context is the tab's, for chromedp.
	Context context.Context
	t       testing.TB
}

// Start opens a browser that can reach nothing but loopback and local files.
func Start(t testing.TB) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testkit.Need(t, "chromium")), chromedp.WindowSize(1280, 1000), chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-gpu", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	b := &Browser{ctx, t}
	b.Do()
	return b
}

// Do carries out actions that must succeed.
func (b *Browser) Do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.Context, actions...))
}

// Text returns the value of a JavaScript expression, as a string.
func (b *Browser) Text(expression string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.Context, chromedp.Evaluate[string]("String("+expression+")"))
	require.NoError(b.t, err)
	return text
}

// Capture saves a picture of the page if SKYSHARD_SCREENSHOTS names a directory.
func (b *Browser) Capture(name string) {
	b.t.Helper()
	if dir := os.Getenv("SKYSHARD_SCREENSHOTS"); dir != "" {
		time.Sleep(3 * time.Second) // a page can have its text before its layout
		picture, err := chromedp.Run(b.Context, chromedp.CaptureScreenshot())
		require.NoError(b.t, err)
		testkit.WriteFile(b.t, filepath.Join(dir, name+".png"), picture)
	}
}
