//go:build cuda && !fallback

package cuda

import "github.com/gpusolve/gpusolve/csr"

// countedEntries is the largest matrix whose selections' pairs the host counts.
const countedEntries = 1 << 17

// pairs gives a selection's Shape.Pairs without asking the card.
type pairs struct {
	small *csr.Matrix // nil unless it has at most countedEntries

	// total is the matrix's own. Two different columns are taken to share
	// overlap·(the product of their lengths) rows, which is exact if it is dense.
	total, overlap float64
}

func pairsOf(a *csr.Matrix, columnOffsets []int64) pairs {
	p := pairs{total: squaredLengths(a.Offsets)}
	entries := float64(a.Offsets[a.Rows])
	if products := entries*entries - squaredLengths(columnOffsets); products > 0 {
		p.overlap = (p.total - entries) / products
	}
	if entries <= countedEntries {
		p.small = a
	}
	return p
}

func squaredLengths(offsets []int64) (sum float64) {
	for k, end := range offsets[1:] {
		length := float64(end - offsets[k])
		sum += length * length
	}
	return sum
}

// among takes some columns, and their offsets in the selection.
func (p *pairs) among(columns []int32, offsets []int64) (sum float64) {
	a := p.small
	if a == nil {
		entries := float64(offsets[len(columns)])
		return entries + p.overlap*(entries*entries-squaredLengths(offsets))
	}
	chosen := make([]uint8, a.Cols)
	for _, j := range columns {
		chosen[j] = 1
	}
	for i := range a.Rows {
		length := 0
		for _, j := range a.Indices[a.Offsets[i]:a.Offsets[i+1]] {
			length += int(chosen[j])
		}
		sum += float64(length * length)
	}
	return sum
}
