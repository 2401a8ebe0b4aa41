// Package memory refuses work that cannot fit, before the runtime would end the
// process over it.
package memory

import (
	"errors"
	"fmt"
	"runtime"
)

// small is the bytes below which it is not worth asking the system.
const small = 16 << 20

// A room is what is left of the machine's memory, the container's and the address space.
type room struct {
	// The total may be in pieces, and whole is the most that one array can surely take.
	total, whole float64
}

// Available returns the bytes that can still be had.
func Available() float64 { return allowed().total }

// Require reports an error, which names the work, unless so many bytes can be had.
func Require(what string, bytes float64) error {
	return require(what, bytes, func(r room) float64 { return r.total })
}

// RequireWhole is Require for one array, which cannot use the gaps in the heap.
func RequireWhole(what string, bytes float64) error {
	return require(what, bytes, func(r room) float64 { return r.whole })
}

func require(what string, bytes float64, usable func(room) float64) error {
	if bytes < small || bytes <= usable(allowed()) {
		return nil
	}
	runtime.GC()
	if left := usable(allowed()); bytes > left {
		return &Error{What: what, Needed: bytes, Available: left}
	}
	return nil
}

// An Error says that some work does not fit.
type Error struct {
	What              string
	Needed, Available float64
	// OrMore says that the whole size is not yet known.
	OrMore bool
}

func (e *Error) Error() string {
	about := "about"
	if e.OrMore {
		about = "at least"
	}
	digits := 3
	if e.Needed < 1.01*e.Available {
		digits = 5 // or the two would read the same
	}
	return fmt.Sprintf("%s would take %s %.*g GB of memory, and %.*g GB is available", e.What, about, digits, e.Needed/1e9, digits, e.Available/1e9)
}

// A Growth watches something that grows in small steps, to an unknown size.
type Growth struct {
	What          string
	held, checked float64
}

// Add counts bytes. It fails once there is no room for them to grow by half, as a slice may.
func (g *Growth) Add(bytes int) error {
	if g.held += float64(bytes); g.held < g.checked+small {
		return nil
	}
	g.checked = g.held
	err := Require(g.What, max(g.held/2, 2*small))
	if short, ok := errors.AsType[*Error](err); ok {
		short.Needed, short.Available, short.OrMore = short.Needed+g.held, short.Available+g.held, true
	}
	return err
}
