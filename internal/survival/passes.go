package survival

import "github.com/gpusolve/gpusolve/internal/parallel"

// passes shares out among threads all that is not a running sum.
type passes struct {
	pool    *parallel.Pool
	operand []float64

	of                   *Risks
	visit                func(r *Risks, from, to int) float64
	length, block, parts int
	sums                 []float64 // one for each block
}

// spread visits some items in blocks, and adds up what those return. The work is in entries.
func (r *Risks) spread(visit func(r *Risks, from, to int) float64, length, work int) (sum float64) {
	// A block stays in a cache, and keeps the rounding error of a million terms near that of a thousand.
	const blockWork, grain = 2048, 4096
	p := &r.passes
	p.of, p.visit, p.length, p.block, p.parts = r, visit, length, max(1, blockWork*length/max(1, work)), 1
	parallel.Resize(&p.sums, (length+p.block-1)/p.block)
	if p.pool == nil {
		p.Do(0)
	} else {
		p.parts = p.pool.Parts(work, grain)
		p.pool.Run(p.parts, p)
	}
	for _, own := range p.sums {
		sum += own
	}
	return sum
}

func (p *passes) Do(part int) {
	for k := part * len(p.sums) / p.parts; k < (part+1)*len(p.sums)/p.parts; k++ {
		p.sums[k] = p.visit(p.of, k*p.block, min(p.length, (k+1)*p.block))
	}
}
