package job

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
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

// collector paces garbage collection, unless the user has with GOGC.
var collector struct {
	sync.Mutex
	changes int
}

func setCollector(percent int) (change int) {
	collector.Lock()
	defer collector.Unlock()
	if collector.changes++; os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
	return collector.changes
}

// putOffCollection makes the collector patient until it has next run.
func putOffCollection() {
	runtime.AddCleanup(new([32]byte), func(change int) {
		collector.Lock()
		stillPatient := change == collector.changes
		if collector.Unlock(); stillPatient {
			setCollector(usualPercent)
		}
	}, setCollector(patientPercent))
}

// collectAfterReading frees the reader's buffers, whose pages then serve the solve:
// new ones would each cost a fault. It then sets the pace for the solve.
func collectAfterReading(nonzeros int64) {
	const largeMatrix, mostGarbage = 4 << 20, 32 << 20
	if heapBytes() > smallHeap {
		runtime.GC()
	}
	switch {
	case nonzeros > largeMatrix: // a narrow matrix leaves room for a byte of garbage an entry
		setCollector(max(eagerPercent, int(100*float64(min(nonzeros, mostGarbage))/heapBytes())))
	case heapBytes() < 2*smallHeap:
		putOffCollection()
	default:
		setCollector(usualPercent)
	}
}

func heapBytes() float64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}
