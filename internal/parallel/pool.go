// Package parallel runs the parts of a short job on a few threads.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Job is work in numbered parts. Any thread may take any part, so scratch
// memory belongs to the part. Passing a pointer to a lasting Job allocates nothing.
type Job interface{ Do(part int) }

// Pool runs one Job at a time, on the caller and on helpers that it starts
// when they are first needed. The caller takes every part that no helper has
// reached, so a helper without a free core delays nothing.
type Pool struct {
	threads, cores, helpers int
	job                     Job
	running                 sync.WaitGroup
	closed                  atomic.Bool
	failure                 atomic.Pointer[string]
	work, done              gate

	_          [64]byte      // polled words get cache lines of their own
	ticket     atomic.Uint64 // the number of parts, then the next part, in 32 bits each
	_          [64]byte
	unfinished atomic.Int32
	_          [64]byte
}

var helping atomic.Int32

// Helpers counts those of all Pools. Unlike runtime.NumGoroutine, it has dropped a
// Pool's helpers by the time that Close returns.
func Helpers() int { return int(helping.Load()) }

// New returns a Pool that cuts jobs into at most the given number of parts.
func New(threads int) *Pool {
	p := &Pool{threads: threads, cores: runtime.GOMAXPROCS(0)}
	p.work.init(func() bool { return hasPart(p.ticket.Load()) || p.closed.Load() })
	p.done.init(func() bool { return p.unfinished.Load() == 0 })
	return p
}

// Parts is how many parts to cut work into, so that each gets at least a grain.
func (p *Pool) Parts(work, grain int) int { return max(1, min(p.threads, work/grain)) }

// Run does every part of a job. A single part involves no other thread. A panic
// on a helper becomes the caller's, who alone could recover from it.
func (p *Pool) Run(parts int, job Job) {
	if parts == 1 {
		job.Do(0)
		return
	}
	for ; p.helpers < min(parts, p.cores)-1; p.helpers++ {
		helping.Add(1)
		p.running.Go(p.help)
	}
	p.job = job
	p.unfinished.Store(int32(parts - 1))
	p.ticket.Store(uint64(parts)<<32 | 1)
	p.work.wake(parts - 1)
	job.Do(0)
	p.drain()
	p.done.await()
	if failure := p.failure.Load(); failure != nil {
		panic(*failure)
	}
}

// Close ends the helpers, and waits for them. Each user of a Pool may call it.
func (p *Pool) Close() {
	p.closed.Store(true)
	p.work.wake(p.helpers)
	p.running.Wait()
}

func (p *Pool) help() {
	defer helping.Add(-1)
	defer func() {
		if cause := recover(); cause != nil {
			p.failure.Store(new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
			p.finishPart()
		}
	}()
	for !p.closed.Load() {
		p.drain()
		p.work.await()
	}
}

func (p *Pool) finishPart() {
	if p.unfinished.Add(-1) == 0 {
		p.done.wake(1)
	}
}

func hasPart(ticket uint64) bool { return uint32(ticket) < uint32(ticket>>32) }

func (p *Pool) drain() {
	for ticket := p.ticket.Load(); hasPart(ticket); ticket = p.ticket.Load() {
		if p.ticket.CompareAndSwap(ticket, ticket+1) {
			p.job.Do(int(uint32(ticket)))
			p.finishPart()
		}
	}
}

// Span returns one part's share of n items. Shares start at multiples of 8, so
// that no two threads write to one cache line of float64s.
func Span(n, part, parts int) (from, to int) {
	share := ((n+parts-1)/parts + 7) &^ 7
	return min(n, part*share), min(n, (part+1)*share)
}
