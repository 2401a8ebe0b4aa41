// Package sparsechol factors a sparse positive semidefinite matrix whose pattern stays while its
// values change. A narrow band is factored as it lies, and anything else by nested dissection.
package sparsechol

// Graph is a symmetric pattern without its diagonal. The neighbours of a node are in any order.
type Graph struct {
	Offsets    []int
	Neighbours []int32
	// Width, if it is not 0, says that the nodes are the pixels of an image that wide, row by row.
	Width int
}

func (g *Graph) nodes() int { return len(g.Offsets) - 1 }

func (g *Graph) of(node int32) []int32 { return g.Neighbours[g.Offsets[node]:g.Offsets[node+1]] }

// Factor is a Cholesky factor. A pivot that rounding has left without digits holds its unknown at 0.
type Factor interface {
	// Values is the length of those, and Slot the place of an entry and its mirror image among them.
	Values() int
	Slot(i, j int32) int32
	// Factor takes the matrix's values, and leaves them alone.
	Factor(values []float64)
	// Solve overwrites the right-hand side.
	Solve(v []float64)
	Size() Size
}

// Size is what a Factor takes.
type Size struct{ Entries, Flops float64 }

// lostPivot is the share of a diagonal entry below which elimination has left only rounding.
const lostPivot = 1e-15

// Plan returns the Factor of a pattern, or nil if that would have more than so many entries.
// Its memory is taken only when it is first used.
func Plan(g *Graph, mostEntries float64) Factor {
	// Dissection leaves about this many entries in a row of even the thinnest graph.
	const narrow = 16
	if b := newBand(g); b.Size().Entries <= min(mostEntries, narrow*float64(g.nodes())) {
		return b
	}
	if f := newFronts(g, mostEntries); f != nil {
		return f
	}
	return nil
}
