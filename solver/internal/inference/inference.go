// Package inference takes the standard errors of a fit with no l1 or group penalty. docs/inference.md has the formulas.
package inference

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/cox"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Errors has an entry for each of a problem's coordinates: its features, and then any intercept of the user's columns.
type Errors struct {
	// Standard is NaN where a coordinate is Collinear or Separated.
	Standard             []float64
	Collinear, Separated []bool
	// Parameters is the rank, or under a ridge the effective number.
	Parameters float64
	Likelihood
}

// Likelihood describes the fit as a whole.
type Likelihood struct {
	Deviance, Log float64
	// Dispersion is 1 unless it is Estimated.
	Dispersion float64
	Estimated  bool
}

// A family is what differs between a loss of rows and Cox's. Its matrices are those of the mean loss.
type family interface {
	// information also returns the squares against which its columns count as dependent.
	information() (matrix, squares []float64)
	// design is the same at predictions that favour no row.
	design() (matrix, squares []float64)
	// scatter is the sum of the squares of the rows' gradients.
	scatter() ([]float64, error)
	likelihood(parameters float64) Likelihood
}

// Of takes a point, of which the problem need know only the image. The problem has one output and at most
// compute.MaxGram coordinates, and its penalty is a ridge or none. Every rank calls it.
func Of(p *problem.Problem, at *problem.Point, robust bool) (*Errors, error) {
	arena := problem.NewArena(p.Dev)
	defer arena.Free()
	var f family
	if loss, ok := p.Loss.(cox.Loss); ok {
		f = &survivalFamily{p, &arena, at.Z, loss.Tape(p.Sample.Weights)}
	} else {
		f = newRowFamily(p, &arena, at.Z)
	}
	// The Gram matrices are those of uncentred columns, which Cox's loss cannot tell from centred ones.
	defer p.Pose(p.Penalty())
	if !p.Traits.IgnoresShift {
		p.Dev.SetCentre(0)
	}
	information, squares := f.information()
	n, ridge := len(squares), p.Terms().L2
	hessian := append([]float64(nil), information...)
	for j, l2 := range ridge {
		hessian[j*n+j] += l2
	}
	inv := invert(hessian, squares)
	e := &Errors{Parameters: float64(n - len(inv.null) - simd.OneIf(p.Traits.IgnoresShift)), Standard: make([]float64, n), Collinear: make([]bool, n), Separated: make([]bool, n)}
	for j, l2 := range ridge {
		e.Parameters -= l2 * inv.At(j, j)
	}
	e.Likelihood = f.likelihood(e.Parameters)

	middle, factor := information, e.Dispersion*p.Sample.Fit.Scale
	if robust {
		scatter, err := f.scatter()
		if err != nil {
			return nil, err
		}
		middle, factor = scatter, 1
	}
	covariance := inv.Dense
	if robust || ridge != nil {
		covariance = new(mat.Dense)
		covariance.Product(inv.Dense, mat.NewDense(n, n, middle), inv.Dense)
	}
	design := inv
	if len(inv.null) > 0 {
		matrix, own := f.design()
		for j, l2 := range ridge {
			matrix[j*n+j] += l2
		}
		design = invert(matrix, own)
	}
	escape := escaping(p, &arena, at, inv)
	for j := range n {
		weights, variance := combination(p, j), covariance.At(j, j)
		if j == p.H.Features {
			variance = mat.Inner(mat.NewVecDense(n, weights), covariance, mat.NewVecDense(n, weights))
		}
		e.Collinear[j] = !design.determines(weights)
		e.Separated[j] = !e.Collinear[j] && (!inv.determines(weights) || escape(weights))
		e.Standard[j] = math.Sqrt(factor * max(0, variance))
		if e.Collinear[j] || e.Separated[j] {
			e.Standard[j] = math.NaN()
		}
	}
	return e, nil
}

// combination gives one of the user's coefficients in terms of the Device's. Only the intercept differs.
func combination(p *problem.Problem, j int) []float64 {
	weights := make([]float64, p.Dev.Cols().Len())
	for k := 0; j == p.H.Features && k < j && p.ColumnOffsets != nil; k++ {
		column := k
		if p.Features != nil {
			column = int(p.Features[k])
		}
		weights[k] = -p.ColumnOffsets[column]
	}
	weights[j] = 1
	return weights
}

// escaping returns a test for the combinations that have no finite estimate. Near a minimiser Newton's step is
// tiny. Where the loss only flattens out, it moves some prediction by about 1, however far the solve has gone.
func escaping(p *problem.Problem, arena *problem.Arena, at *problem.Point, inv inverse) func(weights []float64) bool {
	const farStep, involved = 0.3, 1e-3
	if p.Traits.Quadratic {
		return func([]float64) bool { return false }
	}
	d, image := arena.NewDual(), make([]float64, p.Dev.Rows().Len())
	p.Dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: at.Z}, d.U, 0, new(float64))
	p.Dev.MulT(d.G, d.U)
	gradient, x := p.Read(d.G), p.Read(at.X)
	for j, l2 := range p.Terms().L2 {
		gradient[j] += l2 * x[j]
	}
	step, squares := make([]float64, len(x)), p.Columns.Squares()
	var longest float64
	for j := range step {
		step[j] = simd.Dot(inv.RawRowView(j), gradient)
		longest = max(longest, math.Abs(step[j])*math.Sqrt(squares[j]))
	}
	p.Dev.Cols().Write(d.G, step)
	p.Dev.Mul(d.U, d.G)
	p.Dev.Rows().Read(image, d.U)
	moved := []float64{0}
	for i, v := range image {
		if vec.Entry(p.Sample.Weights, i, 1) > 0 {
			moved[0] = max(moved[0], math.Abs(v))
		}
	}
	p.Team.Max(moved)
	return func(weights []float64) bool {
		own := floats.MaxIdx(weights)
		if last := len(weights) - 1; weights[last] == 1 {
			own = last
		}
		return moved[0] > farStep && math.Abs(simd.Dot(weights, step))*math.Sqrt(squares[own]) > involved*longest
	}
}
