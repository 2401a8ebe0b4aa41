package parallel

import (
	"runtime"
	"strings"
	"testing"
	"time"
)

type tally []int

func (t tally) Do(part int) { t[part]++ }

func TestEveryPartRunsOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(6)) // may well be more than the cores
	pool, got, want := New(9), make(tally, 9), make(tally, 9)
	defer pool.Close()
	for round := range 3000 {
		parts := 1 + round%len(got)
		pool.Run(parts, got)
		for part := range got {
			if part < parts {
				want.Do(part)
			}
			if got[part] != want[part] {
				t.Fatalf("round %d: part %d has run %d times, want %d", round, part, got[part], want[part])
			}
		}
		if round%100 == 0 {
			time.Sleep(3 * spin)
		}
	}
}

// meeting ends only if two threads are in it at once. The helper then dawdles
// until the caller sleeps.
type meeting chan struct{}

func (m meeting) Do(part int) {
	if part == 0 {
		<-m
		return
	}
	m <- struct{}{}
	time.Sleep(3 * spin)
}

func TestSleepersAreWoken(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	pool := New(2)
	defer pool.Close()
	if pool.Run(1, tally{0}); pool.helpers != 0 {
		t.Error("a job of one part started a helper")
	}
	for range 20 {
		pool.Run(2, make(meeting))
		if left := pool.unfinished.Load(); left != 0 {
			t.Fatalf("Run returned with %d parts unfinished", left)
		}
		time.Sleep(3 * spin)
	}
}

func TestSpansCoverTheRange(t *testing.T) {
	for n := range 70 {
		for parts := 1; parts < 6; parts++ {
			next := 0
			for part := range parts {
				from, to := Span(n, part, parts)
				if from != next || to < from {
					t.Fatalf("part %d of %d in %d is %d to %d", part, parts, n, from, to)
				}
				next = to
			}
			if next != n {
				t.Fatalf("%d parts cover %d of %d", parts, next, n)
			}
		}
	}
}

// panicsOnAHelper keeps the caller in part 0 until a helper has taken part 1.
type panicsOnAHelper chan struct{}

func (taken panicsOnAHelper) Do(part int) {
	if part == 1 {
		close(taken)
		panic("part 1")
	}
	<-taken
}

func TestAHelpersPanicReachesTheCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	p := New(2)
	defer p.Close()
	defer func() {
		if cause, _ := recover().(string); !strings.HasPrefix(cause, "part 1") {
			t.Errorf("recovered %q", cause)
		}
	}()
	p.Run(2, make(panicsOnAHelper))
}
