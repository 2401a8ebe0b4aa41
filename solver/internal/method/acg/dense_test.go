package acg

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

func startedDense(b *methodtest.Bench) *scaled {
	return New(b.Problem, &b.Problem.Sample.Fit, b.Start, Settings{Variant: Restart, MayFactor: true}, &Memory{}).(*scaled)
}

func TestADenseStepIsAGradientStepOnTheFitAndTheRidge(t *testing.T) {
	const rows, cols, l2 = 300, 25, 0.3
	r := synth.Rand(1)
	b := methodtest.Plant(r, objective.Squared, rows, cols, 0, l2).Load(t, true)
	m := startedDense(b).inner
	var metric mat.SymDense
	metric.SymOuterK(1.0/rows, b.A.T())
	for j := range cols {
		metric.SetSym(j, j, metric.At(j, j)+l2)
	}
	inner := func(u, v []float64) float64 { return floats.Dot(u, methodtest.Product(&metric, v)) }

	y, x, anchor, g := synth.Vector(r, cols), synth.Vector(r, cols), synth.Vector(r, cols), synth.Vector(r, cols)
	s := compute.Step{
		Y: m.ColsOf(y), X: m.ColsOf(x), Anchor: m.ColsOf(anchor), Gradient: m.ColsOf(g), To: m.NewCols(), Next: m.NewCols(),
		Theta: 0.3, Size: 0.7, Pull: 0.2, Reach: 1.7, Return: 0.1,
	}
	var got compute.StepSums
	bend, _ := m.dense.proxStep(&s, &got)

	to, e := m.p.Read(s.To), minus(x, y)
	from := floats.AddScaledTo(slices.Clone(y), y, s.Theta, e)
	d, c := minus(to, from), minus(from, anchor)
	sums := []float64{got.Penalty, got.Slope, got.DD, got.DE, got.DC, got.EE, got.EC, got.CC, bend}
	want := []float64{l2 / 2 * squared(to), floats.Dot(g, d), inner(d, d), inner(d, e), inner(d, c), inner(e, e), inner(e, c), inner(c, c), l2 / 2 * squared(d)}
	if !floats.EqualApprox(sums, want, 1e-9) {
		t.Errorf("the sums are %v, want %v", sums, want)
	}
	slopes := floats.AddScaledTo(slices.Clone(g), g, l2, from)
	floats.AddScaled(slopes, 1/s.Size, methodtest.Product(&metric, d))
	floats.AddScaled(slopes, s.Pull, methodtest.Product(&metric, c))
	if floats.Norm(slopes, 2) > 1e-9 {
		t.Errorf("the model has the gradient %v at the step's end", slopes)
	}
	next := floats.AddScaledTo(slices.Clone(x), x, s.Reach, d)
	if floats.AddScaled(next, s.Return, minus(from, x)); !floats.EqualApprox(m.p.Read(s.Next), next, 1e-12) {
		t.Errorf("the next x is %v, want %v", m.p.Read(s.Next), next)
	}
}

func TestASampleOfTheRowsLeavesFewIterations(t *testing.T) {
	b := methodtest.Plant(synth.Rand(2), objective.Squared, 12_000, 30, 0, 1e-3).Load(t, true)
	m := startedDense(b)
	if m.inner.dense == nil || denseShare(b.Problem) > 0.5 {
		t.Fatal("no sample was taken")
	}
	b.Converges(t, m, 25)
}
