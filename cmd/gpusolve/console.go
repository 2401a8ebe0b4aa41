package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/gpusolve/gpusolve/solver"
)

const (
	firstDraw = 300 * time.Millisecond // a quick run shows no progress at all
	redraw    = 100 * time.Millisecond
)

// console is standard error: notices, and on a terminal one live line below them.
type console struct {
	mutex sync.Mutex
	w     io.Writer
	width func() int // nil unless w is a terminal
	now   func() time.Time
	quiet bool

	nextDraw time.Time
	drawn    int             // the live line's length
	finished []time.Duration // when each fit was first seen complete
}

func newConsole(w io.Writer) *console {
	c := &console{w: w, now: time.Now, nextDraw: time.Now().Add(firstDraw)}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		c.width = func() int {
			if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		}
	}
	return c
}

func (c *console) locked(do func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	do()
}

func (c *console) setQuiet(quiet bool) { c.locked(func() { c.quiet = quiet }) }
func (c *console) clear()              { c.locked(c.erase) }

// close silences an abandoned read.
func (c *console) close() { c.locked(func() { c.w = io.Discard }) }

func (c *console) warn(text string) { c.locked(func() { c.print(text) }) }

func (c *console) Notice(text string) {
	c.locked(func() {
		if !c.quiet {
			c.print(text)
		}
	})
}

func (c *console) print(text string) {
	c.erase()
	fmt.Fprintln(c.w, "gpusolve:", printable(text))
}

// printable keeps names from files from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// erase uses spaces, which every terminal understands.
func (c *console) erase() {
	if c.drawn > 0 {
		fmt.Fprintf(c.w, "\r%*s\r", c.drawn, "")
		c.drawn = 0
	}
}

func (c *console) draw(line func() string) {
	c.locked(func() {
		if c.width == nil || c.quiet || c.now().Before(c.nextDraw) {
			return
		}
		text := []rune(printable(line()))
		text = text[:min(len(text), c.width()-1)]
		fmt.Fprintf(c.w, "\r%-*s", c.drawn, string(text))
		c.drawn, c.nextDraw = len(text), c.now().Add(redraw)
	})
}

func (c *console) Reading(name string, done, total int64) {
	c.draw(func() string {
		if total <= 0 {
			return fmt.Sprintf("reading %.0f MB  %s", float64(done)/1e6, name)
		}
		share := min(1, float64(done)/float64(total))
		return fmt.Sprintf("reading %s %3.0f%%  %s", bar(share), 100*share, filepath.Base(name))
	})
}

func (c *console) Solving(p solver.Progress) {
	for len(c.finished) <= p.Done {
		c.finished = append(c.finished, p.Elapsed)
	}
	c.draw(func() string {
		gap, elapsed := "gap", p.Elapsed.Round(redraw)
		if p.PassLeft > 0 {
			return fmt.Sprintf("pass %d over the file, about %v left of it; %d of %d fits done  %v", p.Pass, p.PassLeft.Round(time.Second), p.Done, p.Total, elapsed)
		}
		if !finite(p.LowerBound) {
			gap = "residual"
		}
		if gap += " " + shown(p.Residual, 2); p.Total <= 1 {
			return fmt.Sprintf("iteration %d  objective %.8g  %s  %v", p.Iterations, p.Objective, gap, elapsed)
		}
		line := fmt.Sprintf("%s fit %d of %d  %s  %v", bar(float64(p.Done)/float64(p.Total)), p.Done+1, p.Total, gap, elapsed)
		if p.Done > 0 {
			line += fmt.Sprintf(", about %v left", c.timeLeft(p).Round(time.Second))
		}
		return line
	})
}

// timeLeft goes by the recent pace where that is slower, as fits get harder
// along a path.
func (c *console) timeLeft(p solver.Progress) time.Duration {
	recent := min(p.Done, 5)
	pace := max(p.Elapsed/time.Duration(p.Done), (p.Elapsed-c.finished[p.Done-recent])/time.Duration(recent))
	return pace * time.Duration(p.Total-p.Done)
}

func bar(share float64) string {
	const length = 16
	return fmt.Sprintf("[%-*s]", length, strings.Repeat("#", int(share*length)))
}
