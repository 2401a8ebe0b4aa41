//go:build cuda && !fallback

package cuda

import "github.com/gpusolve/gpusolve/internal/compute"

const tallyBytes = 4*compute.CoarseScores + 16 // kernels/rank.cuh

func (d *gpu) Rank(r *compute.Ranking, sums *compute.RankSums) {
	q, cols, g, count := d.q, d.cols, &d.penalty.groups, d.penalty.features
	if q.tally == 0 {
		q.tally = q.zeros(tallyBytes)
	}
	if g.number > 0 {
		count = g.number
		q.start("score_groups").groups(d).penalty(d).arrays(cols.in(r.X), cols.in(r.Gradient), g.verdicts).overWarps(g.count)
	}
	// The kernel needs whole blocks, and each warp takes a span of the candidates.
	blocks, passes := 1, 1
	if count > oneBlockEntries {
		blocks, passes = min(divideUp(count, oneBlockEntries), maxBlocks), 3
	}
	warps, room := blocks*maxThreads/warp, min(len(r.Best), count)
	scores, starts, best := q.alloc(4*count), q.alloc(8*(warps+1)), q.alloc(8*room)
	c := q.start("rank").ints(count).penalty(d).arrays(cols.in(r.X), cols.in(r.Gradient), cols.in(r.Squares)).floats(r.Price).
		arrays(g.verdicts).ints(room, divideUp(count, warps)).arrays(scores, q.tally, starts, best).
		sums(&sums.Listed, &sums.Support, &sums.Violating)
	for pass := range passes {
		c.ints(pass).run(blocks, maxThreads)
		c.count--
	}
	fetch(q, r.Best[:room], best)
	q.free(scores, starts, best)
}
