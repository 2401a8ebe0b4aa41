package survival

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// Risks is the terms of a Tape at some predictions z. With Sⱼ = Σᵢ cⱼᵢ·exp(zᵢ) over a risk set, the loss is
//
//	Σⱼ aⱼ·log Sⱼ + Constant − Eventsᵀ·z.
//
// The chance that term j picks row i is Pⱼᵢ = cⱼᵢ·exp(zᵢ)/Sⱼ. So with the expected events μ = Pᵀ·a, the
// gradient is μ − Events, and the Hessian diag(μ) − Pᵀ·diag(a)·P.
//
// Every running sum is kept over exp of a scale that follows its largest z, so no z overflows or hides another.
type Risks struct {
	tape *Tape
	// For each entry: its risk, and what a running sum shrinks by as it passes to the entry's scale.
	risk, decay []float64
	link        []float64 // likewise from a tap to its group
	squares     []squares
	plain       bool // every decay and link is as for scales of 0
	*scratch
}

// squares is a group's sums of a/S² times φ², φ(1 − φ) and (1 − φ)².
type squares struct{ with, both, without float64 }

type scratch struct {
	scale, running []float64
	// inflow is 0 but at the taps.
	inflow         []float64
	terms, factors []float64
}

// ScaleStep is the spacing of the scales. It leaves room to square a sum, and usual predictions all get the scale 0.
const ScaleStep = 256

// NewRisks returns them at no z yet.
func NewRisks(tape *Tape) *Risks {
	entries := len(tape.Row)
	r := &Risks{tape: tape, scratch: &scratch{scale: make([]float64, entries), running: make([]float64, entries), inflow: make([]float64, entries)}}
	for _, g := range tape.Groups {
		for range int(g.Count) {
			r.factors = append(r.factors, g.Share)
		}
	}
	r.terms = make([]float64, len(r.factors))
	return r.Twin()
}

// Twin returns others for the same Tape. The two must not be used at once.
func (r *Risks) Twin() *Risks {
	t := r.tape
	return &Risks{t, make([]float64, len(t.Row)), make([]float64, len(t.Row)), make([]float64, len(t.Taps)), make([]squares, len(t.Groups)), false, r.scratch}
}

// Expect moves to z, and returns Σⱼ aⱼ·log Sⱼ. It sets the expected events if they are given.
func (r *Risks) Expect(expected, z []float64) float64 {
	t, scaled := r.tape, r.weigh(z)
	r.runForward()
	var ofScales float64
	terms := r.terms
	for k := range t.Groups {
		g := &t.Groups[k]
		if scaled {
			ofScales += g.Share * g.Count * r.linkGroup(k)
		}
		with, without := r.read(k)
		if g.Step == 0 {
			inverse := 1 / with
			terms[0], terms = with, terms[1:]
			r.squares[k].with = g.Share * inverse * inverse
			r.feed(k, g.Share*inverse, 0)
			continue
		}
		var toWith, toWithout float64
		var q squares
		for j := range int(g.Count) {
			part := g.First - float64(j)*g.Step
			terms[j] = part*with + (1-part)*without
			inverse := 1 / terms[j]
			p, rest := part*inverse, (1-part)*inverse
			toWith, toWithout = toWith+p, toWithout+rest
			q = squares{q.with + p*p, q.both + p*rest, q.without + rest*rest}
		}
		terms, r.squares[k] = terms[int(g.Count):], squares{g.Share * q.with, g.Share * q.both, g.Share * q.without}
		r.feed(k, g.Share*toWith, g.Share*toWithout)
	}
	if expected != nil {
		r.runBack(expected)
	}
	simd.Log(r.terms, r.terms)
	return ofScales + blockedDot(r.factors, r.terms)
}

// blockedDot keeps the rounding error of a million terms near that of a thousand.
func blockedDot(x, y []float64) (sum float64) {
	const block = 2048
	for from := 0; from < len(x); from += block {
		sum += simd.Dot(x[from:min(from+block, len(x))], y[from:])
	}
	return sum
}

// weigh sets the risks, and reports whether any scale is not 0. If none is, it sets the links too.
func (r *Risks) weigh(z []float64) (scaled bool) {
	t, risk := r.tape, r.risk
	for e, row := range t.Row {
		risk[e] = z[row]
	}
	if scaled = !(maxAbs(risk) < ScaleStep/2); scaled {
		var scale float64
		for e, v := range risk {
			r.decay[e] = t.Joined[e]
			if t.Joined[e] == 0 || v > scale+ScaleStep/2 {
				next := ScaleStep * math.Round(v/ScaleStep)
				r.decay[e], scale = t.Joined[e]*math.Exp(min(0, scale-next)), next
			}
			r.scale[e], risk[e] = scale, v-scale
		}
	} else if !r.plain {
		copy(r.decay, t.Joined)
		for k := range r.link {
			r.link[k] = 1
		}
	}
	r.plain = !scaled
	simd.Exp(risk, risk)
	simd.Times(risk, risk, t.Weight)
	copy(r.running, risk)
	return scaled
}

func maxAbs(v []float64) (most float64) {
	for _, x := range v {
		if !(math.Abs(x) <= most) {
			most = math.Abs(x)
		}
	}
	return most
}

// linkGroup returns a group's scale, which is the largest at its taps.
func (r *Risks) linkGroup(k int) (scale float64) {
	t := r.tape
	from, to := t.Ends[2*k], t.Ends[2*k+2]
	scale = math.Inf(-1)
	for _, e := range t.Taps[from:to] {
		scale = max(scale, r.scale[e])
	}
	for tap := from; tap < to; tap++ {
		r.link[tap] = math.Exp(r.scale[t.Taps[tap]] - scale)
	}
	return scale
}

func (r *Risks) runForward() {
	var sum float64
	running := r.running
	for e, decay := range r.decay[:len(running)] {
		if decay != 1 { // a branch that is seldom taken keeps the product out of the sum's chain
			sum *= decay
		}
		sum += running[e]
		running[e] = sum
	}
}

func (r *Risks) read(k int) (with, without float64) {
	t := r.tape
	tap := t.Ends[2*k]
	for ; tap < t.Ends[2*k+1]; tap++ {
		with += r.link[tap] * r.running[t.Taps[tap]]
	}
	for ; tap < t.Ends[2*k+2]; tap++ {
		without += r.link[tap] * r.running[t.Taps[tap]]
	}
	return with, without
}

// feed is the transpose of read, and runBack that of all before it.
func (r *Risks) feed(k int, with, without float64) {
	t := r.tape
	tap := t.Ends[2*k]
	for ; tap < t.Ends[2*k+1]; tap++ {
		r.inflow[t.Taps[tap]] = r.link[tap] * with
	}
	for ; tap < t.Ends[2*k+2]; tap++ {
		r.inflow[t.Taps[tap]] = r.link[tap] * without
	}
}

func (r *Risks) runBack(dst []float64) {
	clear(dst)
	var sum float64
	rows := r.tape.Row
	inflow, risk, decay := r.inflow[:len(rows)], r.risk[:len(rows)], r.decay[:len(rows)]
	for e := len(rows) - 1; e >= 0; e-- {
		sum += inflow[e]
		dst[rows[e]] += risk[e] * sum
		if decay[e] != 1 {
			sum *= decay[e]
		}
	}
}

func (r *Risks) runAlong(v []float64) {
	running, risk := r.running[:len(r.risk)], r.risk
	for e, row := range r.tape.Row[:len(risk)] {
		running[e] = risk[e] * v[row]
	}
	r.runForward()
}

// Average sets dst = Pᵀ·diag(a)·P·v.
func (r *Risks) Average(dst, v []float64) {
	r.runAlong(v)
	for k, q := range r.squares {
		with, without := r.read(k)
		r.feed(k, q.with*with+q.both*without, q.both*with+q.without*without)
	}
	r.runBack(dst)
}
