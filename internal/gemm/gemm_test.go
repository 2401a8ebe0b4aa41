package gemm

import (
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/internal/simd/simdtest"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func checkTiles[P Packed](t *testing.T, k *Kernel[P], draw func() P, times func(a, b P) P) {
	if k == nil {
		return
	}
	r := synth.Rand(1)
	left, right := make([]P, Depth*MaxWidth), make([]P, Depth*MaxWidth)
	for i := range left {
		left[i], right[i] = draw(), draw()
	}
	for _, depth := range []int{0, 1, 2, 7, Depth} {
		for cols := 1; cols <= k.Width; cols += 3 {
			stride := k.Width + 1
			got, alpha := synth.Vector(r, k.Height*stride), synth.Vector(r, k.Width)
			want := slices.Clone(got)
			for i := range k.Height {
				for j := range k.Reach(cols) {
					for d := range depth {
						want[i*stride+j] += alpha[j] * float64(times(left[d*k.leftStep+i*k.leftRow], right[d*k.Width+j]))
					}
				}
			}
			k.Tile(got, stride, cols, depth, left, right, alpha)
			simdtest.Near(t, "tile", got, want, 1e-14)
		}
	}
}

func TestTilesMatchPlainLoops(t *testing.T) {
	r := synth.Rand(2)
	simdtest.EachForm(t, func(t *testing.T) {
		for _, k := range []*Kernel[float64]{Doubles(), ByRows()} {
			checkTiles(t, k, r.NormFloat64, func(a, b float64) float64 { return a * b })
		}
		checkTiles(t, Singles(), func() float32 { return float32(r.IntN(200) - 100) }, func(a, b float32) float32 { return a * b })
		checkTiles(t, Pairs(), func() int32 { return r.Int32() & 0xff00ff }, func(a, b int32) int32 { return (a>>16)*(b>>16) + (a&0xff)*(b&0xff) })
	})
}

func BenchmarkTile(b *testing.B) {
	k := Doubles()
	left, dst := make([]float64, BlockPanels*Depth*k.Width), make([]float64, k.Height*k.Width)
	for b.Loop() {
		for i := 0; i < BlockPanels*k.Width; i += k.Height {
			k.Tile(dst, k.Width, k.Width, Depth, left[i/k.Width*Depth*k.Width+i%k.Width:], left, left)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*2*len(left)*k.Width), "ns/flop")
}
