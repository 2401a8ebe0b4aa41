//go:build cuda && !fallback

package cuda

import "github.com/gpusolve/gpusolve/internal/compute"

const rankedBytes = 16 // kernels/scores.cuh

func (d *gpu) Scorer() compute.Scorer { return d }

func (d *gpu) SumMeasure(f *compute.Fit, z compute.Rows, m compute.Measure, perLabel bool, sums []float64) {
	out := d.q.alloc(8 * d.outputs)
	d.overFit("sum_measure", f).arrays(d.rows.in(z)).ints(d.rows.length, d.outputs, int(m)).flag(perLabel).
		arrays(out).overColumns(d.outputs, d.rows.length/d.outputs)
	fetch(d.q, sums[:d.outputs], out)
	d.q.free(out)
}

// SumPairs sorts the negative targets by merging, and has each positive one find its place among them.
func (d *gpu) SumPairs(f *compute.Fit, z compute.Rows, perLabel bool, sums *compute.PairSums) {
	q, targets := d.q, d.rows.length
	if perLabel {
		targets /= 2
	}
	start := func(kernel string) *call {
		return d.overFit(kernel, f).arrays(d.rows.in(z)).ints(targets).flag(perLabel)
	}
	sorted, spare := q.alloc(rankedBytes*targets), q.alloc(rankedBytes*targets)
	start("list_negatives").arrays(sorted).overEntries(targets)
	for run := 1; run < targets; run *= 2 {
		q.start("merge_runs").ints(targets, run).arrays(sorted, spare).overEntries(targets)
		sorted, spare = spare, sorted
	}
	start("sum_pairs").arrays(sorted).sums(&sums.Wins, &sums.Positive, &sums.Negative).overEntries(targets)
	q.free(sorted, spare)
}
