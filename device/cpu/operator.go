package cpu

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

func (b backend) LoadOperator(a compute.Operator, intercept bool) compute.Device {
	f := b.newFamily(a.Rows, intercept)
	s := &operator{Operator: a, pool: f.Pool(), known: map[int32]column{}, x: make([]float64, a.Cols), y: make([]float64, a.Rows)}
	all := make([]int32, a.Cols)
	for j := range all {
		all[j] = int32(j)
	}
	return f.adopt(&operatorLayout{operator: s, columns: all}, a.Cols)
}

// operator is what the layouts of an Operator share.
type operator struct {
	compute.Operator
	pool *parallel.Pool
	// known has the columns that have been taken, each by a product with a unit vector.
	known   map[int32]column
	entries int
	// The mean and the variance of each column, under the first curvatures that were asked about.
	means, variances []float64
	x, y             []float64
}

type column struct {
	rows   []int32
	values []float64
}

const (
	// mostStored is the entries that a layout may store, and the columns that are known. Each then takes 400 MB.
	mostStored = 1 << 25
	// probes leave an estimate of a variance off by about a half, which scaling hardly notices.
	probes = 8
)

// operatorLayout is some columns of an Operator. It takes their products through the whole, until
// those have cost as much as it would to store them. A Gram matrix also stores them, if there is room.
type operatorLayout struct {
	*operator
	layout   // nil until they are stored
	columns  []int32
	products int
}

func (a *operatorLayout) Size() (entries int64, pairs float64) {
	entries = int64(a.Rows) * int64(len(a.columns))
	return entries, float64(entries) * float64(len(a.columns)) / 2
}

func (a *operatorLayout) Costs() cost.Estimates {
	// Nanoseconds, for a call and for each entry of the two vectors, as a fast transform would take, or of the matrix.
	const call, perEntry, perCell, perPair = 2000, 30, 0.25, 0.06
	if a.layout != nil {
		return a.layout.Costs()
	}
	product := call + min(perEntry*float64(a.Rows+a.Cols), perCell*float64(a.Rows)*float64(a.Cols))
	gram := 2 * float64(len(a.columns)) * product
	if _, pairs := a.Size(); a.fits() {
		gram = float64(a.toStore())*product + perPair*pairs
	}
	return cost.Estimates{Product: product, Gram: gram, EqualGram: gram, RoughGram: gram}
}

func (a *operatorLayout) fits() bool { return a.Rows*len(a.columns) <= mostStored }

// toStore is the products that storing would take.
func (a *operatorLayout) toStore() (products int) {
	for k := 0; a.Column == nil && k < len(a.columns); k++ {
		if _, known := a.known[a.columns[k]]; !known {
			products++
		}
	}
	return products
}

// stored counts a product, and reports whether it can be taken from the stored columns.
func (a *operatorLayout) stored() bool {
	a.products++
	if a.layout == nil && a.products&(a.products-1) == 0 && len(a.columns) < a.Cols && a.fits() && a.products > a.toStore() {
		a.store()
	}
	return a.layout != nil
}

func (a *operatorLayout) store() {
	if a.entries > mostStored {
		a.known, a.entries = map[int32]column{}, 0
	}
	ends := make([]int64, a.Rows+2)
	for _, j := range a.columns {
		for _, i := range a.take(j).rows {
			ends[i+2]++
		}
	}
	for i := range a.Rows {
		ends[i+2] += ends[i+1]
	}
	m := &csr.Matrix{Rows: a.Rows, Cols: len(a.columns), Offsets: ends[:a.Rows+1], Indices: make([]int32, ends[a.Rows+1]), Values: make([]float64, ends[a.Rows+1])}
	for k, j := range a.columns {
		for at, i := range a.known[j].rows {
			m.Indices[ends[i+1]], m.Values[ends[i+1]] = int32(k), a.known[j].values[at]
			ends[i+1]++
		}
	}
	a.layout = storeSparse(m, a.pool)
}

func (s *operator) take(j int32) column {
	c, known := s.known[j]
	if !known {
		for i, v := range s.columnOf(j) {
			if v != 0 {
				c.rows, c.values = append(c.rows, int32(i)), append(c.values, v)
			}
		}
		s.known[j], s.entries = c, s.entries+len(c.rows)
	}
	return c
}

// columnOf returns one in the scratch memory.
func (s *operator) columnOf(j int32) []float64 {
	clear(s.y)
	if s.Column != nil {
		s.Column(s.y, int(j))
		return s.y
	}
	clear(s.x)
	s.x[j] = 1
	*s.Further++
	s.Mul(s.y, s.x)
	return s.y
}

func (a *operatorLayout) Mul(dst, x []float64, shift float64) {
	if a.stored() {
		a.layout.Mul(dst, x, shift)
	} else {
		a.multiply(dst, x, shift)
	}
}

func (a *operatorLayout) multiply(dst, x []float64, shift float64) {
	clear(a.x)
	for k, j := range a.columns {
		a.x[j] = x[k]
	}
	clear(dst)
	a.Operator.Mul(dst, a.x)
	simd.Shift(dst, 1, dst, shift)
}

func (a *operatorLayout) MulT(dst, y []float64) {
	if a.stored() {
		a.layout.MulT(dst, y)
	} else {
		a.transpose(dst, y)
	}
}

func (a *operatorLayout) transpose(dst, y []float64) {
	clear(a.x)
	a.Operator.MulT(a.x, y)
	for k, j := range a.columns {
		dst[k] = a.x[j]
	}
}

func (a *operatorLayout) MulHessian(dst, x, c []float64, shift float64) (total float64) {
	a.stored() // for the second product
	if a.stored() {
		return a.layout.MulHessian(dst, x, c, shift)
	}
	a.multiply(a.y, x, shift)
	simd.Weigh(a.y, 1, c, a.y)
	a.transpose(dst, a.y)
	return simd.Sum(a.y)
}

// Moments takes the second as if each column varied in these rows as it does in all.
func (a *operatorLayout) Moments(first, second, c []float64) {
	if a.layout != nil {
		a.layout.Moments(first, second, c)
		return
	}
	total := max(simd.Sum(c), compute.Tiny)
	a.measure(c)
	a.transpose(first, c)
	for k, j := range a.columns {
		second[k] = first[k]/total*first[k] + total*a.variances[j]
	}
}

func (a *operatorLayout) Squares(dst, c []float64) {
	if a.layout != nil {
		a.layout.Squares(dst, c)
		return
	}
	total := simd.Sum(c)
	a.measure(c)
	for k, j := range a.columns {
		dst[k] = total * (a.means[j]*a.means[j] + a.variances[j])
	}
}

// measure finds the variances from the Norms, or else from products with noise whose weighted mean is 0.
func (s *operator) measure(c []float64) {
	if s.means != nil {
		return
	}
	shares, random := make([]float64, s.Rows), rand.New(rand.NewPCG(3, 4))
	simd.Scale(shares, 1/max(simd.Sum(c), compute.Tiny), c)
	if s.Norms != nil {
		simd.Shift(shares, 0, shares, 1/float64(s.Rows))
	}
	s.means, s.variances = make([]float64, s.Cols), make([]float64, s.Cols)
	s.MulT(s.means, shares)
	*s.Further++
	for j, norm := range s.Norms {
		s.variances[j] = max(0, norm*norm/float64(s.Rows)-s.means[j]*s.means[j])
	}
	for k := 0; s.Norms == nil && k < probes; k++ {
		for i, share := range shares {
			s.y[i] = random.NormFloat64() * math.Sqrt(share)
		}
		simd.Combine(s.y, 1, s.y, -simd.Sum(s.y), shares)
		clear(s.x)
		s.MulT(s.x, s.y)
		*s.Further++
		simd.Times(s.x, s.x, s.x)
		simd.Combine(s.variances, 1, s.variances, 1.0/probes, s.x)
	}
}

func (a *operatorLayout) Gram(dst []float64, stride int, c []float64, rough bool) {
	if a.layout == nil && a.fits() {
		a.store()
	}
	if a.layout != nil {
		a.layout.Gram(dst, stride, c, rough)
		return
	}
	for k := range a.columns {
		a.gramRow(dst[k*stride:], k, c)
		for earlier := range k { // which rounding may have made differ
			dst[earlier*stride+k] = dst[k*stride+earlier]
		}
	}
}

func (a *operatorLayout) GramRows(dst []float64, stride int, some []int32, c []float64, rough bool) {
	if a.layout == nil && a.fits() {
		a.store()
	}
	if a.layout != nil {
		a.layout.GramRows(dst, stride, some, c, rough)
		return
	}
	for place, k := range some {
		a.gramRow(dst[place*stride:], int(k), c)
	}
}

func (a *operatorLayout) gramRow(dst []float64, k int, c []float64) {
	simd.Weigh(a.y, 1, c, a.columnOf(a.columns[k]))
	*a.Further++
	a.transpose(dst, a.y)
}

func (*operatorLayout) lacksRows() {}

func (a *operatorLayout) Release() {
	if a.layout != nil {
		a.layout.Release()
	}
}

// someRows is nil, for all, unless the columns are stored.
func (a *operatorLayout) someRows(list []int32) layout {
	if a.layout == nil {
		return nil
	}
	return a.layout.someRows(list)
}

func (a *operatorLayout) someColumns(list []int32) layout {
	if a.layout != nil {
		return a.layout.someColumns(list)
	}
	some := &operatorLayout{operator: a.operator, columns: slices.Clone(list)}
	some.stored() // at once, if that takes no product
	return some
}
