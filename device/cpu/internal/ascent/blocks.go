package ascent

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Threads and ranks each walk a block of a batch on a copy of x, and their moves are then added.

func (r *Run) makeBlocks(count int) {
	n := len(r.X)
	r.blocks, r.packet = make([]walker, count), hugepage.Make[float64](n+len(compute.BatchSums{}), n+len(compute.BatchSums{}))
	for k := range r.blocks {
		r.blocks[k].x = hugepage.Make[float64](n, n)
	}
}

// inBatches takes the rows that are due, and returns the mean length of its batches.
func (r *Run) inBatches(due []int32, batches int) (meanLength float64) {
	for b := range batches {
		from, to := parallel.Share(len(due), b, batches)
		meanLength += r.batch(due[from:to], r.gains[from:to]) / float64(batches)
	}
	r.square = r.sumParts(len(r.X), func(from, to int) float64 { return simd.Dot(r.X[from:to], r.X[from:to]) })
	return meanLength
}

func (r *Run) batch(due []int32, gains []float64) (length float64) {
	n, whole, before := len(r.X), &r.whole, parallel.Resize(&r.before, len(due))
	intercept := whole.intercept + r.Intercept*whole.sums[compute.BatchTotal]
	leaning := whole.leaning - r.Share*whole.sums[compute.BatchAlong]
	r.inParts(len(due), func(k, from, to int) {
		w := &r.blocks[k]
		*w = walker{x: w.x, intercept: intercept, leaning: leaning, from: before[from:to]}
		copy(w.x, r.X)
		r.walk(w, &r.rota, due[from:to], gains[from:to])
	})

	move, sums := r.packet[:n], (*compute.BatchSums)(r.packet[n:])
	apart, own := r.sumParts(n, r.addBlocks), 0.0
	*sums = compute.BatchSums{}
	for k := range r.blocks {
		w := &r.blocks[k]
		apart, own = apart+r.scalarSquare(&w.sums), own+w.own
		simd.Combine(sums[:], 1, sums[:], 1, w.sums[:])
	}
	// A step that followed others of its block has met their move, which BatchSlope leaves out.
	sums[compute.BatchRigidity] = max(0, 2*sums[compute.BatchGain]-sums[compute.BatchSlope])
	sums[compute.BatchSlope] += r.L2 / 2 * (apart - own)
	if r.Team != nil {
		r.Team.Sum(r.packet)
	}

	together := r.scalarSquare(sums) + r.sumParts(n, func(from, to int) float64 { return r.undampedSquare(move[from:to], from) })
	length = compute.BatchLength(sums, r.L2*together)
	if length > 0 {
		r.inParts(n, func(_, from, to int) { simd.Combine(r.X[from:to], 1, r.X[from:to], length, move[from:to]) })
		sums[compute.BatchTotal] *= length
		sums[compute.BatchAlong] *= length
	} else {
		sums[compute.BatchTotal], sums[compute.BatchAlong] = 0, 0
	}
	simd.Combine(whole.sums[:], 1, whole.sums[:], 1, sums[:])
	if length < 1 {
		r.inParts(len(due), func(_, from, to int) {
			for k, i := range due[from:to] {
				r.rows[i].slope = before[from+k] + length*(r.rows[i].slope-before[from+k])
			}
		})
	}
	return length
}

// addBlocks puts some columns of the blocks' moves together, and returns the sum of their own squares.
func (r *Run) addBlocks(from, to int) (apart float64) {
	const cached = 1024 // columns, which then stay in the nearest cache
	for ; from < to; from += cached {
		end := min(to, from+cached)
		x, sum := r.X[from:end], r.packet[from:end]
		clear(sum)
		for k := range r.blocks {
			own := r.blocks[k].x[from:end]
			simd.Combine(own, 1, own, -1, x)
			simd.Combine(sum, 1, sum, 1, own)
			apart += r.undampedSquare(own, from)
		}
	}
	return apart
}

// undampedSquare is the factors' part of qᵀ·M·q, from the move of some columns on.
func (r *Run) undampedSquare(move []float64, first int) float64 {
	sum := simd.Dot(move, move)
	at, _ := slices.BinarySearchFunc(r.damped, first, func(c dampedColumn, j int) int { return c.index - j })
	for _, c := range r.damped[at:] {
		if c.index >= first+len(move) {
			break
		}
		sum += c.excess * move[c.index-first] * move[c.index-first]
	}
	return sum
}

// scalarSquare is the rest of qᵀ·M·q.
func (r *Run) scalarSquare(sums *compute.BatchSums) float64 {
	total, along := sums[compute.BatchTotal], sums[compute.BatchAlong]
	return r.Intercept*total*total - r.Share*along*along
}

type job func(part int)

func (j job) Do(part int) { j(part) }

// inParts gives each block a share of n items.
func (r *Run) inParts(n int, work func(part, from, to int)) {
	parts := max(1, len(r.blocks))
	r.Pool.Run(parts, job(func(part int) {
		from, to := parallel.Share(n, part, parts)
		work(part, from, to)
	}))
}

// sumParts adds up the results of the shares, in order.
func (r *Run) sumParts(n int, work func(from, to int) float64) float64 {
	sums := parallel.Resize(&r.partSums, max(1, len(r.blocks)))
	r.inParts(n, func(part, from, to int) { sums[part] = work(from, to) })
	return simd.Sum(sums)
}
