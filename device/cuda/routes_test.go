//go:build cuda && !fallback && linux

package cuda

import (
	"runtime"
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/routetest"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

func TestTheCardTakesTheFastRoutes(t *testing.T) {
	for _, c := range routetest.Cases() {
		t.Run(c.Name, func(t *testing.T) {
			cpu, card := onBoth(t, solver.Options{}, func(o solver.Options) ([]solver.Summary, error) {
				return c.Solve(t.Context(), c.Problem, o.Backend)
			})
			if err := c.Compare(card, cpu); err != nil {
				t.Error(err)
			}
		})
	}
}

// wideSeeming has the costs of millions of columns, whose vectors outweigh their launches.
type wideSeeming struct{ compute.Backend }

type wideSeemingDevice struct{ compute.Device }

func (b wideSeeming) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	d, err := b.Backend.Load(a, intercept)
	return wideSeemingDevice{d}, err
}

func (d wideSeemingDevice) Costs() compute.Costs {
	c := d.Device.Costs()
	c.Entry = 100
	return c
}

func TestRestartACGRunsInTheRowSpaceOnTheCard(t *testing.T) {
	r := synth.Rand(1)
	p := solver.Problem{A: synth.PowerLaw(r, 40, 900, 20, synth.Counts), B: synth.Vector(r, 40), Intercept: true, Penalty: solver.Penalty{L2: 0.1}}
	cpu, err := solver.Solve(t.Context(), p, solver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	backend := firstCard(t)
	var card *solver.Result
	kernels, _ := backend.(compute.Profiled).Profile(func() {
		card, err = solver.Solve(t.Context(), p, solver.Options{Method: solver.RestartACG, Backend: wideSeeming{backend}})
	})
	if err != nil || card.Status != solver.Optimal || card.LowerBound > cpu.Objective || cpu.LowerBound > card.Objective {
		t.Fatalf("got %+v, %v", card, err)
	}
	if len(kernels) == 0 || slices.ContainsFunc(kernels, func(k compute.KernelTime) bool { return k.Name == "prox_step" }) {
		t.Errorf("the kernels were %v", kernels)
	}
}

func TestALargeGramMatrixIsFactoredOnTheCard(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // many threads would be as fast
	r := synth.Rand(1)
	p := solver.Problem{A: synth.Uniform(r, 1500, 800, 6, synth.Normal), B: synth.Vector(r, 1500), Penalty: solver.Penalty{L2: 1e-6}}
	backend := firstCard(t)
	var card *solver.Result
	var failure error
	kernels, err := backend.(compute.Profiled).Profile(func() {
		card, failure = solver.Solve(t.Context(), p, solver.Options{Method: solver.Newton, Backend: backend})
	})
	if failure != nil || card.Status != solver.Optimal || card.Iterations > 2 {
		t.Fatalf("got %+v, %v", card, failure)
	}
	if err != nil || !slices.ContainsFunc(kernels, func(k compute.KernelTime) bool { return k.Name == "solve_up" }) {
		t.Errorf("the kernels were %v, with the error %v", kernels, err)
	}
}
