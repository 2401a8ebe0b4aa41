package sparsechol

import (
	"math"
	"slices"
)

// A part is a separator, or a piece too small to divide. It comes after the parts that it separates.
type part struct {
	first, end int32 // in the order
	children   int   // the latest parts that have no parent yet
}

// dissection orders a graph so that each separator follows the pieces that it leaves.
type dissection struct {
	*Graph
	order []int32
	parts []part
	// piece marks the nodes that are being divided, and level is their distance from one of them.
	piece, level []int32
	pieces       int32
	queue        []int32
	// The order is given up once a separator is wider, or the search has visited more.
	widest, visits int
}

// smallestPiece is as many nodes as are quicker to factor together, zeros and all.
const smallestPiece = 12

// dissect returns nil for a graph without small separators.
func dissect(g *Graph, mostEntries float64) *dissection {
	// A good dissection visits each edge a few times on each of log n levels.
	const visitsPerEdge, hubDegrees = 400, 10
	n := g.nodes()
	d := &dissection{Graph: g, piece: make([]int32, n), level: make([]int32, n), widest: int(math.Sqrt(2 * mostEntries))}
	d.visits = visitsPerEdge * (n + len(g.Neighbours))
	var ordinary, hubs []int32 // which would be in every separator
	for node := range int32(n) {
		if float64(len(g.of(node))) > hubDegrees*math.Sqrt(float64(n)) {
			hubs = append(hubs, node)
		} else {
			ordinary = append(ordinary, node)
		}
	}
	d.close(hubs, d.divide(ordinary))
	if d.visits < 0 {
		return nil
	}
	return d
}

// close makes some nodes the parent of the latest parts, and returns how many parts then have none.
func (d *dissection) close(nodes []int32, children int) (roots int) {
	if len(nodes) == 0 {
		return children
	}
	if len(nodes) > d.widest {
		d.visits = -1
	}
	first := int32(len(d.order))
	d.order = append(d.order, nodes...)
	d.parts = append(d.parts, part{first, int32(len(d.order)), children})
	return 1
}

func (d *dissection) mark(nodes []int32) int32 {
	d.pieces++
	for _, node := range nodes {
		d.piece[node] = d.pieces
	}
	return d.pieces
}

// divide orders some nodes, which it may shuffle, and returns how many of their parts have no parent.
func (d *dissection) divide(nodes []int32) (roots int) {
	switch {
	case len(nodes) <= smallestPiece || d.visits < 0:
		return d.close(nodes, 0)
	case d.Width > 0:
		return d.cutImage(nodes)
	}
	var ends []int
	own, found := d.mark(nodes), 0
	for _, node := range slices.Clone(nodes) {
		if d.piece[node] == own {
			found += copy(nodes[found:], d.search(node))
			ends = append(ends, found)
		}
	}
	from := 0
	for _, end := range ends {
		roots, from = roots+d.cutConnected(nodes[from:end]), end
	}
	return roots
}

// search lists the piece's nodes that a node reaches, by distance, and makes them a piece of their own.
func (d *dissection) search(from int32) []int32 {
	own := d.piece[from]
	d.pieces++
	queue := append(d.queue[:0], from)
	d.piece[from], d.level[from] = d.pieces, 0
	for at := 0; at < len(queue); at++ {
		neighbours := d.of(queue[at])
		d.visits -= len(neighbours)
		for _, next := range neighbours {
			if d.piece[next] == own {
				d.piece[next], d.level[next], queue = d.pieces, d.level[queue[at]]+1, append(queue, next)
			}
		}
	}
	d.queue = queue
	return queue
}

// cutConnected takes nodes by their distance from one of them, so that the last lies at an
// end. It cuts at the distance from there which is narrowest for how evenly it divides.
func (d *dissection) cutConnected(nodes []int32) (roots int) {
	if len(nodes) <= smallestPiece {
		return d.close(nodes, 0)
	}
	copy(nodes, d.search(nodes[len(nodes)-1]))
	best, cut := math.Inf(1), int32(-1)
	for from, to := 0, 0; from < len(nodes); from = to {
		for to < len(nodes) && d.level[nodes[to]] == d.level[nodes[from]] {
			to++
		}
		if score := float64(to-from) / (float64(from) * float64(len(nodes)-to)); score < best {
			best, cut = score, d.level[nodes[from]]
		}
	}
	if cut < 0 {
		return d.close(nodes, 0)
	}
	return d.cutAt(nodes, cut)
}

// cutImage cuts across the longer side.
func (d *dissection) cutImage(nodes []int32) (roots int) {
	width := int32(d.Width)
	top, bottom, left, right := int32(math.MaxInt32), int32(0), width, int32(0)
	for _, node := range nodes {
		top, bottom, left, right = min(top, node/width), max(bottom, node/width), min(left, node%width), max(right, node%width)
	}
	d.mark(nodes)
	for _, node := range nodes {
		d.level[node] = node % width
		if bottom-top > right-left {
			d.level[node] = node / width
		}
	}
	if bottom-top > right-left {
		return d.cutAt(nodes, (top+bottom)/2)
	}
	return d.cutAt(nodes, (left+right)/2)
}

// cutAt separates a piece's nodes up to a level from those beyond, by the former that touch the latter.
func (d *dissection) cutAt(nodes []int32, level int32) (roots int) {
	own, near, beyond, separator := d.piece[nodes[0]], nodes[:0], d.queue[:0], []int32(nil)
	for _, node := range nodes {
		switch {
		case d.level[node] > level:
			beyond = append(beyond, node)
		case slices.ContainsFunc(d.of(node), func(other int32) bool { return d.level[other] > level && d.piece[other] == own }):
			separator = append(separator, node)
		default:
			near = append(near, node)
		}
	}
	d.queue, beyond = beyond, append(nodes[len(near):len(near)], beyond...)
	return d.close(separator, d.divide(near)+d.divide(beyond))
}
