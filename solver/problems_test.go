package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

var normals, product, minus, near, entry, filled = methodtest.Normals, methodtest.Product, methodtest.Minus, methodtest.Near, vec.Entry, vec.Filled

func randomMatrix(r *rand.Rand, rows, cols int, density float64) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	for j := range cols {
		scale := math.Exp(r.NormFloat64() / 2)
		for i := range rows {
			if r.Float64() < density {
				a.Set(i, j, scale*(r.NormFloat64()+0.3))
			}
		}
	}
	return a
}

// randomProblem has targets that suit the loss, with noise enough that no line
// separates its classes.
func randomProblem(r *rand.Rand, loss Loss, rows, cols int) Problem {
	a := randomMatrix(r, rows, cols, 0.4)
	planted := make([]float64, cols)
	copy(planted, normals(r, min(cols, 4)))
	b := product(a, planted)
	for i, z := range b {
		switch b[i] = z/2 + r.NormFloat64(); {
		case loss.TwoClass():
			b[i] = math.Copysign(1, b[i])
		case loss == Poisson():
			b[i] = math.Floor(math.Exp(min(b[i], 3)))
		}
	}
	return Problem{A: a, B: b, Loss: loss}
}

var allLosses = []Loss{
	Squared(), Logistic(), SquaredHinge(), Huber(0.7), Poisson(),
	Hinge(), Absolute(), Quantile(0.8), EpsilonInsensitive(0.3),
}

func allPenalties(cols int) map[string]Penalty {
	groups, weights := make([]int, cols), make([]float64, cols)
	for j := range groups {
		groups[j], weights[j] = j%(cols/3+1), float64(j%3)
	}
	zero := []float64{0}
	return map[string]Penalty{
		"none":              {},
		"l1":                {L1: 0.02},
		"l1 with free":      {L1: 0.02, Weights: weights},
		"l2":                {L2: 0.05},
		"elastic net":       {L1: 0.02, L2: 0.01, Weights: weights},
		"group":             {Group: 0.03, Groups: groups},
		"sparse group":      {Group: 0.02, Groups: groups, L1: 0.01, L2: 0.01},
		"nonnegative":       {Lower: zero},
		"nonnegative l1":    {Lower: zero, L1: 0.01},
		"nonnegative group": {Lower: zero, Group: 0.02, Groups: groups},
		"box":               {Lower: []float64{-0.1}, Upper: []float64{0.2}},
		"box without zero":  {Lower: []float64{0.05}, Upper: []float64{0.3}, L1: 0.01},
		"simplex":           {Simplex: 1},
		"capped simplex":    {Simplex: 1, Upper: []float64{0.2}, L2: 0.01, L1: 0.01, Weights: weights},
		"ball":              {L1Ball: 0.8},
		"slack ball":        {L1Ball: 100, L2: 0.01},
	}
}

// lossAt is each loss again, straight from its definition.
func lossAt(l Loss, z, b float64) float64 {
	r, p := z-b, l.Parameter()
	switch l.Name() {
	case "squared":
		return r * r / 2
	case "logistic":
		return math.Log1p(math.Exp(-b * z))
	case "squared-hinge":
		return math.Pow(max(0, 1-b*z), 2)
	case "huber":
		if math.Abs(r) <= p {
			return r * r / 2
		}
		return p * (math.Abs(r) - p/2)
	case "poisson":
		return math.Exp(z) - b*z
	case "binomial":
		return math.Log1p(math.Exp(z)) - b*z
	case "negative-binomial":
		return (b+p)*math.Log1p(math.Exp(z)/p) - b*z
	case "gamma":
		return b*math.Exp(-z) + z
	case "tweedie":
		return math.Exp((2-p)*z)/(2-p) - b*math.Exp((1-p)*z)/(1-p)
	case "hinge":
		return max(0, 1-b*z)
	case "absolute":
		return math.Abs(r)
	case "quantile":
		return max(-p*r, (1-p)*r)
	}
	return max(0, math.Abs(r)-p)
}

// objectiveAt is the problem's value from its definition: +Inf if x is infeasible.
func objectiveAt(p Problem, x []float64, intercept float64) float64 {
	var sum, total float64
	for i, z := range product(p.A, x) {
		if w := entry(p.Weights, i, 1); w > 0 {
			sum, total = sum+w*lossAt(p.Loss, z+intercept, p.B[i]), total+w
		}
	}
	h, value := p.Penalty, sum/total
	if p.Loss == Cox() {
		value, _ = partialLoss(p, x)
	}
	squares, sizes := map[int]float64{}, map[int]float64{}
	for j, v := range x {
		if !slices.Contains(h.Unpenalized, j) {
			value += h.L1*entry(h.Weights, j, 1)*math.Abs(v) + h.L2*v*v/2
		}
		if v < entry(h.Lower, j, -inf) || v > entry(h.Upper, j, inf) || (h.Simplex > 0 && v < 0) {
			return inf
		}
		if h.Group > 0 && !slices.Contains(h.Unpenalized, j) {
			squares[h.Groups[j]] += v * v
			sizes[h.Groups[j]]++
		}
	}
	for label, square := range squares {
		value += h.Group * math.Sqrt(sizes[label]*square)
	}
	value += h.TV * variationOf(p, x)
	norm := floats.Norm(x, 1)
	if (h.Simplex > 0 && math.Abs(norm/h.Simplex-1) > 1e-12) || (h.L1Ball > 0 && norm/h.L1Ball > 1+1e-12) {
		return inf
	}
	return value
}

// variationOf is ‖D·x‖₁ from its definition.
func variationOf(p Problem, x []float64) (sum float64) {
	d := p.Penalty.Differences
	along := func(sequence []float64) float64 {
		for k := 0; k < max(1, d.Order) && len(sequence) > 0; k++ {
			sequence = minus(sequence[1:], sequence[:len(sequence)-1])
		}
		return floats.Norm(sequence, 1)
	}
	switch {
	case p.Penalty.TV == 0:
	case d.Matrix != nil:
		sum = floats.Norm(product(d.Matrix, x), 1)
	case d.Edges != nil:
		for _, e := range d.Edges {
			sum += e.Weight * math.Abs(x[e.From]-x[e.To])
		}
	case d.Isotropic:
		image := mat.NewDense(d.Height, d.Width, x)
		for k, v := range x {
			i, j := k/d.Width, k%d.Width
			sum += math.Hypot(image.At(min(i+1, d.Height-1), j)-v, image.At(i, min(j+1, d.Width-1))-v)
		}
	case d.Height > 0:
		image := mat.NewDense(d.Height, d.Width, x)
		for i := range d.Height {
			sum += along(mat.Row(nil, i, image))
		}
		for j := range d.Width {
			sum += along(mat.Col(nil, j, image))
		}
	case p.Sequences != nil:
		for _, columns := range p.Sequences {
			var sequence []float64
			for _, j := range columns {
				sequence = append(sequence, x[j])
			}
			sum += along(sequence)
		}
	default:
		sum = along(x)
	}
	return sum
}

// solved runs Solve, and checks what every result must satisfy.
func solved(t *testing.T, p Problem, o Options) *Result {
	t.Helper()
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	if p.A != nil && p.Prox == nil && !p.Standardize {
		p.Penalty.L1 = r.L1
		if r.Theta > 0 {
			p.Loss = NegativeBinomial(r.Theta)
		}
		if value := objectiveAt(p, r.X, r.Intercept); !near(value, r.Objective, 1e-9) && math.Abs(value-r.Objective) > 1e-15*(1+math.Abs(r.Intercept)) {
			t.Errorf("%s: objective %v, but its x has %v", r.Method, r.Objective, value)
		}
	}
	if r.LowerBound > r.Objective || (r.Status == Optimal && r.Residual > r.Tol) {
		t.Errorf("%s: inconsistent result %+v", r.Method, r.Summary)
	}
	return r
}

func optimal(t *testing.T, p Problem, o Options) *Result {
	t.Helper()
	r := solved(t, p, o)
	if r.Status != Optimal {
		t.Fatalf("%s: %s after %d iterations at a residual of %.2g %v", r.Method, r.Status, r.Iterations, r.Residual, r.Notes)
	}
	return r
}

// plantedLasso returns a lasso and its exact solution.
func plantedLasso(r *rand.Rand, rows, cols int) (Problem, []float64) {
	p := methodtest.Plant(r, objective.Squared, rows, cols, 0.1, 0)
	return Problem{A: p.A, B: p.B, Penalty: Penalty{L1: p.L1}}, p.X
}
