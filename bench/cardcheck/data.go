//go:build cuda && !fallback && linux

package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/bench/internal/corpus"
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// fewestNonzeros is the least size of any matrix.
const fewestNonzeros = 2000

// sample is a generated matrix, sparse or dense, and each row's noisy score under a sparse model.
type sample struct {
	sparse *csr.Matrix
	dense  *dense.Matrix
	scores []float64
	// calls, if it is set, is the dense counts at two bits each, and is loaded in their place.
	calls *stream.Matrix
}

func (s sample) matrix() mat.Matrix {
	if s.sparse != nil {
		return s.sparse
	}
	return s.dense
}

func (s sample) entries() int {
	if s.sparse != nil {
		return s.sparse.NNZ()
	}
	return s.dense.Rows * s.dense.Cols
}

func (s sample) String() string {
	rows, cols := s.matrix().Dims()
	return fmt.Sprintf("%d × %d with %d entries", rows, cols, s.entries())
}

func (s sample) load(on compute.Backend) (compute.Device, error) {
	if s.sparse != nil {
		return on.Load(s.sparse, false)
	}
	if s.calls != nil {
		return compute.LoadStream(on, s.calls, false)
	}
	narrow, err := dense.Narrow(s.dense, nil)
	if err != nil {
		return nil, err
	}
	return on.LoadDense(narrow, false)
}

// forRows gives the same numbers on any number of threads.
func forRows(rows int, seed uint64, visit func(random *rand.Rand, i int)) {
	const block = 256
	threads := runtime.GOMAXPROCS(0)
	var group sync.WaitGroup
	for thread := range threads {
		group.Go(func() {
			for first := thread * block; first < rows; first += threads * block {
				random := rand.New(rand.NewPCG(seed, uint64(first)))
				for i := first; i < min(first+block, rows); i++ {
					visit(random, i)
				}
			}
		})
	}
	group.Wait()
}

// scored plants a model on about so many columns, and scales the scores to a variance of about 1.
func (s sample) scored(planted int) sample {
	const noise = 0.5
	rows, cols := s.matrix().Dims()
	model, support, random := make([]float64, cols), []int{}, synth.Rand(1)
	for range planted {
		j := random.IntN(cols)
		if s.sparse != nil { // a column is then chosen as often as it has entries
			j = int(s.sparse.Indices[random.IntN(s.sparse.NNZ())])
		}
		model[j], support = random.NormFloat64(), append(support, j)
	}
	s.scores = make([]float64, rows)
	forRows(rows, 2, func(_ *rand.Rand, i int) {
		if s.dense != nil {
			for _, j := range support {
				s.scores[i] += s.dense.At(i, j) * model[j]
			}
			return
		}
		columns, values := s.sparse.Row(i)
		for k, j := range columns {
			s.scores[i] += values[k] * model[j]
		}
	})
	var sum, squares float64
	for _, score := range s.scores {
		sum, squares = sum+score, squares+score*score
	}
	mean := sum / float64(rows)
	deviation := math.Sqrt(squares/float64(rows) - mean*mean)
	forRows(rows, 3, func(random *rand.Rand, i int) {
		s.scores[i] = (s.scores[i]-mean)/deviation + noise*random.NormFloat64()
	})
	return s
}

// words has about a hundred entries in a row, and more columns than rows.
func words(nonzeros int64, uniform bool) sample {
	c := corpus.New(nonzeros, max(corpus.FewestColumns, int(nonzeros/60)), uniform)
	return sample{sparse: &c.Matrix}.scored(max(5, int(math.Cbrt(float64(nonzeros)))))
}

func text(nonzeros int64) sample    { return words(nonzeros, false) }
func uniform(nonzeros int64) sample { return words(nonzeros, true) }

// oneHot has categories of two to many levels, the first of which are the commonest.
func oneHot(nonzeros int64) sample {
	const categories, mostLevels = 20, 500
	rows := int(nonzeros / categories)
	var firsts [categories + 1]int
	for k := range categories {
		most := min(mostLevels, math.Sqrt(float64(rows)))
		firsts[k+1] = firsts[k] + int(2*math.Pow(most/2, float64(k)/(categories-1)))
	}
	a := &csr.Matrix{
		Rows: rows, Cols: firsts[categories], Offsets: make([]int64, rows+1),
		Indices: hugepage.Make[int32](rows*categories, rows*categories), Values: hugepage.Make[float64](rows*categories, rows*categories),
	}
	forRows(rows, 4, func(random *rand.Rand, i int) {
		a.Offsets[i+1] = int64(i+1) * categories
		for k := range categories {
			draw := random.Float64()
			a.Indices[i*categories+k], a.Values[i*categories+k] = int32(firsts[k]+int(draw*draw*float64(firsts[k+1]-firsts[k]))), 1
		}
	})
	return sample{sparse: a}.scored(min(100, a.Cols))
}

// measurements is dense and tall, and each column is correlated with the one before it.
func measurements(cells int64) sample {
	const correlation = 0.8
	cols := min(1000, int(math.Sqrt(float64(cells)/10)))
	rows := int(cells) / cols
	a := &dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Doubles: hugepage.Make[float64](rows*cols, rows*cols)}
	forRows(rows, 5, func(random *rand.Rand, i int) {
		v := random.NormFloat64()
		for j := range cols {
			v = correlation*v + math.Sqrt(1-correlation*correlation)*random.NormFloat64()
			a.Doubles[i*cols+j] = v
		}
	})
	return sample{dense: a}.scored(cols/10 + 1)
}

// calls is genotypes as PLINK stores them.
func calls(cells int64) sample {
	s := genotypes(cells)
	a := s.dense
	columns := make([]stream.Column, a.Cols)
	for j := range columns {
		columns[j] = stream.Column{{Span: int32(a.Rows), Form: stream.Calls, Data: make([]byte, stream.Calls.Size(a.Rows))}}
	}
	for i := range a.Rows {
		for j, count := range a.Bytes[i*a.Cols:][:a.Cols] {
			columns[j][0].Data[i/4] |= [...]byte{3, 2, 0}[count] << (i % 4 * 2)
		}
	}
	s.calls = stream.Join(a.Rows, columns)
	s.calls.Meter = &stream.Meter{Rows: a.Rows, Room: math.MaxInt32}
	return s
}

// genotypes is dense and wide. Its bytes count alleles, and most repeat the one before.
func genotypes(cells int64) sample {
	rows := int(math.Sqrt(float64(cells) / 4))
	cols := int(cells) / rows
	a := &dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Bytes: hugepage.Make[uint8](rows*cols, rows*cols), Divisor: 1}
	forRows(rows, 6, func(random *rand.Rand, i int) {
		var count uint8
		for j := range cols {
			if bits := random.Uint32(); bits&3 == 0 {
				count = uint8(bits>>2&1 + bits>>3&bits>>4&1)
			}
			a.Bytes[i*cols+j] = count
		}
	})
	return sample{dense: a}.scored(rows/100 + 2)
}
