package job

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// Percentages for the garbage collector.
const (
	// The first collection takes longer than a small solve. This puts it off
	// from a heap of 4 MB to one of 32 MB.
	patientPercent = 800
	// A large heap is nearly all numbers, so collecting often costs little, and the
	// default would let garbage grow as large as the matrix.
	eagerPercent = 5
)

var collector sync.Mutex

// PutOffFirstCollection is for the start of a process. It leaves a user's GOGC alone.
func PutOffFirstCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := setCollector(patientPercent)
	runtime.AddCleanup(new([32]byte), func(usual int) {
		collector.Lock()
		defer collector.Unlock()
		if now := debug.SetGCPercent(usual); now != patientPercent {
			debug.SetGCPercent(now)
		}
	}, usual)
}

func setCollector(percent int) (before int) {
	collector.Lock()
	defer collector.Unlock()
	return debug.SetGCPercent(percent)
}
