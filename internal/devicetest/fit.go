package devicetest

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// loss has a parameter that suits its kind.
func loss(kind objective.Kind) objective.Loss {
	return objective.Loss{Kind: kind, Param: cmp.Or(map[objective.Kind]float64{objective.Tweedie: 1.3, objective.Multinomial: 5}[kind], 0.3)}
}

// fit is a compute.Fit beside its plain description.
type fit struct {
	*trial
	onDevice                 compute.Fit
	targets, weights, anchor []float64 // the weights include the scale
	offsets                  []float64
}

func fits(t *trial, l objective.Loss) {
	for _, weighted := range []bool{false, true} {
		f := newFit(t, l, weighted, 0)
		f.check()
		f.extremes()
		if l.Smooth() {
			f.search()
		}
		if !l.Smooth() {
			newFit(t, l, weighted, 1.7).check()
		}
	}
}

func newFit(t *trial, l objective.Loss, weighted bool, sigma float64) *fit {
	const scale = 0.37
	t.context = fmt.Sprintf("%s loss, weights %v, sigma %v", l.Name(), weighted, sigma)
	m := t.rows.Len()
	f := &fit{trial: t, targets: t.normal(m), weights: tabulate(m, func(int) float64 { return scale })}
	for i, b := range f.targets {
		switch l.Targets() {
		case objective.Signs:
			f.targets[i] = math.Copysign(1, b)
		case objective.Counts:
			f.targets[i] = math.Floor(2 * math.Abs(b))
		case objective.Amounts:
			f.targets[i] = math.Exp(b)
		case objective.Shares:
			f.targets[i] = max(0, min(b+0.5, 1))
		case objective.Labels:
			f.targets[i] = 0
		}
	}
	classes := l.Classes()
	for first := 0; classes > 1 && first < m; first += classes {
		f.targets[first+t.random.IntN(classes)] = 1
	}
	f.offsets = make([]float64, m)
	f.onDevice = compute.Fit{Loss: l, Targets: t.rows.input(f.targets), Scale: scale}
	if weighted {
		byRow := t.positive(m, 0.25)
		weights := tabulate(m, func(i int) float64 { return byRow[i/classes] })
		f.offsets = times(t.normal(m), t.positive(m, 0.5))
		f.onDevice.Offsets = t.rows.input(f.offsets)
		f.onDevice.Weights, f.weights = t.rows.input(weights), times(f.weights, weights)
	}
	if sigma > 0 {
		f.anchor = combine(0.5, f.terms(t.normal(m)).Slope, 0, f.weights)
		f.onDevice.Anchor, f.onDevice.Sigma = t.rows.input(f.anchor), sigma
	}
	return f
}

// terms takes the weighted loss a row at a time, which keeps it off vector code.
func (f *fit) terms(z []float64) objective.Terms {
	m := len(z)
	all := objective.Terms{Value: make([]float64, m), Slope: make([]float64, m), Curvature: make([]float64, m)}
	z, l := combine(1, z, 1, f.offsets), f.onDevice.Loss
	for i := 0; i < m; i += l.Span() {
		row := objective.Terms{Value: all.Value[i:], Slope: all.Slope[i:], Curvature: all.Curvature[i:]}
		switch w := f.weights[i]; {
		case w == 0:
		case f.anchor != nil:
			l.Smoothed(z[i:i+l.Span()], f.targets[i:], tabulate(l.Span(), func(k int) float64 { return f.anchor[i+k] / w }), f.onDevice.Sigma, row)
		default:
			l.Eval(z[i:i+l.Span()], f.targets[i:], row)
		}
	}
	return objective.Terms{Value: times(all.Value, f.weights), Slope: times(all.Slope, f.weights), Curvature: times(all.Curvature, f.weights)}
}

func sum(v []float64) (total float64) {
	for _, term := range v {
		total += term
	}
	return total
}

// point is random, and makes every loss overflow in rows without weight.
func (f *fit) point() []float64 {
	z := f.normal(len(f.weights))
	for i, w := range f.weights {
		if w == 0 {
			z[i] *= 1e200
		}
	}
	return z
}

func (f *fit) check() {
	y, x := f.point(), f.point()
	onY, onX := f.rows.input(y), f.rows.input(x)
	mixed := combine(1, y, 0.3, minus(x, y))
	f.evaluate("Evaluate", compute.Mix{Y: onY, Theta: 0.3}, y)
	f.evaluate("Evaluate at a mix", compute.Mix{Y: onY, X: onX, Theta: 0.3}, mixed)

	want, got := f.terms(y), garbage(2)
	inPlace := f.rows.variable(y)
	f.device.Evaluate(&f.onDevice, compute.Mix{Y: onY}, 0, 0, &got[0])
	f.device.Evaluate(&f.onDevice, compute.Mix{Y: inPlace}, inPlace, 0, &got[1])
	f.wait()
	f.compare("Evaluate with fewer vectors", got, []float64{sum(want.Value), sum(want.Value)})
	f.rows.expect("Evaluate in place", inPlace, want.Slope)

	f.probe(y)
	f.advance()
	f.conjugate(want.Slope, 0.9)
	f.shift(want.Slope)
	if f.onDevice.Loss.Classes() == 1 {
		f.trim(y)
	}
}

func (f *fit) evaluate(what string, mix compute.Mix, z []float64) {
	want, got := f.terms(z), garbage(1)
	slopes, curvatures, lent := f.rows.output(), f.rows.output(), f.onDevice
	f.device.Evaluate(&lent, mix, slopes, curvatures, &got[0])
	lent = compute.Fit{} // it must have been read by now
	f.wait()
	f.compare(what+": value", got, []float64{sum(want.Value)})
	f.rows.expect(what+": slopes", slopes, want.Slope)
	f.rows.expect(what+": curvatures", curvatures, want.Curvature)
}

func (f *fit) probe(z []float64) {
	dz := f.normal(len(z))
	var got compute.LineSums
	f.device.Probe(&f.onDevice, f.rows.input(z), f.rows.input(dz), -0.4, &got)
	f.wait()
	want := f.terms(combine(1, z, -0.4, dz))
	f.compare("Probe", []float64{got.Value, got.Slope, got.Curvature},
		[]float64{sum(want.Value), dot(want.Slope, dz), dot(f.bend(want.Curvature, dz), dz)})
}

func (f *fit) advance() {
	m := len(f.weights)
	y, to := f.normal(m), f.normal(m)
	for _, x := range [][]float64{f.normal(m), nil} {
		s := compute.RowStep{From: compute.Mix{Y: f.rows.input(y), X: f.rows.input(x), Theta: 0.6}, Reach: 1.8, Return: 0.2}
		if x == nil {
			x = y
		}
		from := combine(1, y, s.From.Theta, minus(x, y))
		before, after := f.terms(from), f.terms(to)
		s.Slopes, s.To, s.Next = f.rows.input(before.Slope), f.rows.input(to), f.rows.output()
		var got compute.RowStepSums
		f.device.Advance(&f.onDevice, &s, &got)
		f.wait()
		f.compare("Advance", []float64{got.Value, got.Bend}, []float64{sum(after.Value), dot(minus(after.Slope, before.Slope), minus(to, from))})
		f.rows.expect("Advance: Next", s.Next, extrapolate(x, from, to, s.Reach, s.Return))
	}
}

func (f *fit) conjugate(u []float64, scale float64) {
	var value, magnitude float64
	l := f.onDevice.Loss
	terms := make([]float64, l.Classes())
	for first := 0; first < len(u); first += len(terms) {
		if w := f.weights[first]; w > 0 {
			l.Conjugate(tabulate(len(terms), func(k int) float64 { return scale * u[first+k] / w }), f.targets[first:], terms)
			for k, term := range terms {
				shift := scale * u[first+k] * f.offsets[first+k]
				value, magnitude = value+w*term-shift, magnitude+w*math.Abs(term)+math.Abs(shift)
			}
		}
	}
	var got compute.ConjugateSums
	f.device.FitConjugate(&f.onDevice, f.rows.input(u), &scale, &got)
	f.wait()
	f.compare(fmt.Sprint("FitConjugate at scale ", scale), []float64{got.Value, got.Magnitude}, []float64{value, magnitude})
}

func (f *fit) trim(z []float64) {
	const limit = 0.4
	plain, want := *f, make([]float64, 2)
	plain.anchor = nil
	for i, value := range plain.terms(z).Value {
		if w := f.weights[i]; value <= limit*w {
			want[0] += value
		} else {
			want[1] += w
		}
	}
	var got compute.TrimSums
	f.device.Trim(&f.onDevice, f.rows.input(z), limit, &got)
	f.wait()
	f.compare("Trim", []float64{got.Value, got.Dropped}, want)
}

func (f *fit) shift(u []float64) {
	l, dz := f.onDevice.Loss, f.normal(len(u))
	leeway, shifted := make([]float64, len(u)), slices.Clone(u)
	for i, w := range f.weights {
		if w > 0 {
			leeway[i] = w * l.Leeway(u[i]/w, f.targets[i])
		}
		if leeway[i] > 0 && i%7 == 0 && !f.coupled {
			dz[i] = u[i] / leeway[i] * (1 - 1e-9) // which has to leave exactly 0
		}
	}
	for i, change := range f.bend(leeway, dz) {
		if w := f.weights[i]; leeway[i] > 0 {
			shifted[i] = w * l.Shift(u[i]/w, -change/w, f.targets[i])
		}
	}
	if f.coupled {
		objective.CloseRows(shifted, f.targets, f.outputs)
	}
	onU, onLeeway := f.rows.variable(u), f.rows.output()
	f.device.Leeway(&f.onDevice, onLeeway, onU)
	f.device.ShiftSlopes(&f.onDevice, onU, f.rows.input(leeway), f.rows.input(dz))
	f.rows.expect("Leeway", onLeeway, leeway)
	f.rows.expect("ShiftSlopes", onU, shifted)
}

// extremes visits kinks and tails, and the ends and outside of the slopes' range.
func (f *fit) extremes() {
	m := len(f.weights)
	f.evaluate("Evaluate at the targets", compute.Mix{Y: f.rows.input(f.targets)}, f.targets)
	far := combine(400, f.normal(m), 0, f.targets)
	if l := f.onDevice.Loss; l.Kind == objective.Poisson {
		far = tabulate(m, func(i int) float64 { return min(far[i], 3) })
	} else if l.LogLink() {
		far = tabulate(m, func(i int) float64 { return far[i] / 100 })
	}
	f.evaluate("Evaluate far out", compute.Mix{Y: f.rows.input(far)}, far)
	slopes := f.terms(far).Slope
	for _, scale := range []float64{0, 1, 1.001, -1} {
		f.conjugate(slopes, scale)
	}
}
