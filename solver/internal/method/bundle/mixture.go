package bundle

import (
	"maps"
)

// A Mixture says how much each evaluation of f, by its number, has in a cut.
type Mixture struct {
	// The shares are kept over a common scale, so that to blend a cut in takes only its own.
	shares map[int]float64
	scale  float64
}

func pure(call int) *Mixture { return &Mixture{map[int]float64{call: 1}, 1} }

// blend moves a mixture, which may be nil, towards another by a share.
func (m *Mixture) blend(share float64, other *Mixture) {
	const negligible, smallestScale = 1e-17, 1e-6
	if m == nil {
		return
	}
	m.scale *= 1 - share
	if m.scale < smallestScale {
		m.shares, m.scale = m.Shares(), 1
		maps.DeleteFunc(m.shares, func(_ int, own float64) bool { return own < negligible })
	}
	for call, own := range other.shares {
		m.shares[call] += share * own * (other.scale / m.scale)
	}
}

// Shares returns them. They add up to 1.
func (m *Mixture) Shares() map[int]float64 {
	shares := make(map[int]float64, len(m.shares))
	for call, own := range m.shares {
		shares[call] = m.scale * own
	}
	return shares
}
