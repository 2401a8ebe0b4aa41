package devicetest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// tolerance is relative to the largest number compared, or to 1. It allows any
// order of summation, and nothing in single precision.
const tolerance = 1e-11

// record is what the trials of a Device and its selections share.
type record struct {
	random  *rand.Rand
	failure error
	context string
	digest  uint64 // of every number compared
}

// trial is a Device beside the plain description of what it holds.
type trial struct {
	*record
	device    compute.Device
	matrix    *csr.Matrix
	columns   []int32 // of the parent, in a selection
	intercept bool
	// In a widened trial the matrix is A ⊗ I, written out.
	outputs int
	coupled bool
	centre  []float64
	rows    *vectors[compute.Rows]
	cols    *vectors[compute.Cols]
}

// loader puts a matrix on a back end.
type loader func(b compute.Backend, a *csr.Matrix, intercept bool) (compute.Device, error)

func loadDense(b compute.Backend, a *csr.Matrix, intercept bool) (compute.Device, error) {
	full, err := dense.FromCSR(a, nil)
	if err != nil {
		return nil, err
	}
	return b.LoadDense(full, intercept)
}

func run(b compute.Backend, load loader, a *csr.Matrix, intercept bool, body func(*trial)) (digest uint64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	lent := &csr.Matrix{Rows: a.Rows, Cols: a.Cols, Offsets: slices.Clone(a.Offsets), Indices: slices.Clone(a.Indices), Values: slices.Clone(a.Values)}
	device, err := load(b, lent, intercept)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, device.Close()) }()
	r := &record{random: synth.Rand(4)}
	t := &trial{record: r, device: device, matrix: a, intercept: intercept, outputs: 1, rows: newVectors(r, device.Rows()), cols: newVectors(r, device.Cols())}
	if t.hasShape(false) {
		body(t)
		t.wait()
		t.rows.unchanged()
		t.cols.unchanged()
	}
	if !slices.Equal(lent.Offsets, a.Offsets) || !slices.Equal(lent.Indices, a.Indices) || !slices.Equal(lent.Values, a.Values) {
		t.fail("the matrix was changed")
	}
	return t.digest, t.failure
}

func (t *trial) hasShape(selection bool) bool {
	a, got := t.matrix, t.device.Shape()
	want := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: int64(a.NNZ())}
	if selection && got.NNZ == int64(a.Rows)*int64(a.Cols/t.outputs) {
		want.NNZ = got.NNZ
	}
	if got != want {
		t.fail("Shape is %+v, want %+v", got, want)
	}
	if c := t.device.Costs(); !(c.Iteration > 0 && c.Iteration >= c.Product && min(c.Gram, c.EqualGram, c.RoughGram, c.Wait) >= 0 && c.Flop > 0 && c.Threads > 0) {
		t.fail("Costs are %+v", c)
	}
	n := a.Cols
	if t.intercept {
		n += t.outputs
	}
	if t.rows.Len() != a.Rows || t.cols.Len() != n {
		t.fail("vectors have %d and %d entries, want %d and %d", t.rows.Len(), t.cols.Len(), a.Rows, n)
	}
	return t.failure == nil
}

func (t *trial) wait() {
	if halted, err := t.device.Wait(false); err != nil {
		t.fail("Wait: %w", err)
	} else if halted {
		t.fail("Wait halted unasked")
	}
}

func (r *record) fail(format string, args ...any) {
	if r.failure != nil {
		return
	}
	r.failure = fmt.Errorf(format, args...)
	if r.context != "" {
		r.failure = fmt.Errorf("%s: %w", r.context, r.failure)
	}
}

// compare wants infinities to match exactly, and takes no NaN.
func (r *record) compare(what string, got, want []float64) { r.compareTo(tolerance, what, got, want) }

func (r *record) compareTo(tolerance float64, what string, got, want []float64) {
	scale := 1.0
	for _, v := range want {
		if !math.IsInf(v, 0) {
			scale = max(scale, math.Abs(v))
		}
	}
	for i, v := range got {
		r.digest = (r.digest ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
		r.digest ^= r.digest >> 32
		if v != want[i] && !(math.Abs(v-want[i]) <= tolerance*scale) {
			r.fail("%s: entry %d of %d is %v, want %v", what, i, len(got), v, want[i])
		}
	}
}

func (r *record) normal(n int) []float64 { return synth.Vector(r.random, n) }

// positive returns numbers between 0.5 and 2, but for a share of zeros.
func (r *record) positive(n int, zeros float64) []float64 {
	return tabulate(n, func(int) float64 {
		if r.random.Float64() < zeros {
			return 0
		}
		return 0.5 + 1.5*r.random.Float64()
	})
}

func tabulate(n int, entry func(i int) float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = entry(i)
	}
	return v
}

// garbage fills a destination, so that an entry left unwritten shows.
func garbage(n int) []float64 { return tabulate(n, func(int) float64 { return math.NaN() }) }

// vectors is a Space that remembers which vectors must not change.
type vectors[V compute.Cols | compute.Rows] struct {
	compute.Space[V]
	*record
	inputs []V
	values [][]float64
}

func newVectors[V compute.Cols | compute.Rows](r *record, s compute.Space[V]) *vectors[V] {
	return &vectors[V]{Space: s, record: r}
}

// variable uploads a vector that may be overwritten.
func (s *vectors[V]) variable(values []float64) V {
	v, lent := s.New(), slices.Clone(values)
	s.Write(v, lent)
	clear(lent) // Write must have read it by now
	return v
}

// input uploads a vector that is only read. Nil is no vector.
func (s *vectors[V]) input(values []float64) V {
	if values == nil {
		return 0
	}
	v := s.variable(values)
	s.inputs, s.values = append(s.inputs, v), append(s.values, values)
	return v
}

func (s *vectors[V]) output() V { return s.variable(garbage(s.Len())) }

func (s *vectors[V]) read(v V) []float64 {
	got := garbage(s.Len())
	s.Read(got, v)
	return got
}

// expect compares a vector, and frees it.
func (s *vectors[V]) expect(what string, v V, want []float64) {
	s.compare(what, s.read(v), want)
	s.Free(v)
}

func (s *vectors[V]) unchanged() {
	for k, v := range s.inputs {
		if !slices.Equal(s.read(v), s.values[k]) {
			s.fail("an input vector was changed")
		}
	}
}
