//go:build !fallback

package cpu

import (
	"math"
	"testing"

	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

func TestADenseInputIsHeldSparseWhereThatIsFasterAndSmall(t *testing.T) {
	const cols = 100
	pool := parallel.New(2)
	defer pool.Close()
	for _, c := range []struct {
		rows, every int
		sparse      bool
	}{{1000, 3, false}, {1000, 7, true}, {80_000, 7, false}, {80_000, 9, true}} {
		a := &dense.Matrix{Rows: c.rows, Cols: cols, Stride: cols, Doubles: make([]float64, c.rows*cols)}
		for k := 0; k < len(a.Doubles); k += c.every {
			a.Doubles[k], a.Doubles[k/2] = math.Pi, math.Copysign(a.Doubles[k/2], -1) // which also makes some −0
		}
		stored := storeDense(a, pool)
		if entries, _ := stored.Size(); (entries == a.Nonzeros()) != c.sparse {
			t.Errorf("%+v: a %T holds %d entries for %d nonzeros", c, stored, entries, a.Nonzeros())
		}
	}
}
