package dualascent

import (
	"math"
	"testing"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

func TestFewPassesSolveAWideRidgeProblem(t *testing.T) {
	b := methodtest.Plant(synth.Rand(1), objective.Squared, 20, 400, 0, 0.5).Load(t, true)
	if !Suits(b.Problem) {
		t.Fatal("the problem does not suit the method")
	}
	b.Converges(t, New(b.Problem, b.Start, math.MaxInt), 30)
}
