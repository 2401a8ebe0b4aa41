// Package collector paces Go's garbage collection, unless the user has with GOGC.
// It is for the programs that own their process's runtime.
package collector

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"github.com/gpusolve/gpusolve/internal/memory"
)

// Percentages for the garbage collector.
const (
	// A collection takes longer than a small solve. This puts it off until the heap has 32 MB.
	patientPercent = 800
	// A large heap is nearly all numbers, so collecting often costs little, and the
	// default would let garbage grow as large as the matrix.
	eagerPercent = 5
	usualPercent = 100
)

// smallHeap is the bytes at which Go would first collect.
const smallHeap = 4 << 20

var pace struct {
	sync.Mutex
	changes int
}

func set(percent int) (change int) {
	pace.Lock()
	defer pace.Unlock()
	if pace.changes++; os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
	return pace.changes
}

// Restore sets Go's usual pace.
func Restore() { set(usualPercent) }

// StayWithin has the collector run before garbage would fill so many resident bytes, or with 0 what
// the process may use, unless the user has set GOMEMLIMIT. It returns what lifts the limit.
func StayWithin(bytes int64) (lift func()) {
	const share, least = 0.9, 64 << 20
	memory.Limit(bytes)
	before := debug.SetMemoryLimit(-1)
	if bytes > 0 {
		debug.SetMemoryLimit(int64(share * float64(memory.RuntimeLimit())))
	} else if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(max(least, min(heapBytes()+share*memory.Available(), 1<<62))))
	}
	return func() {
		if memory.Limit(0); bytes > 0 {
			debug.SetMemoryLimit(before)
		}
	}
}

// PutOff makes the collector patient until it has next run, if the heap is small.
func PutOff() {
	if heapBytes() >= 2*smallHeap {
		Restore()
		return
	}
	runtime.AddCleanup(new([32]byte), func(change int) {
		pace.Lock()
		stillPatient := change == pace.changes
		if pace.Unlock(); stillPatient {
			set(usualPercent)
		}
	}, set(patientPercent))
}

// Tidy collects, if there may be much garbage. Its pages then serve the next
// solve, where new ones would each cost a fault.
func Tidy() {
	if heapBytes() > smallHeap {
		runtime.GC()
	}
}

// AfterReading frees the reader's buffers, and sets the pace for the solve.
func AfterReading(nonzeros int64) {
	const largeMatrix, mostGarbage = 4 << 20, 32 << 20
	if Tidy(); nonzeros > largeMatrix { // a narrow matrix leaves room for a byte of garbage an entry
		set(max(eagerPercent, int(100*float64(min(nonzeros, mostGarbage))/heapBytes())))
	} else {
		PutOff()
	}
}

func heapBytes() float64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}
