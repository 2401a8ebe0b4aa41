package solver

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// alikeRows is a ridge problem whose rows are running sums, so that neighbours are
// nearly parallel. The last repeats the first.
func alikeRows(r *rand.Rand, loss Loss, rows, cols int, density float64) Problem {
	p := randomProblem(r, loss, rows, 4)
	a := randomMatrix(r, rows, cols, density)
	for i := 1; i < rows; i++ {
		for j := range cols {
			a.Set(i, j, a.At(i-1, j)+a.At(i, j)/float64(i))
		}
	}
	a.SetRow(rows-1, a.RawRowView(0))
	p.A, p.Penalty.L2 = a, 1e-3
	return p
}

func TestTheRowSpaceSolvesWideLeastSquaresInAFewIterations(t *testing.T) {
	for name, change := range map[string]func(p *Problem){
		"plain":     func(*Problem) {},
		"intercept": func(p *Problem) { p.Intercept = true },
		"weights": func(p *Problem) {
			p.Intercept, p.Weights = true, filled(len(p.B), 1)
			p.Weights[2], p.Weights[5] = 0, 7
		},
		"sparse": func(p *Problem) {
			a := p.A.(*mat.Dense).RawMatrix()
			p.A, p.Intercept = (&dense.Matrix{Rows: a.Rows, Cols: a.Cols, Stride: a.Stride, Doubles: a.Data}).ToCSR(), true
		},
	} {
		for _, cols := range []int{500, 30_000} { // one panel of columns, and two
			p := alikeRows(seeded(3), Squared(), 40, cols, 0.1)
			change(&p)
			// On all columns these take about an iteration or two for each row.
			if r := optimal(t, p, Options{Threads: 1}); !strings.Contains(r.Method, "row-space") || r.Iterations > 15 {
				t.Errorf("%s, %d columns: %d iterations of %s", name, cols, r.Iterations, r.Method)
			}
		}
	}
}

func TestTheRowSpaceServesEveryLossAndAWholePath(t *testing.T) {
	for i, loss := range allLosses {
		p := alikeRows(seeded(uint64(i)), loss, 20, 600, 0.4)
		p.Intercept = i%2 == 0
		path, err := Path(t.Context(), p, Sweep{Over: OverL2, Values: []float64{1, 0.1, 0.01}}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		// A bound that is never reached keeps the problem on its own columns.
		p.Penalty = Penalty{L2: 0.01, Lower: []float64{-1e6}}
		last, want := path.Points[2], optimal(t, p, Options{})
		if last.Status != Optimal || !strings.Contains(last.Method, "row-space") || strings.Contains(want.Method, "row-space") ||
			last.LowerBound > want.Objective || want.LowerBound > last.Objective {
			t.Errorf("%s: %+v against %+v", loss.Name(), last.Summary, want.Summary)
		}
	}
}

// Here the objective at first falls as fast as the gap does.
func TestDualAscentKeepsWideSparseRowsUnderAWeakPenalty(t *testing.T) {
	random := seeded(1)
	p := Problem{A: synth.PowerLaw(random, 800, 20_000, 100, synth.Constant(1)), B: randomSigns(random, 800), Penalty: Penalty{L2: 1e-5}}
	for _, p.Loss = range []Loss{SquaredHinge(), Huber(0.7), Squared()} {
		if r := optimal(t, p, Options{Threads: 1}); r.Method != "dual-ascent" || r.Iterations > 40 {
			t.Errorf("%s: %d iterations of %s", p.Loss.Name(), r.Iterations, r.Method)
		}
	}
}

// wordCounts is a wide problem in which a few columns make up most of each row's norm.
func wordCounts(r *rand.Rand, loss Loss) Problem {
	const rows, cols = 1000, 8000
	a := synth.PowerLaw(r, rows, cols, 60, synth.Ones)
	frequency := make([]float64, cols)
	for _, j := range a.Indices {
		frequency[j] += 1.0 / rows
	}
	for k, j := range a.Indices {
		a.Values[k] += math.Floor(60 * frequency[j] * r.Float64())
	}
	return Problem{A: a, B: randomSigns(r, rows), Loss: loss, Penalty: Penalty{L2: 1.0 / rows}}
}

func randomSigns(r *rand.Rand, n int) []float64 {
	b := normals(r, n)
	for i := range b {
		b[i] = math.Copysign(1, b[i])
	}
	return b
}

// Without damping these take about twice as many passes.
func TestDualAscentIsNotSlowedByCommonWords(t *testing.T) {
	for i, loss := range []Loss{Logistic(), SquaredHinge(), Hinge(), Squared(), Huber(0.7)} {
		p := wordCounts(seeded(uint64(i)), loss)
		if p.Intercept = i%2 == 0; i >= 3 {
			p.Weights = filled(len(p.B), 1)
			p.Weights[2], p.Weights[5] = 0, 7
		}
		if r := optimal(t, p, Options{Threads: 1}); r.Method != "dual-ascent" || r.Iterations > 55 {
			t.Errorf("%s: %d iterations of %s", loss.Name(), r.Iterations, r.Method)
		}
	}
}

// A copy of a row with the other label undoes its steps, until both slopes are far out.
func TestDualAscentIsNotSlowedByAFewRepeatedRows(t *testing.T) {
	const rows, copies = 1200, 4
	random := seeded(2)
	a := synth.Uniform(random, rows, 10_000, 50, synth.Counts)
	p := Problem{A: a, B: randomSigns(random, rows), Penalty: Penalty{L2: 5.0 / rows}}
	for k := range copies {
		columns, values := a.Row(k)
		a.Indices, a.Values = append(a.Indices, columns...), append(a.Values, values...)
		a.Offsets, a.Rows, p.B = append(a.Offsets, int64(len(a.Values))), a.Rows+1, append(p.B, -p.B[k])
	}
	for _, p.Loss = range []Loss{SquaredHinge(), Hinge()} {
		if r := optimal(t, p, Options{Threads: 1}); r.Method != "dual-ascent" || r.Iterations > 45 {
			t.Errorf("%s: %d iterations of %s", p.Loss.Name(), r.Iterations, r.Method)
		}
	}
}

// The levels of each category sum to one, so the rows leave some damped directions free.
func TestDualAscentSettlesTheLevelsOfCategories(t *testing.T) {
	const rows = 3000
	random, a := seeded(4), &csr.Matrix{Rows: rows, Offsets: []int64{0}}
	for range rows {
		a.Cols = 0
		for _, levels := range []int{2, 3, 5, 10, 30, 100, 1000, 3000, 6000} {
			level := int(math.Pow(float64(levels+1), random.Float64())) - 1
			a.Indices, a.Values = append(a.Indices, int32(a.Cols+level)), append(a.Values, 1)
			a.Cols += levels
		}
		a.Offsets = append(a.Offsets, int64(len(a.Values)))
	}
	p := Problem{A: a, B: randomSigns(random, rows), Intercept: true, Penalty: Penalty{L2: 1.0 / rows}}
	for _, p.Loss = range []Loss{SquaredHinge(), Squared()} {
		if r := optimal(t, p, Options{Threads: 1, Tol: 1e-10}); r.Method != "dual-ascent" || r.Iterations > 130 {
			t.Errorf("%s: %d iterations of %s", p.Loss.Name(), r.Iterations, r.Method)
		}
	}
}
