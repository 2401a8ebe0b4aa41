package cpu

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/devicetest"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func conform(t *testing.T, threads int, checks []devicetest.Check) {
	t.Helper()
	for _, check := range checks {
		if err := check.Run(New(threads)); err != nil {
			t.Errorf("%s: %v", check.Name, err)
		}
	}
}

func TestConformance(t *testing.T) { conform(t, 0, devicetest.Checks()) }

func TestConformanceOnGenotypes(t *testing.T) { conform(t, 0, devicetest.Genotypes()) }

func TestConformanceWithoutAVX2(t *testing.T) {
	defer func(vec, avx2 bool) { simd.Vec, simd.AVX2 = vec, avx2 }(simd.Vec, simd.AVX2)
	simd.Vec, simd.AVX2 = false, false
	conform(t, 0, devicetest.Checks())
}

func TestConformanceOnThreads(t *testing.T) {
	r := synth.Rand(1)
	for name, a := range map[string]*csr.Matrix{
		"tall": synth.Uniform(r, 33000, 40, 1, synth.Ones),
		"wide": synth.PowerLaw(r, 1200, 33000, 25, synth.Normal),
	} {
		t.Run(name, func(t *testing.T) { conform(t, 3, devicetest.Large(a)) })
	}
}

func load(tb testing.TB, a *csr.Matrix, threads int, intercept bool) compute.Device {
	d, err := New(threads).Load(a, intercept)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

// workload is a Device with the operands of every operation in an iteration.
type workload struct {
	compute.Device
	fit                   compute.Fit
	x, gradient, to, next compute.Cols
	z, slopes, bends, out compute.Rows
	first, second, metric compute.Cols
}

func newWorkload(tb testing.TB, a *csr.Matrix, threads int, kind objective.Kind) *workload {
	d := load(tb, a, threads, true)
	tb.Cleanup(func() { d.Close() })
	r, rows, cols, n := synth.Rand(2), d.Rows(), d.Cols(), a.Cols+1
	w := &workload{
		Device: d, fit: compute.Fit{Loss: objective.Loss{Kind: kind, Param: 0.3}, Targets: rows.New(), Scale: 1},
		x: cols.New(), gradient: cols.New(), to: cols.New(), next: cols.New(),
		z: rows.New(), slopes: rows.New(), bends: rows.New(), out: rows.New(),
		first: cols.New(), second: cols.New(),
	}
	targets := synth.Vector(r, a.Rows)
	for i, b := range targets {
		targets[i] = math.Copysign(1, b)
	}
	rows.Write(w.fit.Targets, targets)
	rows.Write(w.z, synth.Vector(r, a.Rows))
	cols.Write(w.x, synth.Vector(r, n))
	if !w.fit.Loss.Smooth() {
		w.fit.Anchor, w.fit.Sigma = rows.New(), 1
	}
	w.metric = cols.New()
	cols.Fill(w.metric, 2)
	d.SetMetric(w.metric)
	d.SetCentre(d.Cols().New())
	d.SetPenalty(&objective.Penalty{Features: a.Cols, L1: append(slices.Repeat([]float64{0.1}, a.Cols), 0)})
	d.Evaluate(&w.fit, compute.Mix{Y: w.z}, w.slopes, w.bends, new(float64))
	d.SetCurvature(w.bends)
	return w
}

type operation struct {
	name string
	run  func()
}

func (w *workload) operations() []operation {
	var (
		value     float64
		line      compute.LineSums
		stepSums  compute.StepSums
		rowSums   compute.RowStepSums
		signs     compute.SignSums
		conjugate compute.ConjugateSums
		dual      objective.DualSums
		least     compute.SubgradientSums
		state     compute.CGState
		chord     compute.Line
		search    compute.SearchSums
		counts    compute.RankSums
	)
	scale, cols := 0.9, w.Cols()
	cg := compute.CG{
		X: w.x, Descent: w.x, Diagonal: w.metric, Squares: w.metric, Proximal: 1, Accuracy: 0.5, Corrections: 1,
		Ridge: cols.New(), Preconditioner: cols.New(), Solution: cols.New(), Residual: cols.New(), Direction: cols.New(), Image: cols.New(),
	}
	segment := compute.Segment{X: w.x, Gradient: w.gradient, Target: w.to, Way: w.next, Z: w.z, Image: w.slopes, Limit: 1}
	ranking := compute.Ranking{X: w.first, Gradient: w.gradient, Squares: w.metric, Best: make([]compute.Candidate, 20)}
	mix := compute.Mix{Y: w.z, X: w.slopes, Theta: 0.1}
	step := compute.Step{Y: w.x, X: w.gradient, Gradient: w.gradient, Theta: 0.5, Size: 1, To: w.to, Next: w.next}
	rowStep := compute.RowStep{From: mix, Slopes: w.slopes, To: w.z, Next: w.out}
	all := []operation{
		{"Mul", func() { w.Mul(w.out, w.x) }},
		{"MulT", func() { w.MulT(w.gradient, w.z) }},
		{"Evaluate", func() { w.Evaluate(&w.fit, mix, w.out, 0, &value) }},
		{"Probe", func() { w.Probe(&w.fit, w.z, w.slopes, 0.1, &line) }},
		{"Advance", func() { w.Advance(&w.fit, &rowStep, &rowSums) }},
		{"Balance", func() { w.SumSigns(w.slopes, &signs); w.Balance(w.out, w.slopes, &signs) }},
		{"FitConjugate", func() { w.FitConjugate(&w.fit, w.slopes, &scale, &conjugate) }},
		{"Subgradient", func() { w.Subgradient(w.to, w.x, w.gradient, w.metric, &least) }},
		{"Rank", func() { w.Rank(&ranking, &counts) }},
		{"ProxStep", func() { w.ProxStep(&step, &stepSums) }},
		{"PenaltyConjugate", func() { w.PenaltyConjugate(w.gradient, w.x, &scale, 0, &dual) }},
		{"Combine", func() { w.Rows().Combine(w.out, 1, w.z, 2, w.slopes) }},
		{"Dot", func() { w.Rows().Dot(w.z, w.slopes, &value) }},
		{"SetCurvature", func() { w.SetCurvature(w.bends) }},
		{"MulHessian", func() { w.MulHessian(w.next, w.x) }},
		{"CG", func() { w.StartCG(&cg, &state); w.MulCG(&cg, &state); w.UpdateCG(&cg, &state) }},
		{"Search", func() { w.Project(&cg, 1, &segment, &chord); w.Search(&w.fit, &segment, &chord, &search) }},
		{"Moments", func() { w.Moments(w.first, w.second) }},
	}
	if n := w.Cols().Len(); n <= compute.MaxGram {
		gram := make([]float64, n*n)
		all = append(all, operation{"Gram", func() { w.Gram(gram, nil, false) }})
	}
	return all
}

// warmUp is more products than any matrix takes to settle on its layout.
const warmUp = 40

func TestIterationsAllocateNothing(t *testing.T) {
	r := synth.Rand(3)
	for _, a := range []*csr.Matrix{synth.Uniform(r, 5000, 60, 4, synth.Normal), synth.PowerLaw(r, 900, 9000, 30, synth.Ones), synth.Dense(r, 6000, 9, synth.Normal)} {
		for _, kind := range []objective.Kind{objective.Logistic, objective.Hinge} {
			t.Run(fmt.Sprint(a.Rows, "x", a.Cols, "/", kind), func(t *testing.T) {
				for _, op := range newWorkload(t, a, 2, kind).operations() {
					if op.name == "Mul" || op.name == "MulHessian" {
						for range warmUp {
							op.run()
						}
					}
					if count := testing.AllocsPerRun(3, op.run); count != 0 {
						t.Errorf("%s allocates %v times", op.name, count)
					}
				}
			})
		}
	}
}

func TestThreadsStartOnlyForLargeProblemsAndEndWithClose(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	before := parallel.Helpers()
	for _, op := range newWorkload(t, synth.Uniform(synth.Rand(4), 500, 30, 5, synth.Normal), 8, objective.Logistic).operations() {
		if op.run(); parallel.Helpers() > before {
			t.Fatalf("a small %s started a helper", op.name)
		}
	}
	large := newWorkload(t, synth.Uniform(synth.Rand(5), 20000, 30, 2, synth.Normal), 8, objective.Logistic)
	started := parallel.Helpers() - before
	large.Close()
	if left := parallel.Helpers() - before; started != 1 || left != 0 {
		t.Errorf("two cores had %d helpers, and Close left %d", started, left)
	}
}

func TestLongSumsKeepTheirAccuracy(t *testing.T) {
	const rows = 1 << 20
	d := load(t, &csr.Matrix{Rows: rows, Offsets: make([]int64, rows+1)}, 1, false)
	defer d.Close()
	z := d.Rows().New()
	d.Rows().Write(z, slices.Repeat([]float64{0.1}, rows))
	var value float64
	d.Evaluate(&compute.Fit{Loss: objective.Loss{Kind: objective.Absolute}, Targets: d.Rows().New(), Scale: 1.0 / rows}, compute.Mix{Y: z}, 0, 0, &value)
	if relative := math.Abs(value/0.1 - 1); relative > 5e-15 {
		t.Errorf("the mean of a million tenths is off by %v", relative)
	}
}
