package solver

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// functionOf is a problem's least squares.
func functionOf(p Problem) *Function {
	rows, cols := p.A.Dims()
	return &Function{Dim: cols, Eval: func(grad, x []float64) float64 {
		residual := minus(product(p.A, x), p.B)
		floats.ScaleTo(grad, 1/float64(rows), product(p.A.T(), residual))
		return floats.Dot(residual, residual) / float64(2*rows)
	}}
}

// countedOperator counts for itself, so that no product goes unseen.
type countedOperator struct {
	denseOperator
	products *int
}

func (a countedOperator) MulVec(dst, x []float64) { *a.products++; a.denseOperator.MulVec(dst, x) }
func (a countedOperator) MulVecTrans(dst, y []float64) {
	*a.products++
	a.denseOperator.MulVecTrans(dst, y)
}

type readableOperator struct{ countedOperator }

func (a readableOperator) Column(dst []float64, j int) { mat.Col(dst, j, a.Matrix) }
func (a readableOperator) ColumnNorms(dst []float64) {
	for j := range dst {
		dst[j] = floats.Norm(mat.Col(nil, j, a.Matrix), 2)
	}
}

// unevenLasso has correlated columns whose scales run from 1 to 100.
func unevenLasso(seed uint64, rows, cols int) Problem {
	r := seeded(seed)
	a, common := mat.NewDense(rows, cols, nil), normals(r, rows)
	planted := make([]float64, cols)
	for j := range cols {
		scale := math.Pow(100, r.Float64())
		for i := range rows {
			common[i] = 0.9*common[i] + 0.44*r.NormFloat64()
			a.Set(i, j, scale*common[i])
		}
		if j%(cols/10) == 0 {
			planted[j] = r.NormFloat64() / scale
		}
	}
	b := product(a, planted)
	floats.AddScaled(b, 0.5, normals(r, rows))
	return Problem{A: a, B: b, Penalty: Penalty{L1: 0.01 * floats.Norm(product(a.T(), b), inf) / float64(rows)}}
}

func shrink(v, by float64) float64 { return math.Copysign(max(0, math.Abs(v)-by), v) }

func l1Prox(l1 float64) *Prox {
	return &Prox{
		Value: func(x []float64) float64 { return l1 * floats.Norm(x, 1) },
		Apply: func(dst, v []float64, step float64) {
			for j := range v {
				dst[j] = shrink(v[j], step*l1)
			}
		},
	}
}

func TestAnOperatorTakesFewProducts(t *testing.T) {
	for seed, shape := range [][2]int{{300, 100}, {300, 100}, {100, 2000}} {
		p := unevenLasso(uint64(seed), shape[0], shape[1])
		want := optimal(t, p, Options{Tol: 1e-10})
		var products int
		plain := countedOperator{denseOperator{p.A}, &products}
		for most, a := range map[int]Operator{1000: plain, 200: readableOperator{plain}} {
			products = 0
			got := optimal(t, Problem{Operator: a, B: p.B, Penalty: p.Penalty}, Options{})
			wantCertified(t, p, got, want)
			if products > most {
				t.Errorf("%v as %T: %d products", shape, a, products)
			}
		}
	}
}

func TestACallersProxTakesFewProducts(t *testing.T) {
	for seed, shape := range [][2]int{{300, 100}, {300, 100}, {100, 2000}} {
		p := unevenLasso(uint64(seed), shape[0], shape[1])
		want, l1 := optimal(t, p, Options{Tol: 1e-10}), p.Penalty.L1
		helped := l1Prox(l1)
		helped.Coordinate = func(_ int, v, step float64) float64 { return shrink(v, step*l1) }
		helped.Conjugate = func(v []float64) float64 { return map[bool]float64{false: inf}[floats.Norm(v, inf) <= l1] }
		got := optimal(t, Problem{A: p.A, B: p.B, Prox: helped}, Options{})
		wantCertified(t, p, got, want)
		// On wide data restart ACG uses up a budget of modelled time, whose products differ with the kernels and the threads.
		wide := shape[1] > shape[0]
		if got.MatVecs > 3000 || !wide && got.MatVecs > 1000 {
			t.Errorf("%v with help: %d products", shape, got.MatVecs)
		}
		if wide {
			continue
		}
		got = optimal(t, Problem{A: p.A, B: p.B, Prox: l1Prox(l1)}, Options{})
		if got.Bounded || got.MatVecs > 3000 || !near(got.Objective, want.Objective, 1e-6) {
			t.Errorf("%v: %+v, want %v", shape, got.Summary, want.Objective)
		}
	}
}

func TestAFloorOrAConjugateGivesABound(t *testing.T) {
	p := randomProblem(seeded(2), Squared(), 30, 8)
	p.Penalty.L1 = 0.05
	f := functionOf(p)
	f.Floor = new(0.0)
	wantCertified(t, p, optimal(t, Problem{F: f, Penalty: p.Penalty}, Options{}), optimal(t, p, Options{Tol: 1e-10}))

	p.A, p.B = Identity(8), p.B[:8]
	f = functionOf(p)
	f.Conjugate = func(u []float64) float64 { return floats.Dot(u, p.B) + 4*floats.Dot(u, u) }
	wantCertified(t, p, optimal(t, Problem{F: f, Penalty: p.Penalty}, Options{}), optimal(t, p, Options{Tol: 1e-10}))
}

type swappedColumns struct{ denseOperator }

func (a swappedColumns) Column(dst []float64, j int) { mat.Col(dst, j^1, a.Matrix) }

func TestWrongHelpIsAnError(t *testing.T) {
	p := randomProblem(seeded(2), Squared(), 30, 8)
	p.Penalty.L1 = 0.05
	with := func(change func(*Function)) Problem {
		f := functionOf(p)
		change(f)
		return Problem{F: f, Penalty: p.Penalty}
	}
	for want, q := range map[string]Problem{
		"below its Floor":           with(func(f *Function) { f.Floor = new(50.0) }),
		"Floor must be finite":      with(func(f *Function) { f.Floor = new(-inf) }),
		"the Conjugate is wrong":    with(func(f *Function) { f.Conjugate = func([]float64) float64 { return -50 } }),
		"is +Inf at the start":      with(func(f *Function) { f.Eval = func(_, _ []float64) float64 { return inf } }),
		"gradient is not a number":  with(func(f *Function) { f.Eval = func(g, _ []float64) float64 { g[3] = math.NaN(); return 1 } }),
		"does not give the columns": {Operator: swappedColumns{denseOperator{p.A}}, B: p.B},
	} {
		if _, err := Solve(t.Context(), q, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAFunctionWithNoLeastValueIsUnbounded(t *testing.T) {
	// This curves in x₀ and falls along x₁, by the slope less any l1.
	sloping := func(nonsmooth bool) *Function {
		return &Function{Dim: 2, Nonsmooth: nonsmooth, Eval: func(grad, x []float64) float64 {
			grad[0], grad[1] = x[0]-1, -0.5
			return (x[0]-1)*(x[0]-1)/2 - x[1]/2
		}}
	}
	for name, c := range map[string]struct {
		p    Problem
		want Status
	}{
		"free":        {Problem{F: sloping(false)}, Unbounded},
		"by cuts":     {Problem{F: sloping(true)}, Unbounded},
		"weak l1":     {Problem{F: sloping(false), Penalty: Penalty{L1: 0.4}}, Unbounded},
		"weak prox":   {Problem{F: sloping(false), Prox: l1Prox(0.4)}, Unbounded},
		"open limit":  {Problem{F: sloping(false), Constraints: Constraints{Monotone: Increasing}}, Unbounded},
		"strong l1":   {Problem{F: sloping(false), Penalty: Penalty{L1: 0.6}}, Optimal},
		"far bound":   {Problem{F: sloping(false), Penalty: Penalty{Upper: []float64{1e6}}}, Optimal},
		"faint ridge": {Problem{F: sloping(false), Penalty: Penalty{L2: 1e-6}}, Optimal},
		"closed off":  {Problem{F: sloping(false), Constraints: Constraints{Monotone: Decreasing}}, Optimal},
	} {
		if r, err := Solve(t.Context(), c.p, Options{}); err != nil || r.Status != c.want || c.want == Unbounded && r.Iterations > 20_000 {
			t.Errorf("%s: %+v, %v", name, r, err)
		}
	}
}

func TestTheCutsWeightsRecoverAPrimalPoint(t *testing.T) {
	// The dual of max c·z over 0 ≤ z ≤ 1 with a·z ≤ 4. Its subproblems have whole answers, and the optimum has not.
	c, a, want := []float64{6, 5, 1}, []float64{3, 4, 2}, []float64{1, 0.25, 0}
	var answers [][]float64
	dual := &Function{Dim: 1, Nonsmooth: true, Eval: func(grad, y []float64) float64 {
		z := make([]float64, len(c))
		for j := range z {
			if c[j] > y[0]*a[j] {
				z[j] = 1
			}
		}
		answers, grad[0] = append(answers, z), 4-floats.Dot(a, z)
		return floats.Dot(c, z) + y[0]*grad[0]
	}}
	r := optimal(t, Problem{F: dual, Penalty: Penalty{Lower: []float64{0}, Upper: []float64{10}}}, Options{})
	z := make([]float64, len(c))
	for _, cut := range r.Cuts {
		floats.AddScaled(z, cut.Weight, answers[cut.Call])
	}
	if !floats.EqualApprox(z, want, 1e-3) || !slices.IsSortedFunc(r.Cuts, func(a, b Cut) int { return a.Call - b.Call }) {
		t.Errorf("%v from %v", z, r.Cuts)
	}
}

func TestCallersOwnPartsGoWithCouplings(t *testing.T) {
	for form, couple := range couplings() {
		p := randomProblem(seeded(3), Squared(), 40, coupledCols)
		p.Penalty.L1 = 0.02
		couple(&p)
		want := optimal(t, p, Options{Tol: 1e-8})
		operator, function := p, p
		operator.A, operator.Operator = nil, denseOperator{p.A}
		function.A, function.B, function.F = nil, nil, functionOf(p)
		t.Run(form, func(t *testing.T) {
			wantCertified(t, p, optimal(t, operator, Options{}), want)
			if r := optimal(t, function, Options{}); !near(r.Objective, want.Objective, 1e-5) || r.LowerBound > want.Objective+1e-7 || violationOf(p, r.X) > 1e-6 {
				t.Errorf("%+v, want %v", r.Summary, want.Objective)
			}
		})
	}
}
