package survival

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// Hazard is a stratum's cumulative hazard at z = 0, which rises at each of some times. It is
// kept as a logarithm, since z = 0 may be far from the data.
type Hazard struct {
	Stratum              float64
	Times, LogCumulative []float64
}

// Baseline returns each stratum's, by Breslow's estimator, or its form for Efron's ties.
func (tape *Tape) Baseline(z []float64) []Hazard {
	t, r := tape.timeline, NewRisks(tape, nil)
	r.Expect(nil, z)
	hazards, logs, stratum := make([]Hazard, len(t.Labels)), r.terms, 0
	for s, label := range t.Labels {
		hazards[s].Stratum = label
	}
	for k, g := range tape.Groups {
		time, scale := tape.timeOf[k], 0.0
		for time >= t.firstOf[stratum+1] {
			stratum++
		}
		if !r.plain {
			scale = r.linkGroup(k)
		}
		h, total := &hazards[stratum], math.Inf(-1)
		if len(h.Times) > 0 {
			total = h.LogCumulative[len(h.Times)-1]
		}
		for _, logSum := range logs[:int(g.Count)] {
			rise := math.Log(g.Share*tape.Total/tape.unit) - logSum - scale
			total = max(total, rise) + math.Log1p(math.Exp(-math.Abs(total-rise)))
		}
		logs = logs[int(g.Count):]
		if k > 0 && tape.timeOf[k-1] == time {
			h.LogCumulative[len(h.Times)-1] = total
		} else {
			h.Times, h.LogCumulative = append(h.Times, t.times[time]), append(h.LogCumulative, total)
		}
	}
	return hazards
}

// Scores returns a function that gives each row's part of minus the gradient along a column v: its score
// residual times its share of the weight. Robust standard errors are made of those.
func (tape *Tape) Scores(z []float64) func(dst, v []float64) {
	t, r, expected := tape.timeline, NewRisks(tape, nil), make([]float64, len(z))
	r.Expect(expected, z)
	// A time's mean of v over its terms' risk sets takes these shares of its groups' sums.
	toWith, toWithout, shares := make([]float64, len(tape.Groups)), make([]float64, len(tape.Groups)), make([]float64, len(t.times))
	r.runForward(r.risk)
	for k, g := range tape.Groups {
		with, without := r.read(k)
		for j := range int(g.Count) {
			part := g.First - float64(j)*g.Step
			hazard := g.Share / (part*with + (1-part)*without)
			toWith[k], toWithout[k] = toWith[k]+part*hazard, toWithout[k]+(1-part)*hazard
		}
		shares[tape.timeOf[k]] += g.Share * g.Count
	}
	means := make([]float64, len(t.times))
	return func(dst, v []float64) {
		r.Average(dst, v)
		r.operand = v
		r.gather(0, len(r.risk))
		r.runForward(r.running)
		clear(means)
		for k, time := range tape.timeOf {
			with, without := r.read(k)
			means[time] += (toWith[k]*with + toWithout[k]*without) / shares[time]
		}
		for i, time := range t.leaves {
			dst[i] += tape.Events[i]*(v[i]-means[time]) - expected[i]*v[i]
		}
	}
}

// Value is the loss at z.
func (tape *Tape) Value(z []float64) float64 {
	return NewRisks(tape, nil).Expect(nil, z) + tape.Constant - simd.Dot(tape.Events, z)
}

// Concordance is Harrell's: among pairs of an event and a row that is at risk then and outlasts it, the share in
// which the event has the higher z. Equal ones count half, and a pair counts as the product of its weights.
// It is NaN without such a pair.
func (t *Timeline) Concordance(z, weights []float64) float64 {
	// Time runs backwards, so that without start times nothing is ever taken out of the tree.
	const censored, asks, dies, goes, steps = 0, 1, 2, 3, 4
	var agenda []keyed
	var values []float64
	for i, last := range t.leaves {
		if !(weightOf(weights, i) > 0) {
			continue
		}
		at := func(time int32, step uint64) keyed {
			return keyed{steps*uint64(int32(len(t.times))-time) + step, int32(i)}
		}
		if values = append(values, z[i]); t.Dies(i) {
			agenda = append(agenda, at(last, asks), at(last, dies), at(t.enters[i], goes))
		} else {
			agenda = append(agenda, at(last, censored), at(t.enters[i], goes))
		}
	}
	slices.Sort(values)
	values = slices.Compact(values)
	atRisk := make(fenwick, len(values)+1)
	var concordant, pairs float64
	present := 0
	for _, next := range sortByKey(agenda) {
		w := weightOf(weights, int(next.row))
		rank, _ := slices.BinarySearch(values, z[next.row])
		switch next.key % steps {
		case asks:
			if present > 0 {
				concordant, pairs = concordant+w*(atRisk.below(rank)+atRisk.below(rank+1))/2, pairs+w*atRisk.below(len(values))
			}
		case goes:
			atRisk.add(rank, -w)
			present--
		default:
			atRisk.add(rank, w)
			present++
		}
	}
	return concordant / pairs
}

// fenwick is a tree of sums over ranks.
type fenwick []float64

func (f fenwick) add(rank int, w float64) {
	for k := rank + 1; k < len(f); k += k & -k {
		f[k] += w
	}
}

func (f fenwick) below(rank int) (sum float64) {
	for k := rank; k > 0; k -= k & -k {
		sum += f[k]
	}
	return sum
}
