package collector

import (
	"runtime"
	"testing"
)

var garbage []byte

// collections counts those that 20 MB of garbage cause.
func collections() uint32 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range 200 {
		garbage = make([]byte, 100_000)
	}
	runtime.ReadMemStats(&after)
	return after.NumGC - before.NumGC
}

func TestASmallSolveRunsWithoutACollection(t *testing.T) {
	t.Setenv("GOGC", "")
	defer Restore()
	runtime.GC()
	PutOff()
	if count := collections(); count > 0 {
		t.Errorf("%d collections were not put off", count)
	}
	if Tidy(); heapBytes() > smallHeap {
		t.Errorf("%v bytes are left after tidying", heapBytes())
	}
	if Restore(); collections() == 0 {
		t.Error("the usual pace made no collection")
	}
}
