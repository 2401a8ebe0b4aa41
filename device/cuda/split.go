//go:build cuda && !fallback

package cuda

import (
	"math/bits"

	"gorgonia.org/cu"
)

// Sums are cut into parts to give the card about busyBlocks blocks, but each
// thread keeps at least leastTerms terms of its own.
const (
	busyBlocks = 512
	leastTerms = 32
)

// lanesFor is the least power of two that covers n, up to a warp.
func lanesFor(n int) int { return min(warp, 1<<bits.Len(uint(max(n, 1)-1))) }

// overRows and overColumns run a kernel that ends with SPLIT_PARAMS, for some sums
// of so many terms. Those are the rows of a matrix, or its columns.
func (c *call) overRows(sums, terms int) { c.split(sums, terms, maxThreads/lanesFor(terms/4)) }

func (c *call) overColumns(sums, terms int) {
	width := lanesFor(sums)
	for width < min(sums, maxThreads) && terms*width < leastTerms*maxThreads/2 { // short columns need few threads
		width *= 2
	}
	c.split(sums, terms, width)
}

func (c *call) split(sums, terms, width int) {
	groups := max(1, divideUp(sums, width))
	parts := max(1, min(busyBlocks/groups, terms/(leastTerms*maxThreads/width)))
	c.ints(bits.TrailingZeros(uint(width))).inParts(groups, parts, sums)
}

// inParts runs a block for each part of each group of sums. It adds the number
// of parts, room for their sums, and a counter for each group.
func (c *call) inParts(groups, parts, sums int) {
	var partials cu.DevicePtr
	if parts > 1 {
		partials = c.q.alloc(8 * parts * sums)
	}
	c.ints(parts).arrays(partials, c.q.counters).run(groups*parts, maxThreads)
	c.q.free(partials)
}
