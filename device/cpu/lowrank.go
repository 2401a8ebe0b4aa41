package cpu

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// stripLength is the entries of a vector that stay in the first-level cache while U's columns go by.
const stripLength = 1024

// thinPass is an operation on a thin matrix U, done a strip of rows at a time.
type thinPass struct {
	u                    [][]float64
	dst, x, y            []float64
	weights              []float64
	visit                func(t *thinPass, own *thinPart, from, to int)
	length, items, parts int
	own                  []*thinPart

	// For a ProxJacobian: J's diagonal, and what that is made of.
	inverse   []float64
	penalty   *objective.Penalty
	metric    []float64
	stiffness float64
}

type thinPart struct {
	strip     [stripLength]float64
	sums      [compute.MaxRank * (compute.MaxRank + 1) / 2]float64
	count     int
	direction []float64 // of a group
}

// thin readies the pass for some columns.
func (p *processor) thin(u []compute.Cols, x, y compute.Cols) *thinPass {
	t := &p.lowRank
	t.u, t.x, t.y, t.length = t.u[:0], p.cols.at(x), p.cols.at(y), p.cols.length
	for _, column := range u {
		t.u = append(t.u, p.cols.at(column))
	}
	return t
}

// run adds the parts' sums to dst, in order.
func (t *thinPass) run(pool *parallel.Pool, dst []float64, visit func(*thinPass, *thinPart, int, int)) {
	t.runOver(pool, t.length, pool.Parts(t.length*max(len(t.u), len(dst)), 2*lightGrain), dst, visit)
}

// runOver is run for any items.
func (t *thinPass) runOver(pool *parallel.Pool, items, parts int, dst []float64, visit func(*thinPass, *thinPart, int, int)) {
	t.visit, t.items, t.parts = visit, items, parts
	for len(t.own) < t.parts {
		t.own = append(t.own, new(thinPart))
	}
	for _, own := range t.own[:t.parts] {
		own.count = len(dst)
	}
	pool.Run(t.parts, t)
	for _, own := range t.own[:t.parts] {
		simd.Combine(dst, 1, dst, 1, own.sums[:])
	}
}

func (t *thinPass) Do(part int) {
	own := t.own[part]
	clear(own.sums[:own.count])
	for from, end := parallel.Span(t.items, part, t.parts); from < end; from += stripLength {
		t.visit(t, own, from, min(end, from+stripLength))
	}
}

func (p *processor) Dots(dst []float64, u []compute.Cols, x, y compute.Cols) {
	clear(dst[:len(u)])
	p.thin(u, x, y).run(p.Pool(), dst[:len(u)], (*thinPass).dots)
}

func (t *thinPass) dots(own *thinPart, from, to int) {
	v := t.x[from:to]
	if t.y != nil {
		v = own.strip[:to-from]
		simd.Combine(v, 1, t.x[from:], -1, t.y[from:])
	}
	for k, column := range t.u {
		own.sums[k] += simd.Dot(v, column[from:])
	}
}

func (p *processor) AddColumns(dst, x compute.Cols, u []compute.Cols, weights []float64) {
	t := p.thin(u, x, 0)
	t.dst, t.weights = p.cols.at(dst), weights
	t.run(p.Pool(), nil, (*thinPass).add)
}

func (t *thinPass) add(_ *thinPart, from, to int) {
	dst, sum := t.dst[from:to], t.x[from:]
	for k, column := range t.u {
		simd.Combine(dst, 1, sum, t.weights[k], column[from:])
		sum = dst
	}
}

func (p *processor) ProxJacobian(dst []float64, u []compute.Cols, y compute.Cols, size float64) {
	t, h := p.thin(u, 0, y), p.penalty
	t.penalty, t.metric, t.stiffness = h, p.metric, 1/size
	parallel.Resize(&t.inverse, t.length)
	dst = dst[:compute.Triangle(len(u))]
	clear(dst)
	if h.Groups != nil {
		t.invert(h.Features, t.length)
		t.runOver(p.Pool(), h.Blocks(), p.Pool().Parts(h.Blocks(), groupGrain(h)), dst, (*thinPass).addGroups)
	}
	t.run(p.Pool(), dst, (*thinPass).crossProducts)
}

// invert sets some of J's diagonal, but for the groups' part.
func (t *thinPass) invert(from, to int) {
	h := t.penalty
	for j := from; j < to; j++ {
		curvature, free := t.stiffness, h.L1 == nil || h.L1[j] == 0 || t.y[j] != 0
		if t.metric != nil {
			curvature *= t.metric[j]
		}
		if h.L2 != nil {
			curvature += h.L2[j]
		}
		if h.Lower != nil {
			free = h.Term(j).Interior(t.y[j])
		}
		t.inverse[j] = float64(simd.OneIf(free)) / curvature
	}
}

func (t *thinPass) crossProducts(own *thinPart, from, to int) {
	if t.penalty.Groups == nil {
		t.invert(from, to)
	}
	weighed := own.strip[:to-from]
	for k, column := range t.u {
		simd.Times(weighed, t.inverse[from:], column[from:])
		for l, other := range t.u[:k+1] {
			own.sums[compute.Triangle(k)+l] += simd.Dot(weighed, other[from:])
		}
	}
}

func (t *thinPass) addGroups(own *thinPart, from, to int) {
	groups := t.penalty.Groups
	for k := from; k < to; k++ {
		for _, j := range groups.Group(k) {
			t.invert(int(j), int(j)+1)
		}
		t.addGroup(own, groups, k)
	}
}

// addGroup takes a norm's curvature into the inverse diagonal. The norm has none
// along the group's own direction, so Sherman and Morrison give a term of rank one.
func (t *thinPass) addGroup(own *thinPart, groups *objective.Groups, k int) {
	members, norm := groups.Group(k), groups.Norm(k, t.y)
	if groups.Weights[k] == 0 {
		return
	}
	if norm == 0 {
		for _, j := range members {
			t.inverse[j] = 0
		}
		return
	}
	stiffness, slack, direction := groups.Weights[k]/norm, 0.0, parallel.Resize(&own.direction, len(members))
	for i, j := range members {
		scale := groups.Scales[j]
		unit, kept := scale*t.y[j]/norm, 1/(1+stiffness*scale*scale*t.inverse[j])
		t.inverse[j] *= kept
		direction[i], slack = t.inverse[j]*scale*unit, slack+unit*unit*kept
	}
	var along [compute.MaxRank]float64
	for l, column := range t.u {
		var sum float64
		for i, j := range members {
			sum += direction[i] * column[j]
		}
		along[l] = sum
		row, factor := own.sums[compute.Triangle(l):][:l+1], sum*stiffness/slack
		for i := range row {
			row[i] += factor * along[i]
		}
	}
}
