// Package devicetest is the conformance suite that every back end passes. It
// compares each Device operation with plain loops. It does not use package
// testing, so that a command can run it on a user's hardware.
package devicetest

import (
	"fmt"
	"math"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// Check is one independent part of the suite. Run reports the first difference.
type Check struct {
	Name string
	Run  func(compute.Backend) error
}

// Checks returns the suite. Its matrices are small enough for a simulated GPU.
func Checks() []Check {
	var checks []Check
	for k, s := range shapes() {
		checks = append(checks, check("products/"+s.name, s.matrix, k%2 == 0, products))
		if s.matrix.Cols < gramLimit {
			checks = append(checks, check("curvature/"+s.name, s.matrix, k%2 == 1, curvature))
		}
		if s.selected {
			checks = append(checks, check("select/"+s.name, s.matrix, k%2 == 0, selection))
		}
	}
	for k, s := range denseShapes() {
		for i, body := range []func(*trial){products, curvature, selection, newtonSteps} {
			name := []string{"products/", "curvature/", "select/", "newton/"}[i]
			checks = append(checks, checkLoaded(name+s.name, loadDense, s.matrix, (k+i+k/4)%2 == 0, body))
		}
	}
	for _, n := range []int{0, 1, 31, 32, 33, 255, 256, 257, 1023, 1024, 1025} {
		checks = append(checks, check(fmt.Sprint("lengths/", n), blank(n, n), false, lengths))
	}
	for kind := range objective.Kinds {
		l := loss(kind)
		if body := func(t *trial) { fits(t, l) }; l.Classes() > 1 {
			checks = append(checks, check("loss/"+l.Name(), blank(263, 1), false, widened(l.Classes(), true, body)))
		} else {
			checks = append(checks, check("loss/"+l.Name(), blank(263, 1), false, body))
		}
	}
	checks = append(checks, outputChecks()...)
	checks = append(checks, stackChecks()...)
	checks = append(checks, scoreChecks()...)
	checks = append(checks, ascentChecks()...)
	checks = append(checks, lowRankChecks()...)
	checks = append(checks, riskChecks()...)
	for k, kind := range penaltyKinds {
		checks = append(checks, check("penalty/"+kind.name, blank(1, 70+200*(k%2)), k%3 != 1, func(t *trial) { steps(t, kind) }))
	}
	sample := synth.PowerLaw(synth.Rand(2), 300, 40, 6, synth.Normal)
	return append(checks,
		check("gram/wide", synth.Uniform(synth.Rand(3), 9, 1100, 40, synth.Normal), true, wideGram),
		check("gram/largest", synth.Uniform(synth.Rand(3), 9, compute.MaxGram-1, 40, synth.Normal), true, largestGram),
		check("newton/intercept", sample, true, newtonSteps),
		check("newton/wide", synth.Uniform(synth.Rand(5), 40, 700, 30, synth.Normal), false, newtonSteps),
		check("search/many rows", blank(5000, 3), false, searches),
		check("rank/many columns", blank(1, 9000), true, func(t *trial) { ranks(t, t.penalty(penaltyKind{l1: true}), false) }),
		check("scales/many columns", blank(1, 5000), true, scales),
		check("factor/definite", blank(1, 1), false, func(t *trial) { factors(t, 200, 30, 0.1, tolerance) }),
		check("factor/singular", blank(1, 1), false, func(t *trial) { factors(t, 140, 20, 0, 1e-7) }),
		check("row gram/sparse", synth.PowerLaw(synth.Rand(7), 70, 900, 40, synth.Normal), true, rowGram),
		checkLoaded("row gram/dense", loadDense, synth.Dense(synth.Rand(7), 70, 600, synth.Counts), true, rowGram),
		check("pending", sample, false, pending),
		repeatable(sample))
}

// Large returns checks of every operation on one matrix, for sizes at which a
// back end changes its ways.
func Large(a *csr.Matrix) []Check {
	return []Check{
		check("products", a, true, products),
		check("curvature", a, true, curvature),
		check("select", a, false, selection),
		check("vectors", a, true, lengths),
		check("ascent", a, true, ascents),
		repeatable(a),
	}
}

// gramLimit keeps the checks of Gram matrices light.
const gramLimit = 300

func check(name string, a *csr.Matrix, intercept bool, body func(*trial)) Check {
	return checkLoaded(name, compute.Backend.Load, a, intercept, body)
}

func checkLoaded(name string, load loader, a *csr.Matrix, intercept bool, body func(*trial)) Check {
	return Check{name, func(b compute.Backend) error {
		_, err := run(b, load, a, intercept, body)
		return err
	}}
}

// repeatable makes the same calls on two Devices.
func repeatable(a *csr.Matrix) Check {
	body := func(t *trial) {
		products(t)
		curvature(t)
		lengths(t)
		ascents(t)
	}
	return Check{"same bits", func(b compute.Backend) error {
		first, err := run(b, compute.Backend.Load, a, true, body)
		if err != nil {
			return err
		}
		second, err := run(b, compute.Backend.Load, a, true, body)
		if err == nil && first != second {
			return fmt.Errorf("the same calls gave different bits: digests %x and %x", first, second)
		}
		return err
	}}
}

// lengths runs each kind of pass over vectors once.
func lengths(t *trial) {
	arithmetic(t, t.rows)
	arithmetic(t, t.cols)
	intercepts(t)
	entrywise(t, t.rows)
	entrywise(t, t.cols)
	balance(t)
	subsample(t)
	mask(t)
	scales(t)
	scalings(t)
	octaves(t)
	newFit(t, loss(objective.Logistic), true, 0).check()
	step(t, t.penalty(penaltyKind{l1: true, l2: true}), true)
}

type shape struct {
	name     string
	matrix   *csr.Matrix
	selected bool
}

func blank(rows, cols int) *csr.Matrix {
	return &csr.Matrix{Rows: rows, Cols: cols, Offsets: make([]int64, rows+1)}
}

// denseShapes has each type that a dense matrix is stored in.
func denseShapes() (all []shape) {
	r := synth.Rand(6)
	for _, kind := range []struct {
		name  string
		round func(float64) float64
	}{
		{"doubles", func(v float64) float64 { return v }},
		{"singles", func(v float64) float64 { return float64(float32(v)) }},
		{"pixels", func(v float64) float64 { return min(255, 1+math.Floor(80*math.Abs(v))) / 255 }},
	} {
		for _, size := range [][2]int{{1, 1}, {300, 7}, {9, 131}, {70, 67}} {
			a := synth.Pattern(r, size[0], size[1], synth.Normal, func(i, j int) bool { return i+j == 0 || r.IntN(5) > 0 })
			for k, v := range a.Values {
				a.Values[k] = kind.round(v)
			}
			all = append(all, shape{name: fmt.Sprintf("%s %dx%d", kind.name, size[0], size[1]), matrix: a})
		}
	}
	return all
}

func shapes() []shape {
	r := synth.Rand(1)
	pattern := func(rows, cols int, has func(i, j int) bool) *csr.Matrix {
		return synth.Pattern(r, rows, cols, synth.Normal, has)
	}
	all := []shape{
		{"no rows", blank(0, 5), true},
		{"nothing", blank(0, 0), false},
		{"no columns", blank(5, 0), true},
		{"no entries", blank(7, 6), true},
		{"one entry", synth.Dense(r, 1, 1, synth.Normal), false},
		{"empty rows and columns", pattern(90, 45, func(i, j int) bool { return i%3 == 1 && j%4 == 2 && r.IntN(2) == 0 }), true},
		{"one huge row", pattern(9, 4500, func(i, j int) bool { return i == 4 || r.IntN(900) == 0 }), true},
		{"one huge column", pattern(4500, 9, func(i, j int) bool { return j == 4 || r.IntN(900) == 0 }), true},
		{"every length", pattern(70, 70, func(i, j int) bool { return j < i }), false},
		{"dense tall", synth.Dense(r, 131, 13, synth.Normal), true},
		{"dense wide", synth.Dense(r, 7, 130, synth.Counts), true},
		{"dense ones", synth.Dense(r, 10, 6, synth.Ones), true},
		{"ones", synth.Uniform(r, 200, 60, 5, synth.Ones), true},
		{"equal values", synth.Uniform(r, 50, 90, 7, synth.Constant(-0.3)), true},
		{"counts", synth.PowerLaw(r, 150, 280, 12, synth.Counts), true},
	}
	for _, n := range []int{32, 256, 1024} {
		for _, size := range [][2]int{{n - 1, n + 1}, {n, n}, {n + 1, n - 1}} {
			all = append(all, shape{fmt.Sprintf("%dx%d", size[0], size[1]), synth.PowerLaw(r, size[0], size[1], 3, synth.Normal), false})
		}
	}
	return all
}
