//go:build cuda && !fallback && linux

package cuda

import (
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cuda/internal/cudasim"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// evenWarps is how many warps the work is shared among, for a card that these small matrices can fill.
const evenWarps = 256

// ratios is an operation's sectors over the bytes of its inputs and outputs, and its
// critical path over an even share of its instructions.
type ratios struct{ bytes, path float64 }

func countRatios(t *testing.T, leastBytes int, operation func()) ratios {
	set(t, cudasim.Counting, 1)
	defer cudasim.Counting.Set(0)
	issued, longest, moved := growth(cudasim.WarpInstructions), growth(cudasim.CriticalPath), growth(cudasim.GlobalBytes)
	operation()
	return ratios{float64(moved()) / float64(leastBytes), float64(longest()) * evenWarps / float64(issued())}
}

func (most ratios) check(t *testing.T, name string, got ratios) {
	t.Helper()
	if t.Logf("%s: bytes %.2f, path %.2f", name, got.bytes, got.path); !(got.bytes <= most.bytes && got.path <= most.path) {
		t.Errorf("%s has the ratios %.2f, and may have %v", name, got, most)
	}
}

// oneHot has categories of 2, 4, … 1024 levels.
func oneHot(rows int) *csr.Matrix {
	a, random := &csr.Matrix{Rows: rows, Cols: 2046, Offsets: []int64{0}}, seeded()
	for range rows {
		for levels := 2; levels <= 1024; levels *= 2 {
			a.Indices = append(a.Indices, int32(levels-2+random.IntN(levels)))
		}
		a.Offsets = append(a.Offsets, int64(len(a.Indices)))
	}
	a.Values = repeated(len(a.Indices), 1)
	return a
}

// A gathered number costs a whole sector, so a sparse product cannot come near its least bytes.
func TestKernelsMoveFewSectorsAndShareTheirWork(t *testing.T) {
	const outputs = 8
	for _, c := range []struct {
		name                                   string
		a                                      *csr.Matrix
		entryBytes                             int
		mul, mulT, mulMany, mulTMany, gramCost ratios
	}{
		{"uniform", synth.Uniform(seeded(), 15_000, 1000, 20, synth.Normal), 12, ratios{4, 0.25}, ratios{4.8, 0.3}, ratios{9, 0.3}, ratios{6.1, 0.4}, ratios{23, 0.15}},
		{"power-law", synth.PowerLaw(seeded(), 15_000, 1000, 20, synth.Normal), 12, ratios{3.8, 0.5}, ratios{4.2, 1.25}, ratios{9, 0.45}, ratios{6.4, 1.75}, ratios{26, 0.2}},
		{"one-hot", oneHot(30_000), 4, ratios{7, 0.25}, ratios{7.7, 1.1}, ratios{9.5, 0.25}, ratios{7.9, 1.6}, ratios{7, 0.15}},
		{"dense", synth.Dense(seeded(), 16_384, 64, synth.Normal), 8, ratios{1.6, 0.05}, ratios{1.2, 0.5}, ratios{1.25, 0.15}, ratios{1.2, 0.7}, ratios{2.7, 0.6}},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := mustLoad(t, simulatedCard(t), c.a, false)
			matrixBytes, vectorBytes := c.entryBytes*c.a.NNZ(), 8*(c.a.Rows+c.a.Cols)
			products := func(d compute.Device, name string, bytes int, mul, mulT ratios) {
				x, y := written(d.Cols(), repeated(d.Cols().Len(), 1)), d.Rows().New()
				mul.check(t, "A·x"+name, countRatios(t, bytes, func() { d.Mul(y, x) }))
				mulT.check(t, "Aᵀ·y"+name, countRatios(t, bytes, func() { d.MulT(x, y) }))
			}
			products(d, "", matrixBytes+vectorBytes, c.mul, c.mulT)
			wide := d.Widen(outputs, false)
			defer wide.Close()
			products(wide, " with several outputs", matrixBytes+outputs*vectorBytes, c.mulMany, c.mulTMany)

			gram := make([]float64, c.a.Cols*c.a.Cols)
			d.SetCurvature(written(d.Rows(), repeated(c.a.Rows, 1)))
			c.gramCost.check(t, "the Gram matrix", countRatios(t, matrixBytes+4*len(gram), func() { d.Gram(gram, nil, false) }))
			mustWait(t, d)
		})
	}
}

func TestAStreamingKernelMovesOnlyItsOwnBytes(t *testing.T) {
	const n = 4096
	cols := mustLoad(t, simulatedCard(t), &csr.Matrix{Cols: n, Offsets: []int64{0}}, false).Cols()
	x := written(cols, repeated(n, 1))
	if got := countRatios(t, 2*8*n, func() { cols.Combine(x, 2, x, 0, 0) }); got.bytes != 1 {
		t.Errorf("it moved %v times as many", got.bytes)
	}
}

func TestALongGroupsProxIsSharedAmongWarps(t *testing.T) {
	const n = 128 * pieceEntries
	d := mustLoad(t, simulatedCard(t), &csr.Matrix{Cols: n, Offsets: []int64{0}}, false)
	d.SetPenalty(&objective.Penalty{Features: n, Groups: blocksOf(n, n)})
	x := written(d.Cols(), synth.Vector(seeded(), n))
	step := &compute.Step{Y: x, Gradient: x, Size: 0.5, To: d.Cols().New()}
	ratios{4.2, 0.75}.check(t, "the prox", countRatios(t, 28*n, func() { d.ProxStep(step, new(compute.StepSums)) }))
	mustWait(t, d)
}

// The vectors are read once for every few columns, mostly from a cache, and they are large beside two bits a call.
func TestCallKernelsShareTheirWork(t *testing.T) {
	const rows, cols = 8192, 512
	calls, _ := packedtest.Calls(t, seeded(), rows, cols)
	calls.Meter = &stream.Meter{Room: 1 << 30}
	d, err := compute.LoadStream(simulatedCard(t), calls, false)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	x, y, bytes := written(d.Cols(), repeated(cols, 1)), d.Rows().New(), rows*cols/4+8*(rows+cols)
	ratios{3, 4.5}.check(t, "A·x", countRatios(t, bytes, func() { d.Mul(y, x) }))
	ratios{17, 1.5}.check(t, "Aᵀ·y", countRatios(t, bytes, func() { d.MulT(x, y) }))
	mustWait(t, d)
}
