package main

import (
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit/browser"
)

// shows waits for a page to have text that matches every pattern.
func shows(t *testing.T, b *browser.Browser, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		eventually(t, pattern+" on the page", func() bool { return regexp.MustCompile(pattern).MatchString(b.Text("document.body.textContent")) })
	}
}

func TestTheUIShowsTheStagesOfAFinishedRun(t *testing.T) {
	b, u := browser.Start(t), newUser(t)
	u.succeeds(words("sample in --shape wide --rows 300000 --files 2")...)
	u.succeeds(words("run in --out cells --margin 1arcmin --range-size 128MiB")...)
	ui := u.start("ui", "cells", "--ui-port", "0")
	b.Do(chromedp.EmulateViewport(1400, 1450), chromedp.Navigate(ui.says(`(http://\S+)\n`)))
	shows(t, b, "Completed", "1 Bounds: part-00001.csv", "2 Plan: lay out", `3 Write: cells \d`)
	b.Capture("temporal-ui")
	ui.signal(syscall.SIGINT)
	ui.exits(0)
}

func TestTheUIShowsAnActivitysProgress(t *testing.T) {
	b, c := browser.Start(t), startCluster(t)
	worker := c.addWorker("--allow", c.dir)
	id, _ := c.startLongScan(1000, "--heartbeat-timeout", "1h", "--detach")
	worker.signal(syscall.SIGSTOP)
	description, err := c.client().DescribeWorkflowExecution(t.Context(), id, "")
	require.NoError(t, err)
	link := workflowLink(c.server.says(`Temporal UI: (\S+)\n`), id, description.GetWorkflowExecutionInfo().GetExecution().GetRunId())
	b.Do(chromedp.Navigate(strings.Replace(link, "/timeline", "/pending-activities", 1)))
	shows(t, b, "ScanRange", `stars.csv.bz2: [1-9]\d?% of \d+ MiB`)
	b.Capture("temporal-progress")
	worker.signal(syscall.SIGCONT)
	assert.Contains(t, c.succeeds("cancel", "out"), id)
}
