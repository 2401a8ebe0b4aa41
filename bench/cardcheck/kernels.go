//go:build cuda && !fallback && linux

package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// matrixKind is a matrix to time kernels on.
type matrixKind struct {
	name     string
	generate func(nonzeros int64) sample
	// entryBits is what the card must read of each entry.
	entryBits int
}

var (
	sparseKinds = []matrixKind{{"uniform", uniform, 96}, {"power-law", text, 96}, {"one-hot", oneHot, 32}}
	denseKinds  = []matrixKind{{"dense float64", measurements, 64}, {"dense bytes", genotypes, 8}, {"calls of two bits", calls, 2}}
)

// kernelSize is well beyond any card's cache, by default.
func kernelSize(s settings) (int64, error) {
	card, err := firstCard()
	return max(fewestNonzeros, s.largest(card)/3), err
}

// stopwatch times operations by the card's clock.
type stopwatch struct {
	card device.Backend
	d    compute.Device
	s    settings
	err  error
}

// seconds is the time in an operation's kernels, in the mean of some runs after a first.
func (w *stopwatch) seconds(operation func()) (seconds float64, heaviest string) {
	const mostRuns, enough = 10, 100 * time.Millisecond
	run := func() {
		operation()
		_, err := w.d.Wait(false)
		w.err = errors.Join(w.err, err)
	}
	began := time.Now()
	run()
	runs := max(1, min(mostRuns, int(enough/time.Since(began))))
	kernels, err := w.card.(compute.Profiled).Profile(func() {
		for range runs {
			run()
		}
	})
	w.err = errors.Join(w.err, err)
	for k := range kernels {
		kernels[k].Launches /= runs
	}
	seconds, heaviest = summarise(kernels)
	return seconds / float64(runs), heaviest
}

// row times an operation that must move at least so many bytes.
func (w *stopwatch) row(matrix, name string, bytes int, operation func()) {
	if w.err == nil && w.s.rows.MatchString(matrix+" "+name) {
		seconds, heaviest := w.seconds(operation)
		printRow(matrix, name, figure(1000*seconds), figure(float64(bytes)/seconds/1e9), heaviest)
	}
}

func timeKernels(s settings) error {
	size, err := kernelSize(s)
	if err != nil {
		return err
	}
	card, err := cuda.New(0)
	if err != nil {
		return err
	}
	fmt.Printf("Each matrix has about %d entries. A rate counts each input and output once.\n\n", size)
	printHeader("data", "operation", "ms", "GB/s", "kernels")
	w := &stopwatch{card: card, s: s}
	for _, kind := range slices.Concat(sparseKinds, denseKinds) {
		w.timeMatrix(kind, kind.generate(size))
	}
	w.timeVectors(int(size / 10))
	w.timeFactor(min(compute.MaxGram, int(math.Sqrt(float64(size)))))
	w.timeCalls()
	return w.err
}

func randomVector[V compute.Cols | compute.Rows](space compute.Space[V]) V {
	v := space.New()
	space.Randomize(v)
	return v
}

func filledVector[V compute.Cols | compute.Rows](space compute.Space[V], value float64) V {
	v := space.New()
	space.Fill(v, value)
	return v
}

func (w *stopwatch) timeMatrix(kind matrixKind, data sample) {
	const outputs, gramColumns = 10, 1000
	d, err := data.load(w.card)
	if err != nil {
		w.err = errors.Join(w.err, err)
		return
	}
	defer d.Close()
	w.d = d
	rows, cols := data.matrix().Dims()
	matrixBytes, vectorBytes := kind.entryBits*data.entries()/8, 8*(rows+cols)
	products := func(d compute.Device, suffix string, bytes int) {
		x, y, z, g := randomVector(d.Cols()), randomVector(d.Rows()), d.Rows().New(), d.Cols().New()
		w.row(kind.name, "A·x"+suffix, bytes, func() { d.Mul(z, x) })
		w.row(kind.name, "Aᵀ·y"+suffix, bytes, func() { d.MulT(g, y) })
	}
	w.timeLoading(kind.name, matrixBytes, data)
	products(d, "", matrixBytes+vectorBytes)
	wide := d.Widen(outputs, false)
	products(wide, fmt.Sprintf(", %d outputs", outputs), matrixBytes+outputs*vectorBytes)
	w.err = errors.Join(w.err, wide.Close())

	chosen := likelyColumns(data, min(gramColumns, cols))
	some := d.Select(chosen)
	defer some.Close()
	someBytes := kind.entryBits * int(some.Shape().NNZ) / 8
	w.row(kind.name, fmt.Sprintf("copying %d columns", len(chosen)), 2*someBytes, func() { w.err = errors.Join(w.err, d.Select(chosen).Close()) })
	products(some, " on those", someBytes+8*(rows+len(chosen)))
	gram := make([]float64, len(chosen)*len(chosen))
	some.SetCurvature(filledVector(d.Rows(), 0.25))
	w.row(kind.name, "their Gram matrix", someBytes+4*len(gram), func() { some.Gram(gram, nil, false) })
}

// timeLoading counts the host's work and the bus as well as any kernels.
func (w *stopwatch) timeLoading(matrix string, bytes int, data sample) {
	began := time.Now()
	d, err := data.load(w.card)
	if err == nil {
		_, err = d.Wait(false)
		seconds := time.Since(began).Seconds()
		printRow(matrix, "loading", figure(1000*seconds), figure(float64(bytes)/seconds/1e9), "by the host's clock")
		err = errors.Join(err, d.Close())
	}
	w.err = errors.Join(w.err, err)
}

// likelyColumns favours long columns, as a working set does.
func likelyColumns(data sample, count int) []int32 {
	_, cols := data.matrix().Dims()
	taken, random := make([]bool, cols), synth.Rand(1)
	var chosen []int32
	for draws := 0; len(chosen) < count; draws++ {
		j := random.IntN(cols)
		if data.sparse != nil && draws < 10*count {
			j = int(data.sparse.Indices[random.IntN(data.sparse.NNZ())])
		}
		if !taken[j] {
			taken[j], chosen = true, append(chosen, int32(j))
		}
	}
	slices.Sort(chosen)
	return chosen
}

// timeVectors times the kernels that do not touch the matrix.
func (w *stopwatch) timeVectors(n int) {
	d, err := w.card.Load(synth.Uniform(synth.Rand(1), n, n, 0, synth.Ones), false)
	if err != nil {
		w.err = errors.Join(w.err, err)
		return
	}
	defer d.Close()
	w.d = d
	row := func(name string, vectors int, operation func()) {
		w.row(fmt.Sprint(n, " entries"), name, 8*n*vectors, operation)
	}
	cols, rows := d.Cols(), d.Rows()
	x, g, ones, to, next := randomVector(cols), randomVector(cols), filledVector(cols, 1), cols.New(), cols.New()
	z, slopes, curvatures := randomVector(rows), rows.New(), rows.New()
	fit := &compute.Fit{Loss: objective.Loss{Kind: objective.Logistic}, Targets: filledVector(rows, 1), Scale: 1}
	var value float64
	row("a·x + b·y", 3, func() { cols.Combine(to, 2, x, 3, ones) })
	row("inner product", 2, func() { cols.Dot(x, g, &value) })
	row("logistic loss", 4, func() { d.Evaluate(fit, compute.Mix{Y: z}, slopes, curvatures, &value) })
	row("its conjugate", 2, func() { d.FitConjugate(fit, slopes, new(1.0), new(compute.ConjugateSums)) })

	l1 := slices.Repeat([]float64{0.1}, n)
	step := func() {
		d.ProxStep(&compute.Step{Y: x, Gradient: g, Size: 0.1, To: to, Next: next}, new(compute.StepSums))
	}
	d.SetPenalty(&objective.Penalty{Features: n, L1: l1})
	row("l1 prox step", 4, step)
	thin, sums := make([]compute.Cols, 16), make([]float64, compute.Triangle(16))
	for k := range thin {
		thin[k] = randomVector(cols)
	}
	row("16 inner products", 17, func() { d.Dots(sums, thin, x, 0) })
	row("the prox's Jacobian on 16 vectors", 17, func() { d.ProxJacobian(sums, thin, x, 0.1) })
	ranking := &compute.Ranking{X: cols.New(), Gradient: g, Squares: ones, Best: make([]compute.Candidate, 1000)}
	row("ranking", 3, func() { d.Rank(ranking, new(compute.RankSums)) })
	for _, size := range []int{10, n / 2} {
		d.SetPenalty(&objective.Penalty{Features: n, Groups: groupsOf(n, size)})
		row(fmt.Sprint("group prox step, groups of ", size), 5, step)
	}
}

// timeFactor times a Cholesky factor's kernels.
func (w *stopwatch) timeFactor(order int) {
	d, err := w.card.Load(synth.Dense(synth.Rand(1), 1, 1, synth.Ones), false)
	if err != nil {
		w.err = errors.Join(w.err, err)
		return
	}
	defer d.Close()
	w.d = d
	f, name, bytes := d.Factorer().NewFactor(), fmt.Sprint("order ", order), 8*compute.Triangle(order)
	fill := func(dst []float64, row int) {
		for j := range dst {
			dst[j] = 0.5
		}
		dst[row] = 1
	}
	w.row(name, "a Cholesky factorisation", 2*bytes, func() { f.Reset(); f.Grow(order, fill) })
	f.Grow(order, fill)
	w.row(name, "dropping a middle row, and adding one", 2*bytes, func() { f.Remove([]int{order / 2}); f.Grow(order, fill) })
	w.row(name, "a solve", 2*bytes, func() { f.Solve(make([]float64, order)) })
}

// timeCalls times the least work that the host can ask for, by the host's clock.
func (w *stopwatch) timeCalls() {
	const runs = 200
	d, err := w.card.Load(synth.Dense(synth.Rand(1), 1, 1, synth.Ones), false)
	if err != nil {
		w.err = errors.Join(w.err, err)
		return
	}
	defer d.Close()
	x, sum := d.Cols().New(), 0.0
	for _, waits := range []bool{false, true} {
		name, began := "a launch", time.Now()
		for run := range runs {
			if !waits && run < runs-1 {
				d.Cols().Fill(x, 1)
				continue
			}
			d.Cols().Dot(x, x, &sum)
			_, err = d.Wait(false)
		}
		if waits {
			name += " and a wait for its result"
		}
		printRow("1 entry", name, figure(1000*time.Since(began).Seconds()/runs), "", "by the host's clock")
	}
	w.err = errors.Join(w.err, err)
}

func groupsOf(n, size int) *objective.Groups {
	g := &objective.Groups{Offsets: []int32{0}, Members: make([]int32, n), Scales: slices.Repeat([]float64{1}, n)}
	for j := range n {
		if g.Members[j] = int32(j); (j+1)%size == 0 || j == n-1 {
			g.Offsets, g.Weights = append(g.Offsets, int32(j+1)), append(g.Weights, 0.1)
		}
	}
	return g
}
