package ascent

import (
	"math/rand/v2"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// rota holds some rows, and decides which of them a pass visits, and how often.
type rota struct {
	matrix     Matrix
	shape      compute.Shape
	rows       []row
	order, due []int32   // the rows with weight, and those of a pass
	gains      []float64 // of the last walk, in its order
	rests      []rest
	random     *rand.Rand
}

func newRota(m Matrix, shape compute.Shape, random *rand.Rand) rota {
	n := shape.Rows
	return rota{matrix: m, shape: shape, rows: make([]row, n), gains: make([]float64, n), rests: make([]rest, n), random: random}
}

type rest struct{ length, left uint8 }

func (r *rest) lengthen() { r.left, r.length = r.length, min(2*r.length+1, compute.LongestRest) }

// drawOrder lists the rows of a pass.
func (r *rota) drawOrder() []int32 {
	due, count := parallel.Resize(&r.due, len(r.order)), 0
	for _, i := range r.order { // with no branch, which the processor could not predict
		rest := &r.rests[i]
		resting := simd.OneIf(rest.left > 0)
		due[count], count, rest.left = i, count+1-resting, rest.left-uint8(resting)
	}
	r.shuffle(due[:count])
	return due[:count]
}

// shuffle keeps short runs, which memory delivers far faster than single rows,
// and which converge as well.
func (r *rota) shuffle(due []int32) {
	const fewestRuns = 2048 // keep the order random enough
	const longestRun = 4    // longer ones converge worse where the rows are sorted by label
	run := min(longestRun, 1+len(due)/fewestRuns)
	r.random.Shuffle(len(due)/run, func(a, b int) {
		for k := range run {
			due[a*run+k], due[b*run+k] = due[b*run+k], due[a*run+k]
		}
	})
}

// visitCost is in entries.
func (r *rota) visitCost(i int32) int {
	if sparse, ok := r.matrix.(sparseVisits); ok {
		return visitEntries + sparse.RowLength(int(i))
	}
	return visitEntries + r.shape.Cols
}

// meanCost is the mean visitCost.
func (r *rota) meanCost() int {
	if _, sparse := r.matrix.(sparseVisits); sparse {
		return visitEntries + int(r.shape.NNZ)/max(1, r.shape.Rows)
	}
	return visitEntries + r.shape.Cols
}

// revisit goes back to the rows that stood out in a pass. Rows that are near copies of each
// other undo each other's steps, and need hundreds where the others need a few. Each
// step must see the one before, so one thread takes them all.
func (r *Run) revisit(due []int32) {
	sums := &r.whole.sums
	least, budget := compute.Standout*sums[compute.BatchGain]/sums[compute.BatchMoved], len(due)*r.meanCost()
	if r.Team == nil {
		r.repeat(&r.rota, due, least, budget)
	} else {
		r.revisitTogether(due, least, budget)
	}
}

// repeat walks again and again over the rows that have just gained enough, for a budget of entries.
func (r *Run) repeat(of *rota, due []int32, least float64, budget int) {
	for {
		kept := due[:0]
		for k, i := range due {
			if of.gains[k] > least {
				kept = append(kept, i)
				budget -= of.visitCost(i)
			}
		}
		due = kept
		if len(due) == 0 || budget < 0 {
			return
		}
		of.shuffle(due)
		r.walk(&r.whole, of, due, of.gains)
	}
}
