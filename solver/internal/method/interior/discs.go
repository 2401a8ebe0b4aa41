package interior

import (
	"math"

	"github.com/gpusolve/gpusolve/solver/internal/hessian"
)

// triple is a point of the second-order cone's space. It is in the cone if t ≥ ‖(x, y)‖.
type triple struct{ t, x, y float64 }

func (a triple) plus(c float64, b triple) triple {
	return triple{a.t + c*b.t, a.x + c*b.x, a.y + c*b.y}
}
func (a triple) times(c float64) triple { return triple{c * a.t, c * a.x, c * a.y} }
func (a triple) dot(b triple) float64   { return a.t*b.t + a.x*b.x + a.y*b.y }
func (a triple) mirrored() triple       { return triple{a.t, -a.x, -a.y} }
func (a triple) det() float64           { return a.dot(a.mirrored()) }

// jordan is the cone's product.
func (a triple) jordan(b triple) triple {
	return triple{a.dot(b), a.t*b.x + b.t*a.x, a.t*b.y + b.t*a.y}
}

// over undoes that.
func (a triple) over(b triple, det float64) triple {
	t, inverse := a.dot(b.mirrored())/det, 1/b.t
	return triple{t, (a.x - t*b.x) * inverse, (a.y - t*b.y) * inverse}
}

// boost is the hyperbolic rotation that takes (1, 0, 0) to a, whose det is 1.
func (a triple) boost(b triple) triple {
	along := a.x*b.x + a.y*b.y
	share := b.t + along/(1+a.t)
	return triple{a.t*b.t + along, b.x + share*a.x, b.y + share*a.y}
}

// approach is the reciprocal of the length at which a way from a leaves the cone.
func (a triple) approach(way triple, det float64) float64 {
	half := a.dot(way.mirrored())
	return (math.Sqrt(max(0, half*half-det*way.det())) - half) / det
}

// A disc is the term radius·‖z‖ for the z of a pair of rows. Its primal point is s = (t, z)
// and its dual w = (radius, −v), with s∘w = (μ, 0, 0). Steps use Nesterov and Todd's scaling
// W, which is eta times the boost to the axis, and for which W·w = W⁻¹·s.
type disc struct {
	s, w       triple
	detS, detW float64
	give       float64
	axis       triple
	eta        float64
	// The step has ds + W²·dw = goal.
	goal, ds, dw triple
}

type discs []disc

func (c *discs) add(radius, down, across, mu, stiffest float64) {
	*c = append(*c, disc{s: triple{math.Hypot(down, across) + mu/radius, down, across}, w: triple{t: radius}, give: 1 / stiffest})
}

func (c discs) degree() float64 { return float64(len(c)) }

// respond returns Θ·(x, y). Θ inverts W² without its first row and column, plus the give.
func (d *disc) respond(x, y float64) (float64, float64) {
	a := d.axis
	square := d.eta * d.eta
	plain := square + d.give
	along := 2 * square * (a.x*x + a.y*y) / (plain + 2*square*(a.x*a.x+a.y*a.y))
	return (x - along*a.x) / plain, (y - along*a.y) / plain
}

func (c discs) stiffen(theta *hessian.Theta) {
	const resolution = 1e-15 // of a det, beside its terms
	for k := range c {
		d := &c[k]
		d.detS, d.detW = max(d.s.det(), resolution*d.s.t*d.s.t), max(d.w.det(), resolution*d.w.t*d.w.t)
		rootS, rootW := math.Sqrt(d.detS), math.Sqrt(d.detW)
		s, w := d.s.times(1/rootS), d.w.times(1/rootW)
		d.axis, d.eta = s.plus(1, w.mirrored()).times(1/math.Sqrt(2+2*s.dot(w))), math.Sqrt(rootS/rootW)
		theta.Diagonal[2*k], theta.Cross[k] = d.respond(1, 0)
		_, theta.Diagonal[2*k+1] = d.respond(0, 1)
	}
}

func (c discs) aim(pull, z []float64, mu, correction float64) {
	for k := range c {
		d := &c[k]
		d.goal = d.s.times(-1).plus(mu/d.detW, d.w.mirrored())
		if correction != 0 {
			scaled, product := d.axis.boost(d.w).times(d.eta), d.axis.mirrored().boost(d.ds).jordan(d.axis.boost(d.dw))
			d.goal = d.goal.plus(-correction*d.eta, d.axis.boost(product.over(scaled, math.Sqrt(d.detS*d.detW))))
		}
		// Until follow, ds is what the rows have moved beyond s.
		d.ds.x, d.ds.y = z[2*k]-d.s.x, z[2*k+1]-d.s.y
		x, y := d.respond(d.ds.x-d.goal.x, d.ds.y-d.goal.y)
		pull[2*k], pull[2*k+1] = x-d.w.x, y-d.w.y
	}
}

func (c discs) follow(dz []float64, sums *pathSums) {
	s := *sums
	for k := range c {
		d := &c[k]
		down, across := d.ds.x+dz[2*k], d.ds.y+dz[2*k+1]
		x, y := d.respond(down-d.goal.x, across-d.goal.y)
		d.dw = triple{0, -x, -y}
		d.ds = triple{d.goal.t + 2*d.eta*d.eta*d.axis.t*(d.axis.x*x+d.axis.y*y), down - d.give*x, across - d.give*y}
		s.shorten(d.s.approach(d.ds, d.detS), 1)
		s.shorten(d.w.approach(d.dw, d.detW), 1)
		s.gap, s.slope, s.bend = s.gap+d.s.dot(d.w), s.slope+d.s.dot(d.dw)+d.ds.dot(d.w), s.bend+d.ds.dot(d.dw)
	}
	*sums = s
}

func (c discs) move(length float64) {
	for k := range c {
		d := &c[k]
		d.s, d.w = d.s.plus(length, d.ds), d.w.plus(length, d.dw)
	}
}

func (c discs) slopes(dst []float64) {
	for k := range c {
		dst[2*k], dst[2*k+1] = -c[k].w.x, -c[k].w.y
	}
}
