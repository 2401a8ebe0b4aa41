package acg

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// spanDevice has the operations that these methods take on a Cols, for vectors in the span of the rows and of a
// start x₀. It has no others, no metric and nothing pending. Its features are the problem's times √level, which gives
// the longest column the length of the intercept's.
type spanDevice struct {
	compute.Device
	p         *problem.Problem
	arena     problem.Arena
	level, l2 float64
	vectors   spanSpace

	// start is x₀, startImage that of its features, and raw the last product with Aᵀ, which went to rawOf.
	start, raw, rawOf            compute.Cols
	startImage, ones, curvatures compute.Rows
	rows                         compute.Rows // scratch
	// The differences of compute.StepSums, and x̃.
	d, e, c, from compute.Cols
	sums          [compute.MaxRank]float64
	intercept     [1]float64
}

// spanVector stands for the features Aᵀ·weights/level + share·x₀, and an intercept.
type spanVector struct {
	weights, image compute.Rows // the image is that of the features
	// along is the features' inner product with those of x₀.
	share, along, intercept float64
}

func newSpanDevice(p *problem.Problem) *spanDevice {
	d := &spanDevice{Device: p.Dev, p: p, arena: problem.NewArena(p.Dev)}
	d.start, d.raw, d.startImage, d.rows, d.ones = d.arena.NewCols(), d.arena.NewCols(), d.arena.NewRows(), d.arena.NewRows(), d.arena.Ones()
	var sums compute.RatioSums
	p.Dev.Cols().Combine(d.raw, 1, p.Columns.Square, 0, 0)
	p.FillIntercepts(d.raw, 0)
	p.Dev.Cols().Ratios(d.raw, 0, &sums)
	p.Wait()
	d.level = max(sums.Largest, compute.Tiny)
	d.l2, d.vectors.d = p.H.L2[0]*p.Strength.L2/d.level, d
	d.d, d.e, d.c, d.from = d.vectors.New(), d.vectors.New(), d.vectors.New(), d.vectors.New()
	return d
}

// adopt makes x the start, and returns its vector.
func (d *spanDevice) adopt(x compute.Cols) compute.Cols {
	p, handle := d.p, d.vectors.New()
	v := d.at(handle)
	p.Dev.Cols().Combine(d.start, 1, x, 0, 0)
	p.FillIntercepts(d.start, 0)
	v.intercept = problem.InterceptOf(p, x)
	v.share, v.along = 1, d.level*p.Dot(d.start, d.start)
	if v.along > 0 {
		p.Dev.Mul(d.startImage, d.start)
		d.Rows().Combine(v.image, 1, d.startImage, 0, 0)
	}
	return handle
}

// expand sets one of the problem's vectors.
func (d *spanDevice) expand(dst, x compute.Cols) {
	v := d.at(x)
	d.Device.MulT(dst, v.weights)
	d.Device.Cols().Combine(dst, 1/d.level, dst, v.share, d.start)
	d.setIntercept(dst, v.intercept)
}

// gradient returns the problem's own G of a dual point.
func (d *spanDevice) gradient(of problem.Dual) compute.Cols {
	if d.rawOf != of.G {
		d.Device.MulT(d.raw, of.U)
		d.rawOf = 0
	}
	return d.raw
}

func (d *spanDevice) setIntercept(dst compute.Cols, value float64) {
	if d.p.Intercept {
		d.intercept[0] = value
		d.SetIntercepts(dst, d.intercept[:])
	}
}

func (d *spanDevice) at(v compute.Cols) *spanVector     { return d.vectors.all[v-1] }
func (d *spanDevice) Cols() compute.Space[compute.Cols] { return &d.vectors }
func (d *spanDevice) SetCurvature(c compute.Rows)       { d.curvatures = c }

func (d *spanDevice) Mul(dst compute.Rows, x compute.Cols) {
	d.Rows().Combine(dst, 1, d.at(x).image, d.at(x).intercept, d.ones)
}

// MulT takes both of an iteration's products.
func (d *spanDevice) MulT(dst compute.Cols, y compute.Rows) {
	v, rows := d.at(dst), d.Rows()
	v.share, v.intercept = 0, 0
	rows.Combine(v.weights, 1, y, 0, 0)
	rows.Dot(y, d.startImage, &v.along)
	if d.p.Intercept {
		rows.Dot(y, d.ones, &v.intercept)
	}
	d.Device.MulT(d.raw, y)
	d.setIntercept(d.raw, 0)
	d.Device.Mul(v.image, d.raw)
	rows.Combine(v.image, 1/d.level, v.image, 0, 0)
	d.p.Wait()
	d.setIntercept(d.raw, v.intercept)
	d.rawOf = dst
}

func (d *spanDevice) MulHessian(dst, x compute.Cols) {
	d.Mul(d.rows, x)
	d.Rows().Times(d.rows, d.rows, d.curvatures)
	d.MulT(dst, d.rows)
}

// features sets the inner products of the features of x with those of some vectors.
func (d *spanDevice) features(dst []float64, u []compute.Cols, x compute.Cols) {
	for k, column := range u {
		d.Rows().Dot(d.at(column).weights, d.at(x).image, &d.sums[k])
	}
	d.p.Wait()
	for k, column := range u {
		dst[k] = d.sums[k] + d.at(column).share*d.at(x).along
	}
}

func (d *spanDevice) Dots(dst []float64, u []compute.Cols, x, y compute.Cols) {
	if y != 0 {
		d.vectors.Combine(d.from, 1, x, -1, y)
		x = d.from
	}
	d.features(dst, u, x)
	for k, column := range u {
		dst[k] += d.at(column).intercept * d.at(x).intercept
	}
}

func (d *spanDevice) AddColumns(dst, x compute.Cols, u []compute.Cols, weights []float64) {
	for k, column := range u {
		d.vectors.Combine(dst, 1, x, weights[k], column)
		x = dst
	}
}

func (d *spanDevice) ProxJacobian(dst []float64, u []compute.Cols, _ compute.Cols, size float64) {
	for k, column := range u {
		row := dst[compute.Triangle(k):]
		d.features(row, u[:k+1], column)
		for l, other := range u[:k+1] {
			row[l] = size * (row[l]/(1+size*d.l2) + d.at(column).intercept*d.at(other).intercept)
		}
	}
}

// ProxStep is for a Step with all its vectors.
func (d *spanDevice) ProxStep(s *compute.Step, sums *compute.StepSums) {
	v := &d.vectors
	v.Combine(d.e, 1, s.X, -1, s.Y)
	v.Combine(d.from, 1, s.Y, s.Theta, d.e)
	v.Combine(d.c, 1, d.from, -1, s.Anchor)
	v.Combine(d.d, -s.Size, s.Gradient, -s.Size*s.Pull, d.c)
	unpenalised, kept := d.at(d.d).intercept, 1/(1+s.Size*d.l2)
	v.Combine(d.d, kept, d.d, -kept*s.Size*d.l2, d.from)
	d.at(d.d).intercept = unpenalised
	v.Combine(s.To, 1, d.from, 1, d.d)
	v.Combine(s.Next, 1, s.X, s.Return*(s.Theta-1), d.e)
	v.Combine(s.Next, 1, s.Next, s.Reach, d.d)

	var square [1]float64
	var withD [4]float64
	var withE [2]float64
	d.features(square[:], []compute.Cols{s.To}, s.To)
	d.Dots(withD[:], []compute.Cols{s.Gradient, d.d, d.e, d.c}, d.d, 0)
	d.Dots(withE[:], []compute.Cols{d.e, d.c}, d.e, 0)
	*sums = compute.StepSums{Penalty: d.l2 / 2 * max(0, square[0]), Slope: withD[0], DD: max(0, withD[1]), DE: withD[2], DC: withD[3], EE: withE[0], EC: withE[1]}
	v.Dot(d.c, d.c, &sums.CC)
}

// spanSpace has the linear operations of a Space. Its vectors last as long as its device.
type spanSpace struct {
	compute.Space[compute.Cols]
	d   *spanDevice
	all []*spanVector
}

// Len is the entries that a vector takes.
func (s *spanSpace) Len() int { return 2 * s.d.Shape().Rows }

func (s *spanSpace) New() compute.Cols {
	s.all = append(s.all, &spanVector{weights: s.d.arena.NewRows(), image: s.d.arena.NewRows()})
	return compute.Cols(len(s.all))
}

func (s *spanSpace) Free(compute.Cols) {}

// Randomize gives the rows' weights one sign, as those of the leading direction often have.
func (s *spanSpace) Randomize(dst compute.Cols) {
	d := s.d
	d.Rows().Randomize(d.rows)
	d.Rows().Combine(d.rows, 1, d.rows, 0.5, d.ones)
	d.MulT(dst, d.rows)
}

func (s *spanSpace) Combine(dst compute.Cols, a float64, x compute.Cols, b float64, y compute.Cols) {
	to, first, second := s.d.at(dst), *s.d.at(x), spanVector{}
	if y != 0 {
		second = *s.d.at(y)
	}
	s.d.Rows().Combine(to.weights, a, first.weights, b, second.weights)
	s.d.Rows().Combine(to.image, a, first.image, b, second.image)
	to.share, to.along, to.intercept = a*first.share+b*second.share, a*first.along+b*second.along, a*first.intercept+b*second.intercept
}

func (s *spanSpace) Dot(x, y compute.Cols, sum *float64) {
	var product [1]float64
	s.d.Dots(product[:], []compute.Cols{x}, y, 0)
	*sum = product[0]
}
