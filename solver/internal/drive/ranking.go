package drive

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

const (
	// firstSet is the features of the first working set, in at least so many blocks.
	// Fewer would cost more rounds than they save in each.
	firstSet, fewestBlocks = 150, 10
	// setGrowth is the most columns that a round adds for each one in use. A set with a
	// fullShare of its columns in use is far too small, and takes the fullGrowth.
	setGrowth, fullGrowth, fullShare = 2, 6, 0.9
	// One column in so many more is taken, of those that are not yet past their thresholds.
	spareEvery = 5
	// largestShare of the columns is worth a copy. Within that, a frugal set needs room for its support to grow.
	largestShare, frugalShare = 0.75, 0.8
)

// ranking chooses among the blocks of x, which are its groups or else its features.
type ranking struct {
	blocks   []int32 // of the working set, in increasing order
	features []int32 // likewise: those of the blocks, in whole rows of x
	price    float64 // of the budget, on the last working set
	best     []compute.Candidate
	sums     compute.RankSums
	// The blocks in the support, those past their thresholds, and about how many
	// of either kind are not in the working set.
	support, violating, missing int
	// frugal is for gradient steps. Each costs a pass over the set, and more columns
	// also mean more steps, so they do not leap to a set that is as good as all columns.
	frugal bool
}

// wanted is the size of the next working set. Some blocks that are not yet past
// their thresholds soon will be, here or further along a path.
func (r *ranking) wanted(h *objective.Penalty) int {
	first := max(firstSet*h.Blocks()/h.Features, fewestBlocks)
	growth := setGrowth
	if float64(r.support) >= fullShare*float64(len(r.blocks)) && len(r.blocks) > 0 {
		growth = fullGrowth
	}
	most := int(largestShare * float64(h.Blocks()))
	if r.frugal && (1+growth)*r.support > most {
		growth = setGrowth
	}
	size := r.support + min(r.violating+(r.violating+first+r.support)/spareEvery, max(first, growth*r.support))
	if r.frugal && float64(r.support) < frugalShare*float64(most) {
		return min(size, most)
	}
	return size
}

// oversized reports whether a set from an earlier point of a path is worth replacing by a smaller one.
func (r *ranking) oversized() bool { return len(r.blocks) > 2*(r.support+firstSet) }

// rank has the Device list the best blocks.
func (r *ranking) rank(p *problem.Problem, at *problem.Point, d *problem.Dual) {
	for room := 2*len(r.blocks) + firstSet; ; room = r.wanted(p.H) {
		ask := compute.Ranking{X: at.X, Gradient: d.G, Squares: p.Columns.Square, Price: r.price, Best: parallel.Resize(&r.best, room)}
		p.Dev.Rank(&ask, &r.sums)
		p.Wait()
		r.best, r.support, r.violating = r.best[:int(r.sums.Listed)], int(r.sums.Support), int(r.sums.Violating)
		if len(r.best) < room || room >= r.wanted(p.H) {
			break
		}
	}
	members := r.features
	r.missing = r.support + r.violating
	if p.H.Groups != nil {
		members = r.blocks
	}
	for _, c := range r.best {
		if _, member := slices.BinarySearch(members, c.Block); member && c.Score > 0 {
			r.missing--
		}
	}
}

// choose makes the best blocks the working set, together with the old one if
// asked, and returns its features.
func (r *ranking) choose(p *problem.Problem, keepAll bool) []int32 {
	h := p.H
	var blocks []int32
	if keepAll {
		blocks = r.blocks
	}
	blocks = appendBest(blocks, r.best, r.wanted(h))
	slices.Sort(blocks)
	r.blocks, r.features = slices.Compact(blocks), nil
	for _, block := range r.blocks {
		first := block - block%int32(p.Outputs)
		switch {
		case h.Groups != nil:
			r.features = append(r.features, h.Groups.Group(int(block))...)
		case len(r.features) == 0 || r.features[len(r.features)-1] < first:
			for k := range int32(p.Outputs) {
				r.features = append(r.features, first+k)
			}
		}
	}
	slices.Sort(r.features)
	return r.features
}

// appendBest appends so many blocks with the highest scores, of which ties go to the first. Whole numbers sort several times as fast as pairs.
func appendBest(blocks []int32, candidates []compute.Candidate, count int) []int32 {
	const sign = 1 << 31
	keys := make([]uint64, len(candidates))
	for k, c := range candidates {
		rank := math.Float32bits(c.Score)
		if rank < sign {
			rank = sign - 1 - rank
		}
		keys[k] = uint64(rank)<<32 | uint64(c.Block)
	}
	if count < len(keys) {
		slices.Sort(keys)
		keys = keys[:count]
	}
	for _, key := range keys {
		blocks = append(blocks, int32(key))
	}
	return blocks
}
