//go:build cuda && !fallback && linux

package cuda

import (
	"math"
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cuda/internal/cudasim"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func everyOther(n int) []int32 { return generate(n, func(k int) int32 { return int32(2 * k) }) }

func TestAWorkingSetNeitherWaitsNorAllocates(t *testing.T) {
	const count = 20
	d := mustLoad(t, simulatedCard(t), synth.Uniform(seeded(), 3000, 2000, 8, synth.Normal), true)
	for round := range 2 {
		spent := meter()
		sub := d.Select(everyOther(count))
		if got := spent(); got.launches != 3 || got.bytes > 32*count {
			t.Errorf("Select cost %+v", got)
		}
		sub.SetCentre(written(sub.Cols(), repeated(count+1, 0)))
		sub.SetPenalty(&objective.Penalty{Features: count, L1: repeated(count+1, 1), Groups: blocksOf(count, 7)})
		sub.Cols().Free(written(sub.Cols(), repeated(count+1, 1)))
		if err := sub.Close(); err != nil {
			t.Fatal(err)
		}
		if got := spent(); got.waits != 0 || (round > 0 && got.allocations != 0) {
			t.Errorf("round %d cost %+v", round, got)
		}
	}
	mustWait(t, d)
}

// The rows' lengths lie around every length at which cut_tile changes its mind.
func TestSelectionsCutTheirRowsAtAnyLength(t *testing.T) {
	random := seeded()
	lengths := generate(400, func(int) int {
		near := []int{0, 0, 0, 1, 30, windowCost - rowCost, windowCost, runEntries - rowCost, runEntries, pieceEntries}
		return max(0, near[random.IntN(len(near))]+random.IntN(5)-2)
	})
	lengths = append(slices.Insert(lengths, 9, make([]int, 3*warp)...), 2*pieceEntries+1)
	a := synth.Pattern(random, len(lengths), 2*slices.Max(lengths), synth.Normal, func(i, j int) bool { return j%2 == 0 && j < 2*lengths[i] })
	inBothOrders(t, func(t *testing.T) {
		d := mustLoad(t, firstCard(t), a, false)
		got, want := image(d.Select(everyOther(a.Cols/2))), image(d)
		if mustWait(t, d); !slices.EqualFunc(got, want, near) {
			t.Error("the selection of every entry has other row sums")
		}
	})
}

func TestPairsOfALargeSelectionAreEstimatedWell(t *testing.T) {
	random := seeded()
	for name, a := range map[string]*csr.Matrix{
		"dense":   synth.Dense(random, 400, 400, synth.Normal),
		"uniform": synth.Uniform(random, 8000, 400, 40, synth.Normal),
		// As in text, the common columns come first, and the long rows add rare ones.
		"skewed": synth.Pattern(random, 5000, 2000, synth.Normal, func(i, j int) bool { return random.IntN((j+1)*(i%100+1)) < 400 }),
	} {
		first := make([]int64, a.Rows+1)
		for i := range a.Rows {
			length, _ := slices.BinarySearch(a.Indices[a.Offsets[i]:a.Offsets[i+1]], 100)
			first[i+1] = first[i] + int64(length)
		}
		sample, want := sampleOf(a, pairsOf(a)), pairsOf(&csr.Matrix{Rows: a.Rows, Offsets: first})
		got := sample.pairs(generate(100, func(k int) int32 { return int32(k) }), int(first[a.Rows]))
		if len(sample.weights) == a.Rows || math.Abs(got-want) > 0.05*want {
			t.Errorf("%s: %d rows give %v pairs, want %v", name, len(sample.weights), got, want)
		}
	}
}

func TestDownloadsShareAWait(t *testing.T) {
	d := mustLoad(t, simulatedCard(t), smallMatrix(), false).(*gpu)
	x, waits := d.cols.New(), growth(cudasim.Waits)
	first, second, sum := make([]float64, 40), make([]float64, 40), 0.0
	d.cols.Write(x, repeated(40, 1))
	fetch(d.q, first, d.cols.in(x))
	d.cols.Write(x, repeated(40, 2))
	fetch(d.q, second, d.cols.in(x))
	d.cols.Dot(x, x, &sum)
	if mustWait(t, d); waits() != 1 || first[39] != 1 || second[39] != 2 || sum != 160 {
		t.Errorf("%d waits gave %v, %v and %v", waits(), first, second, sum)
	}
}

func TestALaterSolveReusesTheContextAndTheMemory(t *testing.T) {
	b, contexts := simulatedCard(t), growth(cudasim.Contexts)
	first := useEverything(b)
	allocations := growth(cudasim.Allocations)
	if second := useEverything(b); first != nil || second != nil || contexts() != 1 || allocations() != 0 {
		t.Errorf("got %v and %v, with %d contexts and %d more allocations", first, second, contexts(), allocations())
	}
	if one, _ := New(0); one != backendOf(0) {
		t.Error("New made a second back end for the card")
	}
}

func TestThePoolGivesWayWhenMemoryIsShort(t *testing.T) {
	needSimulator(t)
	set(t, cudasim.Memory, 10<<20)
	q := openQueue(openCard(t, true))
	defer q.close()
	q.free(q.alloc(4 << 20))
	q.requireMemory(8 << 20)
	if q.alloc(8 << 20); q.wait() != nil {
		t.Error(q.err)
	}
}

func TestAnIdleCardKeepsLittleMemory(t *testing.T) {
	b := openCard(t, true)
	q := openQueue(b)
	q.alloc(idleBytes + 1)
	if err := q.close(); err != nil || b.pool.spareSize() > idleBytes {
		t.Errorf("got %v, and %d bytes are kept", err, b.pool.spareSize())
	}
}
