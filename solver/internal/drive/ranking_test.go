package drive

import (
	"testing"

	"github.com/gpusolve/gpusolve/internal/objective"
)

func TestFrugalSetsStayWorthACopy(t *testing.T) {
	h := &objective.Penalty{Features: 800}
	for _, c := range []struct {
		support, plain, frugal int
	}{
		{50, 350, 350}, // room for the full growth
		{150, 990, 450},
		{300, 990, 600},
		{500, 990, 990}, // the support itself is too large
	} {
		r := ranking{blocks: make([]int32, c.support), support: c.support, violating: 800 - c.support}
		plain := r.wanted(h)
		if r.frugal = true; plain != c.plain || r.wanted(h) != c.frugal {
			t.Errorf("a support of %d wants %d, or if frugal %d", c.support, plain, r.wanted(h))
		}
	}
}
