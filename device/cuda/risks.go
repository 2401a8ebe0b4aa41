//go:build cuda && !fallback

package cuda

import (
	"slices"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// risks has the arrays of kernels/risks.cuh.
type risks struct {
	q               *queue
	rows            *space[compute.Rows]
	entries, groups int
	owned           []cu.DevicePtr

	row, weight, joined, taps, ends, terms, places cu.DevicePtr
	largest, running, inflow, spans                cu.DevicePtr
	kept, trial                                    riskState
}

type riskState struct{ risk, decay, link, squares cu.DevicePtr }

// A span repays the launches that join the spans, and there are enough to fill a large card.
const leastRun, mostRuns = 8 * warp, 4096

func (d *gpu) NewRisks(tape *survival.Tape) compute.Risks {
	q, entries := d.q, len(tape.Row)
	r := &risks{q: q, rows: d.rows, entries: entries, groups: len(tape.Groups)}
	own := func(address cu.DevicePtr) cu.DevicePtr {
		r.owned = append(r.owned, address)
		return address
	}
	zeros := func(count int) cu.DevicePtr { return own(q.zeros(8 * count)) }
	terms := make([]float64, 0, 4*r.groups)
	for _, g := range tape.Groups {
		terms = append(terms, g.Share, g.Count, g.First, g.Step)
	}
	r.row, r.taps, r.ends, r.places = own(uploadNew(q, tape.Row)), own(uploadNew(q, tape.Taps)), own(uploadNew(q, tape.Ends)), own(uploadNew(q, tape.Places()))
	r.weight, r.joined, r.terms = own(uploadNew(q, tape.Weight)), own(uploadNew(q, tape.Joined)), own(uploadNew(q, terms))
	r.largest, r.running, r.inflow, r.spans = zeros(entries), zeros(entries), zeros(entries), zeros(2*mostRuns)
	for _, s := range []*riskState{&r.kept, &r.trial} {
		*s = riskState{zeros(entries), zeros(entries + 1), zeros(len(tape.Taps)), zeros(3 * r.groups)} // running back starts at the last decay, a 0
	}
	d.rows.risks = append(slices.DeleteFunc(d.rows.risks, func(old *risks) bool { return old.owned == nil }), r)
	return r
}

func (r *risks) Free() {
	r.q.free(r.owned...)
	r.owned = nil
}

// run sets dst to running sums, or else maxima. Several spans take a launch for their carries, and one to join those.
func (r *risks) run(dst, factors, values cu.DevicePtr, isSum, back bool) {
	span := max(leastRun, divideUp(r.entries, mostRuns*warp)*warp)
	count, carried, ends := divideUp(r.entries, span), r.spans, cu.DevicePtr(0)
	start := func(n, span int, back bool) *call { return r.q.start("run_spans").ints(n, span).flag(isSum).flag(back) }
	if count > 1 {
		ends = at(r.spans, mostRuns)
		start(r.entries, span, back).arrays(factors, values, 0, 0, carried, ends).overWarps(count)
		start(count, count, false).arrays(carried, ends, 0, ends, 0, 0).overWarps(1)
	}
	start(r.entries, span, back).arrays(factors, values, ends, dst, 0, 0).overWarps(count)
}

func (r *risks) Expect(expected, z compute.Rows, sum *float64) {
	q, n, s := r.q, r.entries, &r.trial
	q.start("gather_entries").ints(n).arrays(r.row, r.rows.in(z), 0, r.largest).overEntries(n)
	r.run(r.largest, r.joined, r.largest, false, false)
	q.start("weigh_entries").ints(n).arrays(r.row, r.weight, r.joined, r.rows.in(z), r.largest, s.risk, s.decay).overEntries(n)
	r.run(r.running, s.decay, s.risk, true, false)
	q.start("sum_risk_sets").ints(r.groups).arrays(r.taps, r.ends, r.terms, r.largest, r.running, s.link, s.squares, r.inflow).sums(sum).overEntries(r.groups)
	if expected != 0 {
		r.runBack(expected, s)
	}
}

func (r *risks) Keep() { r.kept, r.trial = r.trial, r.kept }

func (r *risks) runBack(dst compute.Rows, s *riskState) {
	r.run(r.running, at(s.decay, 1), r.inflow, true, true)
	r.rows.start("collect_entries").arrays(r.places, s.risk, r.running, r.rows.out(dst)).overEntries(r.rows.length)
}

func (r *risks) Average(dst, v compute.Rows) {
	q, s := r.q, &r.kept
	q.start("gather_entries").ints(r.entries).arrays(r.row, r.rows.in(v), s.risk, r.running).overEntries(r.entries)
	r.run(r.running, s.decay, r.running, true, false)
	q.start("average_risk_sets").ints(r.groups).arrays(r.taps, r.ends, s.link, s.squares, r.running, r.inflow).overEntries(r.groups)
	r.runBack(dst, s)
}
