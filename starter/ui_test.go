package main

import (
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/spec"
	"skyshard/internal/testkit"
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
	eventually(t, "the timeline to be laid out", func() bool {
		return b.Text(`[...document.querySelectorAll("*")].some(e => !e.children.length && /3 Write: finish/.test(e.textContent) && e.getBoundingClientRect().x > 700)`) == "true"
	})
	b.Capture("temporal-ui")
	ui.signal(syscall.SIGINT)
	ui.exits(0)
}

func TestTheUIShowsAnActivitysProgress(t *testing.T) {
	b, c := browser.Start(t), startCluster(t)
	// One slow archive is one long activity.
	header, rows, _ := strings.Cut(testkit.ReadFile(t, example()), "\n")
	testkit.WriteFile(t, c.path("stars.csv.bz2"), testkit.Pack(t, "bzip2", header+"\n")+strings.Repeat(testkit.Pack(t, "bzip2", rows), 1000))
	worker := c.addWorker("--allow", c.dir)
	c.succeeds(words("run stars.csv.bz2 --out out --range-size 1GiB --heartbeat-timeout 1h --detach")...)
	id, connection := spec.RunID(c.path("out")), c.client()
	eventually(t, "progress", func() bool {
		now, err := look(t.Context(), connection, id)
		return err == nil && now.Stages[0].Done > now.Stages[0].Total/50
	})
	worker.signal(syscall.SIGSTOP)
	description, err := connection.DescribeWorkflowExecution(t.Context(), id, "")
	require.NoError(t, err)
	link := workflowLink(c.server.says(`Temporal UI: (\S+)\n`), id, description.GetWorkflowExecutionInfo().GetExecution().GetRunId())
	b.Do(chromedp.Navigate(strings.Replace(link, "/timeline", "/pending-activities", 1)))
	shows(t, b, "ScanRange", `stars.csv.bz2: [1-9]\d?% of \d+ MiB`)
	b.Capture("temporal-progress")
	worker.signal(syscall.SIGCONT)
	assert.Contains(t, c.succeeds("cancel", "out"), id)
}
