package devicetest

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// stackChecks covers what a term g(K·x) needs: a second matrix, and the kinds of g.
func stackChecks() []Check {
	checks := []Check{check("beside", synth.Uniform(synth.Rand(8), 30, 45, 5, synth.Normal), true, beside)}
	for _, kind := range []objective.Kind{objective.AtMost, objective.Equal, objective.Length} {
		l := objective.Loss{Kind: kind}
		checks = append(checks, check("stacked/"+l.Name(), blank(526, 1), false, func(t *trial) { stackedFit(t, l) }))
	}
	return checks
}

func beside(t *trial) {
	k := synth.Uniform(synth.Rand(9), 300, t.cols.Len(), 3, synth.Normal)
	device := t.device.Beside(k)
	other := &trial{record: t.record, device: device, matrix: k, outputs: 1, rows: newVectors(t.record, device.Rows()), cols: newVectors(t.record, device.Cols())}
	if other.hasShape(false) {
		products(other)
		curvature(other)
		x, y, square := t.normal(k.Cols), t.normal(k.Cols), garbage(1)
		lent, back := other.cols.output(), t.cols.variable(y)
		other.cols.Accept(lent, t.cols.Lend(t.cols.input(x)), 0)
		other.cols.Dot(lent, lent, &square[0])
		t.cols.Accept(back, other.cols.Lend(lent), back)
		t.wait()
		t.compare("a result of the Device beside", square, []float64{sum(times(x, x))})
		t.cols.expect("Accept", back, combine(1, x, 1, y))
	}
	if err := device.Close(); err != nil {
		t.fail("closing the Device beside: %w", err)
	}
	products(t)
}

func stackedFit(t *trial, l objective.Loss) {
	m := t.rows.Len()
	byTerm := t.positive(m, 0)
	weights := tabulate(m, func(i int) float64 { return byTerm[i/l.Span()] })
	f := &fit{trial: t, targets: make([]float64, m), weights: weights, offsets: make([]float64, m)}
	if l.Span() == 1 {
		f.targets = t.normal(m)
	}
	f.onDevice = compute.Fit{Loss: l, Targets: t.rows.input(f.targets), Weights: t.rows.input(weights), Scale: 1}
	z := t.normal(m)
	if l.Kind == objective.Length {
		f.evaluate("Evaluate", compute.Mix{Y: t.rows.input(z)}, z)
	}
	f.anchor = times(t.normal(m), weights)
	f.onDevice.Anchor, f.onDevice.Sigma = t.rows.input(f.anchor), 0.7
	f.evaluate("Evaluate, smoothed", compute.Mix{Y: t.rows.input(z)}, z)
	f.probe(z)
	f.advance()

	slopes := f.terms(z).Slope
	var inside, outside compute.ConjugateSums
	t.device.FitConjugate(&f.onDevice, t.rows.input(slopes), new(1.0), &inside)
	t.device.FitConjugate(&f.onDevice, t.rows.input(slopes), new(-2.0), &outside)
	t.wait()
	want := []float64{sum(times(slopes, f.targets)), math.Inf(1)}
	if l.Kind == objective.Equal {
		want[1] = -2 * want[0]
	}
	t.compare("FitConjugate", []float64{inside.Value, outside.Value}, want)
}
