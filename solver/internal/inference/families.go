package inference

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/solver/internal/dispersion"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// withOffsets reads an image.
func withOffsets(p *problem.Problem, image compute.Rows) []float64 {
	z := make([]float64, p.Dev.Rows().Len())
	p.Dev.Rows().Read(z, image)
	if p.Sample.Offsets != nil {
		floats.Add(z, p.Sample.Offsets)
	}
	return z
}

// rowFamily is a generalised linear model.
type rowFamily struct {
	p       *problem.Problem
	weights compute.Rows // scratch
	// Terms has each row's loss, slope and expected curvature, and floor is minus the least that each could lose.
	objective.Terms
	floor []float64
}

func newRowFamily(p *problem.Problem, arena *problem.Arena, image compute.Rows) *rowFamily {
	z, b, loss := withOffsets(p, image), p.Sample.Values, p.Sample.Fit.Loss
	fresh := func() []float64 { return make([]float64, len(z)) }
	f := &rowFamily{p, arena.NewRows(), objective.Terms{Value: fresh(), Slope: fresh(), Curvature: fresh()}, fresh()}
	loss.Eval(z, b, f.Terms)
	loss.Conjugate(fresh(), b, f.floor)
	if loss.LogLink() { // the curvature is linear in b, so it is expected to be that at the mean
		means := fresh()
		for i, v := range z {
			means[i] = math.Exp(v)
		}
		loss.Eval(z, means, objective.Terms{Value: fresh(), Slope: fresh(), Curvature: f.Curvature})
	}
	return f
}

// gram takes each row's curvature, given its share of the weight.
func (f *rowFamily) gram(curvature func(i int, share float64) float64) (matrix, squares []float64) {
	dev, c := f.p.Dev, make([]float64, len(f.floor))
	for i := range c {
		if share := f.p.Sample.Share(i); share > 0 {
			c[i] = curvature(i, share)
		}
	}
	n := dev.Cols().Len()
	matrix, squares = make([]float64, n*n), make([]float64, n)
	dev.Rows().Write(f.weights, c)
	dev.SetCurvature(f.weights)
	dev.Gram(matrix, nil, false)
	f.p.Wait()
	f.p.Agree(matrix)
	for j := range squares {
		squares[j] = matrix[j*n+j]
	}
	return matrix, squares
}

func (f *rowFamily) information() (matrix, squares []float64) {
	return f.gram(func(i int, share float64) float64 { return share * f.Curvature[i] })
}

func (f *rowFamily) design() (matrix, squares []float64) {
	return f.gram(func(_ int, share float64) float64 { return share })
}

func (f *rowFamily) scatter() ([]float64, error) {
	matrix, _ := f.gram(func(i int, share float64) float64 { return share * f.Slope[i] * share * f.Slope[i] })
	return matrix, nil
}

// sum is over the rows that have weight, on all ranks.
func (f *rowFamily) sum(term func(i int, w, b float64) float64) float64 {
	var sum [1]float64
	for i, b := range f.p.Sample.Values {
		if w := vec.Entry(f.p.Sample.Weights, i, 1); w > 0 {
			sum[0] += term(i, w, b)
		}
	}
	f.p.Team.Sum(sum[:])
	return sum[0]
}

// likelihood follows R's glm, in which weights are precisions for least squares, and otherwise counts of rows.
func (f *rowFamily) likelihood(parameters float64) Likelihood {
	s := f.p.Sample
	loss, total, rows := s.Fit.Loss, 1/s.Fit.Scale, f.sum(func(int, float64, float64) float64 { return 1 })
	l := Likelihood{
		Deviance: 2 * f.sum(func(i int, w, _ float64) float64 { return w * max(0, f.Value[i]+f.floor[i]) }),
		Log:      -f.sum(func(i int, w, _ float64) float64 { return w * f.Value[i] }), Dispersion: 1,
	}
	switch loss.Kind {
	case objective.Poisson:
		l.Log -= f.sum(func(_ int, w, b float64) float64 { return w * logGamma(b+1) })
	case objective.NegativeBinomial:
		l.Log -= total * dispersion.Counts{B: s.Values, Weights: s.Weights, Team: f.p.Team}.Constant(loss.Param)
	case objective.Binomial:
		l.Log += f.sum(func(_ int, w, b float64) float64 { return logGamma(w+1) - logGamma(w*b+1) - logGamma(w-w*b+1) })
	case objective.Squared:
		l.Estimated = true
		l.Log = (f.sum(func(_ int, w, _ float64) float64 { return math.Log(w) }) - rows*(math.Log(2*math.Pi*l.Deviance/rows)+1)) / 2
	case objective.Gamma:
		shape := total / l.Deviance
		l.Estimated = true
		l.Log = shape*l.Log + total*(shape*math.Log(shape)-logGamma(shape)) + (shape-1)*f.sum(func(_ int, w, b float64) float64 { return w * math.Log(b) })
	case objective.Tweedie: // whose density is an infinite series
		l.Estimated, l.Log = true, math.NaN()
	}
	if l.Estimated {
		l.Dispersion = f.sum(func(i int, w, _ float64) float64 { return w * f.Slope[i] * f.Slope[i] / f.Curvature[i] }) / (rows - parameters)
	}
	if l.Estimated && rows <= parameters {
		l.Dispersion = math.NaN()
	}
	return l
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

// survivalFamily is Cox's model. Its Hessian is no Gram matrix, and is taken column by column.
type survivalFamily struct {
	p     *problem.Problem
	arena *problem.Arena
	image compute.Rows
	tape  *survival.Tape
}

func (f *survivalFamily) information() (matrix, squares []float64) { return f.hessianAt(f.image) }
func (f *survivalFamily) design() (matrix, squares []float64)      { return f.hessianAt(f.arena.NewRows()) }

func (f *survivalFamily) eachColumn(visit func(j int, unit compute.Cols)) {
	dev, unit := f.p.Dev, f.arena.NewCols()
	for j := range f.p.H.Features {
		dev.Cols().Fill(unit, 0)
		dev.Put(unit, []int32{int32(j)}, []float64{1})
		visit(j, unit)
	}
}

func (f *survivalFamily) hessianAt(z compute.Rows) (matrix, squares []float64) {
	p, dev, n := f.p, f.p.Dev, f.p.Dev.Cols().Len()
	curvatures, column := f.arena.NewRows(), f.arena.NewCols()
	dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: z}, f.arena.NewRows(), curvatures, new(float64))
	dev.SetCurvature(curvatures)
	matrix = make([]float64, n*n)
	f.eachColumn(func(j int, unit compute.Cols) {
		dev.MulHessian(column, unit)
		dev.Cols().Read(matrix[j*n:][:n], column)
		matrix[(n-1)*n+j] = matrix[j*n+n-1] // the intercept's
	})
	dev.Diagonal(column, p.Columns.Square)
	squares = p.Read(column)
	matrix[n*n-1] = squares[n-1]
	return matrix, squares
}

func (f *survivalFamily) scatter() ([]float64, error) {
	dev := f.p.Dev
	rows, n := dev.Rows().Len(), dev.Cols().Len()
	if err := memory.Require(fmt.Sprintf("the robust errors of %d rows and %d columns", rows, n-1), 8*float64(rows)*float64(n)); err != nil {
		return nil, err
	}
	scoresOf, scores := f.tape.Scores(withOffsets(f.p, f.image)), mat.NewDense(n, rows, nil)
	image, column := f.arena.NewRows(), make([]float64, rows)
	f.eachColumn(func(j int, unit compute.Cols) {
		dev.Mul(image, unit)
		dev.Rows().Read(column, image)
		scoresOf(scores.RawRowView(j), column)
	})
	var scatter mat.Dense
	scatter.Mul(scores, scores.T())
	return scatter.RawMatrix().Data, nil
}

func (f *survivalFamily) likelihood(float64) Likelihood {
	value := f.p.FitAt(f.image)
	return Likelihood{Deviance: 2 * f.tape.Total * (value - f.tape.Floor), Log: -f.tape.Total * value, Dispersion: 1}
}
