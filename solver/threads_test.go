package solver

import (
	"runtime"
	"testing"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// onThreads returns the bytes that a solve allocates, and the most helpers that it has at a check.
func onThreads(t *testing.T, p Problem, threads int) (bytes float64, helpers int) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	others := parallel.Helpers()
	r, err := Solve(t.Context(), p, Options{Threads: threads, Progress: func(Progress) { helpers = max(helpers, parallel.Helpers()-others) }})
	runtime.ReadMemStats(&after)
	if err != nil || r.Status != Optimal {
		t.Fatal(r, err)
	}
	return float64(after.TotalAlloc - before.TotalAlloc), helpers
}

func TestManyThreadsTakeNoMoreThanTheWorkNeeds(t *testing.T) {
	r := synth.Rand(1)
	signs := func(rows int) []float64 { return randomProblem(seeded(1), Hinge(), rows, 1).B }
	wide, tall := synth.PowerLaw(r, 2000, 60_000, 60, synth.Normal), synth.Uniform(r, 20_000, 100, 8, synth.Normal)
	for name, p := range map[string]Problem{
		"dual ascent":  {A: wide, B: signs(2000), Loss: Hinge(), Penalty: Penalty{L2: 0.1}},
		"working sets": {A: wide, B: signs(2000), Loss: Logistic(), Penalty: Penalty{L1Frac: 0.3}},
		"gram":         {A: tall, B: signs(20_000), Loss: Logistic(), Intercept: true},
	} {
		one, _ := onThreads(t, p, 1)
		if many, _ := onThreads(t, p, 64); many > 1.5*one {
			t.Errorf("%s: 64 threads allocate %.0f bytes, and one %.0f", name, many, one)
		}
	}
	small := randomProblem(seeded(2), Logistic(), 200, 20)
	if _, helpers := onThreads(t, small, 64); helpers > 0 {
		t.Errorf("a small problem waits for %d other threads", helpers)
	}
}
