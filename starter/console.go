package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"skyshard/internal/spec"
)

// console shows progress and warnings on stderr: a bar for each stage in a
// terminal, and plain lines elsewhere. One goroutine uses it at a time.
type console struct {
	quiet, terminal bool
	out             io.Writer
	said            map[string]bool
	meters          []*meter
	display         *mpb.Progress
	bars            []*mpb.Bar
	retries         int
}

const (
	barSteps          = 1000
	plainLineInterval = 5 * time.Second
	maxRetriesShown   = 10
)

func newConsole(quiet bool) *console {
	terminal := term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"
	return &console{quiet: quiet, terminal: terminal && !quiet, out: os.Stderr, said: map[string]bool{}}
}

func (c *console) pollInterval() time.Duration {
	if c.terminal {
		return 250 * time.Millisecond
	}
	return time.Second
}

func (c *console) sayOnce(line string) {
	if !c.said[line] {
		c.said[line] = true
		fmt.Fprintln(c.out, line)
	}
}

func (c *console) note(message string) {
	if !c.quiet {
		c.sayOnce(printable(message))
	}
}

func (c *console) warn(message string) {
	label := "Warning:"
	if c.terminal && os.Getenv("NO_COLOR") == "" {
		label = "\x1b[1;33m" + label + "\x1b[0m"
	}
	c.sayOnce(label + " " + printable(message))
}

func (c *console) say(notes, warnings []string) {
	for _, note := range notes {
		c.note(note)
	}
	for _, warning := range warnings {
		c.warn(warning)
	}
}

func (c *console) update(now *snapshot) {
	c.say(now.Notes, now.Warnings)
	for _, message := range now.Retries {
		if before := len(c.said); c.retries < maxRetriesShown {
			c.warn("retrying after: " + message)
			c.retries += len(c.said) - before
		}
	}
	if c.quiet {
		return
	}
	for i, stage := range now.Stages {
		if i == len(c.meters) {
			c.addMeter(stage.Title)
		}
		m := c.meters[i]
		m.observe(stage, time.Now())
		switch {
		case c.terminal:
			c.bars[i].SetCurrent(int64(m.fraction * barSteps))
		case !stage.Ended.IsZero():
			c.sayOnce(stage.Title + ": " + m.status())
		case stage.Step > 0 && time.Since(m.printed) >= plainLineInterval:
			m.printed = time.Now()
			fmt.Fprintf(c.out, "%s: %.0f%%, %s\n", stage.Title, 100*m.fraction, m.status())
		}
	}
}

func (c *console) addMeter(title string) {
	m := &meter{title: title}
	c.meters = append(c.meters, m)
	if !c.terminal {
		return
	}
	if c.display == nil {
		c.display = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(28))
		c.out = c.display // lines then go above the bars
	}
	c.bars = append(c.bars, c.display.AddBar(0,
		mpb.PrependDecorators(decor.Name(title, decor.WCSyncSpaceR)),
		mpb.AppendDecorators(decor.Percentage(decor.WC{W: 5}), decor.Any(func(decor.Statistics) string { return "  " + m.status() }))))
	c.bars[len(c.bars)-1].SetTotal(barSteps, false)
}

// finish shows what a run that ended between two polls had still to say.
func (c *console) finish(result *spec.Result) {
	for i, timing := range result.Stages[:min(len(result.Stages), len(c.meters))] {
		c.meters[i].finish(time.Duration(timing.Seconds * float64(time.Second)))
		if c.terminal {
			c.bars[i].SetTotal(barSteps, true)
		}
	}
	c.close()
	if len(c.meters) > 0 && !c.terminal {
		for _, m := range c.meters {
			c.sayOnce(m.title + ": " + m.status())
		}
	}
	c.say(result.Notes, result.Warnings)
}

func (c *console) close() {
	if c.display != nil {
		for _, bar := range c.bars {
			bar.Abort(false)
		}
		c.display.Wait()
		c.display, c.out = nil, os.Stderr
	}
}

// printable keeps names and values from a file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' && c != '\n' && c != '\t' || c >= 0x7f && c < 0xa0 {
			return '?'
		}
		return c
	}, text)
}
