//go:build cuda && !fallback && linux

package cuda

import (
	"math"
	"regexp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/device/cuda/internal/cudasim"
	"github.com/gpusolve/gpusolve/internal/devicetest"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

func TestConformanceOnGenotypes(t *testing.T) {
	inBothOrders(t, func(t *testing.T) { conform(t, devicetest.Genotypes()) })
}

// cramped returns the first card, with only so many bytes for matrices.
func cramped(t *testing.T, room int64) *backend {
	b := firstCard(t).(*backend)
	b.matrixRoom = room
	t.Cleanup(func() { b.matrixRoom = 0 })
	return b
}

func TestConformanceInBands(t *testing.T) {
	passes := regexp.MustCompile(`^(products|curvature|select|newton)/|^outputs/(sparse|dense) [23]$|^genotypes/(\[|outputs)`)
	for k, check := range slices.Concat(devicetest.Checks(), devicetest.Genotypes()) {
		if passes.MatchString(check.Name) && (k%3 == 0 || check.Name[0] == 'g' || check.Name[0] == 'o') {
			t.Run(check.Name, func(t *testing.T) {
				if err := check.Run(cramped(t, 8<<10)); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

func TestOnlyTheBandsThatDoNotFitCrossTheBus(t *testing.T) {
	b := simulatedCard(t)
	set(t, cudasim.Memory, 4<<20)
	a := synth.Dense(seeded(), 2000, 400, synth.Normal)
	d := mustLoad(t, b, a, true)
	x := written(d.Cols(), repeated(d.Cols().Len(), 1))
	d.SetCurvature(written(d.Rows(), repeated(a.Rows, 1)))
	mustWait(t, d)
	copied := growth(cudasim.BytesCopied)
	d.MulHessian(d.Cols().New(), x)
	mustWait(t, d)
	if share := float64(copied()) / float64(8*a.NNZ()); share < 0.4 || share > 0.75 {
		t.Errorf("%.2f of a matrix that is 1.5 times the card crossed the bus, for a product with A and Aᵀ", share)
	}
}

func wantSameAnswer(t *testing.T, cpu, card solver.Summary) {
	t.Helper()
	if card.Status != solver.Optimal || card.Device != "cuda:0" || card.LowerBound > cpu.Objective+1e-12 || cpu.LowerBound > card.Objective+1e-12 {
		t.Errorf("the card gives %+v, and the CPU %+v", card, cpu)
	}
}

func TestFitsThatExceedTheCard(t *testing.T) {
	calls, counts := packedtest.Calls(t, seeded(), 200, 300)
	sparse := synth.Uniform(seeded(), 200, 300, 20, synth.Normal)
	for name, pair := range map[string][2]mat.Matrix{
		"sparse": {sparse, sparse}, "dense": {counts, counts}, "genotypes": {counts, calls},
		"packed sparse": {sparse, packedtest.Stream(t, sparse)}, "packed dense": {counts, packedtest.Stream(t, counts)},
	} {
		for _, h := range []solver.Penalty{{L1Frac: 0.5}, {L2: 2}} {
			t.Run(name, func(t *testing.T) {
				p := solver.Problem{A: pair[0], B: generate(200, func(i int) float64 { return float64(i%3%2*2 - 1) }), Loss: solver.SquaredHinge(), Intercept: true, Penalty: h}
				cpu, _ := solver.Solve(t.Context(), p, solver.Options{})
				_, cols := p.A.Dims()
				p.A, p.Penalty = pair[1], solver.Penalty{L1: cpu.L1, L2: h.L2}
				card, err := solver.Solve(t.Context(), p, solver.Options{Backend: cramped(t, int64(50*cols))})
				if err != nil {
					t.Fatal(err)
				}
				wantSameAnswer(t, cpu.Summary, card.Summary)
				if _, err = solver.Solve(t.Context(), p, solver.Options{Backend: cramped(t, 1), Method: solver.DualAscent}); h.L2 > 0 {
					wantError(t, err, "row by row")
				}
			})
		}
	}
}

func TestACardChecksAStreamedPathOfGenotypes(t *testing.T) {
	calls, counts := packedtest.Calls(t, seeded(), 120, 3000)
	p := solver.Problem{A: counts, B: synth.Vector(seeded(), 120), Intercept: true}
	sweep := solver.Sweep{Points: 6, MinRatio: 0.6}
	cpu, _ := solver.Path(t.Context(), p, sweep, solver.Options{})
	sweep.Values = generate(len(cpu.Points), func(k int) float64 { return cpu.Points[k].L1 })
	b := &eagerScans{backend: firstCard(t).(*backend)}
	p.A = calls
	card, err := solver.Path(t.Context(), p, solver.Sweep{Values: sweep.Values}, solver.Options{Backend: b, Memory: 2200 << 10})
	if err != nil || b.scans == 0 {
		t.Fatal(b.scans, err)
	}
	for k, point := range card.Points {
		wantSameAnswer(t, cpu.Points[k].Summary, point.Summary)
	}
}

// eagerScans takes a pass's products to the card, however fast the host is.
type eagerScans struct {
	*backend
	scans int
}

func (b *eagerScans) Multiplier(vectors []float64, width int, _ float64) stream.Multiplier {
	m := b.backend.Multiplier(vectors, width, math.Inf(1))
	if m != nil {
		b.scans++
	}
	return m
}

func TestACardsProductsInAPassAreTheColumnsOwn(t *testing.T) {
	const rows, cols, width = 301, 2100, 8
	calls, counts := packedtest.Calls(t, seeded(), rows, cols)
	vectors := synth.Vector(seeded(), rows*width)
	var want mat.Dense
	want.Mul(counts.T(), mat.NewDense(rows, width, vectors))
	pool, seen := parallel.New(2), 0
	defer pool.Close()
	complete, err := calls.Scan(pool, stream.Scan{
		Vectors: vectors, Width: width, Workers: 2, Sum: func([]float64) {}, Halted: func() bool { return false },
		Offload: (&eagerScans{backend: firstCard(t).(*backend)}).Multiplier,
		Keep: func(j int, s stream.Sums) *stream.Column {
			if seen++; !slices.EqualFunc(s.Products, want.RawRowView(j), near) || slices.Max(s.Errors) > 0 {
				t.Errorf("column %d has %v, want %v", j, s, want.RawRowView(j))
			}
			return nil
		},
	})
	if !complete || err != nil || seen != cols {
		t.Fatal(complete, err, seen)
	}
}
