package newton

import (
	"testing"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

func TestFewStepsSolveAnElasticNet(t *testing.T) {
	for seed, c := range []struct{ rows, cols, ceiling int }{{60, 20, 3}, {30, 80, 10}, {40, 1200, 400}} {
		b := methodtest.Plant(synth.Rand(uint64(seed)), objective.Squared, c.rows, c.cols, 0.1, 0.02).Load(t, true)
		b.Converges(t, New(b.Problem, &b.Problem.Sample.Fit, b.Start, new(Memory)), c.ceiling)
	}
}
