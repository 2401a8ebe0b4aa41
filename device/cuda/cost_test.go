//go:build cuda && !fallback && linux

package cuda

import (
	"context"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda/internal/cudasim"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

// cost is what the driver was asked to do.
type cost struct{ products, launches, waits, bytes, allocations int64 }

// meter returns a function that gives the cost since now.
func meter() func() cost {
	mul, mulT := growth(cudasim.LaunchesOf("mul")), growth(cudasim.LaunchesOf("mul_transposed"))
	launches, waits := growth(cudasim.Launches), growth(cudasim.Waits)
	bytes, allocations := growth(cudasim.BytesCopied), growth(cudasim.Allocations)
	return func() cost { return cost{mul() + mulT(), launches(), waits(), bytes(), allocations()} }
}

func ordinary(grouped bool) cost {
	if grouped {
		return cost{products: 2, launches: 6, waits: 1, bytes: 88}
	}
	return cost{products: 2, launches: 5, waits: 1, bytes: 88}
}

// blocksOf groups n features in runs of the given size.
func blocksOf(n, size int) *objective.Groups {
	count := divideUp(n, size)
	return &objective.Groups{
		Offsets: generate(count+1, func(k int) int32 { return int32(min(k*size, n)) }),
		Members: generate(n, func(j int) int32 { return int32(j) }),
		Weights: repeated(count, 0.01), Scales: repeated(n, 1),
	}
}

// crossMatrix has a row and a column too long for one warp.
func crossMatrix() *csr.Matrix {
	return synth.Pattern(seeded(), pieceEntries+100, pieceEntries+50, synth.Normal, func(i, j int) bool {
		return i == 3 || j == 5 || i == j
	})
}

func TestTheFiveCallsOfAnIteration(t *testing.T) {
	a, random := crossMatrix(), seeded()
	for _, groups := range []*objective.Groups{nil, blocksOf(a.Cols, 3)} {
		d := mustLoad(t, simulatedCard(t), a, true)
		cols, rows := d.Cols(), d.Rows()
		d.SetMetric(written(cols, repeated(cols.Len(), 2)))
		d.SetCentre(append(synth.Vector(random, a.Cols), 0))
		d.SetPenalty(&objective.Penalty{Features: a.Cols, L1: append(repeated(a.Cols, 0.01), 0), Groups: groups})
		fit := &compute.Fit{Targets: written(rows, synth.Vector(random, a.Rows)), Weights: written(rows, repeated(a.Rows, 3)), Scale: 0.1}
		image := &compute.RowStep{From: compute.Mix{Y: rows.New(), X: rows.New()}, Slopes: rows.New(), To: rows.New(), Next: rows.New()}
		step := &compute.Step{Y: cols.New(), X: cols.New(), Gradient: cols.New(), Size: 1, To: cols.New(), Next: cols.New()}
		value, stepSums, imageSums := new(float64), new(compute.StepSums), new(compute.RowStepSums)
		iterate := func() {
			d.Evaluate(fit, image.From, image.Slopes, 0, value)
			d.MulT(step.Gradient, image.Slopes)
			d.ProxStep(step, stepSums)
			d.Mul(image.To, step.To)
			d.Advance(fit, image, imageSums)
			_, _ = d.Wait(false) // the failure is kept for mustWait
		}

		iterate() // gives the vectors their memory
		spent := meter()
		iterate()
		if got, want := spent(), ordinary(groups != nil); got != want || !(imageSums.Bend > 0) {
			t.Errorf("an iteration cost %+v, want %+v; its sums were %+v", got, want, imageSums)
		}
		if allocations := testing.AllocsPerRun(5, iterate); allocations != 0 {
			t.Errorf("an iteration made %v Go allocations", allocations)
		}
		mustWait(t, d)
	}
}

// metered counts how often each cost comes between two Waits.
type metered struct {
	device.Backend
	compute.Device
	spent func() cost
	seen  map[cost]int
}

func (m *metered) Load(a *csr.Matrix, intercept bool) (d compute.Device, err error) {
	m.Device, err = m.Backend.Load(a, intercept)
	return m, err
}

func (m *metered) Wait(halt bool) (bool, error) {
	defer func() { m.seen[m.spent()]++; m.spent = meter() }()
	return m.Device.Wait(halt)
}

// The iterations that are not ordinary follow an outer step or a check of the gap.
func TestMostRestartACGIterationsAreOrdinary(t *testing.T) {
	for _, grouped := range []bool{false, true} {
		p := problemFor(solver.Logistic())
		p.Penalty = solver.Penalty{L1: 1e-4}
		if grouped {
			p.Penalty.Group, p.Penalty.Groups = 1e-4, inFours
		}
		m := &metered{Backend: simulatedCard(t), spent: meter(), seen: map[cost]int{}}
		result, err := solver.Solve(context.Background(), p, solver.Options{Method: solver.RestartACG, Backend: m, MaxIter: 200})
		if err != nil {
			t.Fatal(err)
		}
		if count := m.seen[ordinary(grouped)]; result.Iterations < 100 || 5*count < 3*result.Iterations {
			t.Errorf("%d of %d iterations cost %+v; all costs: %+v", count, result.Iterations, ordinary(grouped), m.seen)
		}
	}
}
