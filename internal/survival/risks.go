package survival

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/parallel"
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
	firstTerm      []int32 // of each group
	places         []int32
	passes
}

// ScaleStep is the spacing of the scales. It leaves room to square a sum, and usual predictions all get the scale 0.
const ScaleStep = 256

// NewRisks returns them at no z yet. The pool may be nil.
func NewRisks(tape *Tape, pool *parallel.Pool) *Risks {
	entries := len(tape.Row)
	s := &scratch{scale: make([]float64, entries), running: make([]float64, entries+1), inflow: make([]float64, entries), places: tape.Places()}
	s.pool, s.firstTerm = pool, make([]int32, len(tape.Groups)+1)
	for k, g := range tape.Groups {
		s.firstTerm[k+1] = s.firstTerm[k] + int32(g.Count)
	}
	s.terms = make([]float64, s.firstTerm[len(tape.Groups)])
	s.factors = make([]float64, len(s.terms))
	for k, g := range tape.Groups {
		for term := s.firstTerm[k]; term < s.firstTerm[k+1]; term++ {
			s.factors[term] = g.Share
		}
	}
	return (&Risks{tape: tape, scratch: s}).Twin()
}

// Twin returns others for the same Tape. The two must not be used at once.
func (r *Risks) Twin() *Risks {
	t := r.tape
	return &Risks{t, make([]float64, len(t.Row)), make([]float64, len(t.Row)), make([]float64, len(t.Taps)), make([]squares, len(t.Groups)), false, r.scratch}
}

// Expect moves to z, and returns Σⱼ aⱼ·log Sⱼ. It sets the expected events if they are given.
func (r *Risks) Expect(expected, z []float64) float64 {
	r.weigh(z)
	r.runForward(r.risk)
	sum := r.spread((*Risks).sumTerms, len(r.tape.Groups), len(r.terms))
	if expected != nil {
		r.runBack(expected)
	}
	return sum
}

// sumTerms takes some groups' sums, and feeds their taps.
func (r *Risks) sumTerms(from, to int) (sum float64) {
	t := r.tape
	for k := from; k < to; k++ {
		g, terms := &t.Groups[k], r.terms[r.firstTerm[k]:]
		if !r.plain {
			sum += g.Share * g.Count * r.linkGroup(k)
		} else if e, lone := t.loneTap(k); lone {
			inverse := 1 / r.running[e]
			terms[0], r.inflow[e], r.squares[k].with = r.running[e], g.Share*inverse, g.Share*inverse*inverse
			continue
		}
		with, without := r.read(k)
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
		r.squares[k] = squares{g.Share * q.with, g.Share * q.both, g.Share * q.without}
		r.feed(k, g.Share*toWith, g.Share*toWithout)
	}
	terms := r.terms[r.firstTerm[from]:r.firstTerm[to]]
	simd.Log(terms, terms)
	return sum + simd.Dot(terms, r.factors[r.firstTerm[from]:])
}

// loneTap returns the entry of a group that is a single term with a single tap, as most are without ties.
func (tape *Tape) loneTap(k int) (entry int32, lone bool) {
	tap := tape.Ends[2*k]
	return tape.Taps[tap], tape.Ends[2*k+2] == tap+1 && tape.Groups[k].Step == 0
}

// weigh sets the risks. If all scales are 0, it sets the links too.
func (r *Risks) weigh(z []float64) {
	t, wasPlain := r.tape, r.plain
	r.operand = z
	r.plain = r.spread((*Risks).weighPlainly, len(r.risk), len(r.risk)) == 0
	if r.plain && !wasPlain {
		copy(r.decay, t.Joined)
		for k := range r.link {
			r.link[k] = 1
		}
	}
	if r.plain {
		return
	}
	var scale float64
	for e, row := range t.Row {
		r.decay[e] = t.Joined[e]
		if v := z[row]; t.Joined[e] == 0 || v > scale+ScaleStep/2 {
			next := ScaleStep * math.Round(v/ScaleStep)
			r.decay[e], scale = t.Joined[e]*math.Exp(min(0, scale-next)), next
		}
		r.scale[e], r.risk[e] = scale, z[row]-scale
	}
	simd.Exp(r.risk, r.risk)
	simd.Times(r.risk, r.risk, t.Weight)
}

// weighPlainly takes the scale 0 for some entries, and counts those for which that will not do.
func (r *Risks) weighPlainly(from, to int) (outliers float64) {
	risk, z := r.risk[from:to], r.operand
	for e, row := range r.tape.Row[from:to] {
		risk[e] = z[row]
		if !(risk[e]*risk[e] < ScaleStep*ScaleStep/4) {
			outliers++
		}
	}
	simd.Exp(risk, risk)
	simd.Times(risk, risk, r.tape.Weight[from:to])
	return outliers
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

func (r *Risks) runForward(values []float64) {
	var sum float64
	running, values := r.running[:len(r.decay)], values[:len(r.decay)]
	for e, decay := range r.decay {
		if decay != 1 { // a branch that is seldom taken keeps the product out of the sum's chain
			sum *= decay
		}
		sum += values[e]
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
	var sum float64
	n := len(r.risk)
	inflow, risk, decay, out := r.inflow[:n], r.risk, r.decay[:n], r.running[1:][:n]
	for e := n - 1; e >= 0; e-- {
		sum += inflow[e]
		out[e] = risk[e] * sum
		if decay[e] != 1 {
			sum *= decay[e]
		}
	}
	r.running[0], r.operand = 0, dst // for the places that a row lacks
	r.spread((*Risks).collect, len(dst), len(dst))
}

func (r *Risks) collect(from, to int) float64 {
	dst, out, places := r.operand[from:to], r.running, r.places[2*from:2*to]
	for i := range dst {
		dst[i] = out[places[2*i]+1] + out[places[2*i+1]+1]
	}
	return 0
}

// Average sets dst = Pᵀ·diag(a)·P·v.
func (r *Risks) Average(dst, v []float64) {
	r.operand = v
	r.spread((*Risks).gather, len(r.risk), len(r.risk))
	r.runForward(r.running)
	r.spread((*Risks).averageGroups, len(r.squares), len(r.squares))
	r.runBack(dst)
}

func (r *Risks) gather(from, to int) float64 {
	running, risk, v := r.running[from:to], r.risk[from:to], r.operand
	for e, row := range r.tape.Row[from:to] {
		running[e] = risk[e] * v[row]
	}
	return 0
}

func (r *Risks) averageGroups(from, to int) float64 {
	for k := from; k < to; k++ {
		q := &r.squares[k]
		if e, lone := r.tape.loneTap(k); lone && r.plain {
			r.inflow[e] = q.with * r.running[e]
			continue
		}
		with, without := r.read(k)
		r.feed(k, q.with*with+q.both*without, q.both*with+q.without*without)
	}
	return 0
}
