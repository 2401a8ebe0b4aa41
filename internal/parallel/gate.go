package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// A thread polls for a while before it sleeps, since waking one can take a virtual
// machine longer than many jobs do. Meanwhile it offers its core to others at intervals.
const (
	spin          = 2 * time.Millisecond
	firstOffer    = 50 * time.Microsecond
	offerInterval = 10 * time.Microsecond
)

// gate holds threads until a condition is true.
type gate struct {
	open     func() bool
	sleepers atomic.Int32
	mutex    sync.Mutex
	changed  sync.Cond
}

func (g *gate) init(open func() bool) { g.open, g.changed.L = open, &g.mutex }

// await may return with the gate shut again, if another thread took the work.
// Polling anew is then better than sleeping on: more work is likely to follow.
func (g *gate) await() {
	for !g.poll() {
		g.mutex.Lock()
		g.sleepers.Add(1)
		if !g.open() {
			g.changed.Wait()
		}
		g.sleepers.Add(-1)
		g.mutex.Unlock()
	}
}

func (g *gate) poll() bool {
	if g.open() {
		return true
	}
	for start, offer := time.Now(), firstOffer; offer < spin; {
		for range 32 {
			if g.open() {
				return true
			}
			simd.Pause()
		}
		if waited := time.Since(start); waited > offer {
			runtime.Gosched()
			yieldCore()
			offer = waited + offerInterval
		}
	}
	return false
}

func (g *gate) wake(threads int) {
	if g.sleepers.Load() == 0 {
		return
	}
	g.mutex.Lock()
	for range threads {
		g.changed.Signal()
	}
	g.mutex.Unlock()
}
