// Package ascent takes the passes of dual coordinate ascent on the host's threads. It
// is compute.Ascent on plain slices, and that interface documents the methods.
package ascent

import (
	"math"
	"math/rand/v2"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Matrix is rows that several threads can visit at once.
type Matrix interface {
	// DotRow may be told which rows are coming after i.
	DotRow(i int, x []float64, coming []int32) float64
	AddRow(dst []float64, factor float64, i int)
}

// sparseVisits is a Matrix whose rows differ in length, and whose columns can be damped.
type sparseVisits interface {
	RowLength(i int) int
	// AddDampedRow adds factor·dampingⱼaᵢⱼ to each dstⱼ.
	AddDampedRow(dst []float64, factor float64, i int, damping []float64)
}

// Sparse is what a Matrix offers if it is stored sparse.
type Sparse interface {
	sparseVisits
	// DampedSquare returns Σⱼ dampingⱼaᵢⱼ², where nil is ones.
	DampedSquare(i int, damping []float64) float64
	// AppendRow appends the column and the value of each entry.
	AppendRow(dst []float64, i int) []float64
}

// Problem is a compute.AscentStart, with the rows. Weights, Offsets and U may be nil.
type Problem struct {
	Matrix                    Matrix
	Shape                     compute.Shape
	Loss                      objective.Loss
	Targets, Weights, Offsets []float64
	Scale, L2                 float64
	U, X                      []float64
	Pool                      *parallel.Pool
	Team                      compute.Team
}

// Steps is a compute.AscentSteps.
type Steps struct {
	Beyond, Lean, Image []float64
	Intercept, Share    float64
}

// Run is an ascent under way.
type Run struct {
	Problem
	Steps
	rota
	sparse  Sparse    // the Matrix, or nil for dense rows
	factors []float64 // nil unless a column is damped
	damped  []dampedColumn
	held    []heldColumn

	// The weighted losses as last visited, and ‖x‖², are kept up row by row: to sum
	// them after a pass would drive x out of the cache.
	loss, square float64

	// The steps so far of this pass. Its move along the Lean reaches x only at the end.
	whole  walker
	blocks []walker
	packet []float64 // a batch's move of each feature, and its sums
	begun  bool

	before, partSums, guestPacket, allGuests []float64 // scratch
	guests                                   rota
	meetings                                 uint64 // with guests
}

type row struct {
	objective.Ascent
	offset, weight, slope float64
	square, sigma         float64 // of its norm, and the length of its step
	lean                  float64 // its entry of the Image
	loss                  float64 // weighted, as the last visit estimated it
}

// A dampedColumn has a factor of 1/(1 + excess).
type dampedColumn struct {
	index  int
	excess float64
}

// A heldColumn may have a part of its value in Beyond.
type heldColumn struct {
	index         int
	factor, start float64
}

// New starts a run.
func New(p Problem) *Run {
	r := &Run{Problem: p, rota: newRota(p.Matrix, p.Shape, rand.New(rand.NewPCG(5, 6)))}
	r.sparse, _ = p.Matrix.(Sparse)
	for i := range r.rows {
		row := &r.rows[i]
		row.weight = p.Scale * entry(p.Weights, i, 1)
		if row.weight != 0 {
			row.offset, row.slope = entry(p.Offsets, i, 0), entry(p.U, i, 0)/row.weight
			row.Ascent, _ = p.Loss.Ascent(p.Targets[i])
			r.order = append(r.order, int32(i))
		}
	}
	if blocks := threadsAtOnce(p.Pool, p.Matrix, p.Shape); blocks > 1 || p.Team != nil {
		r.makeBlocks(blocks)
	}
	return r
}

func entry(v []float64, i int, absent float64) float64 {
	if v == nil {
		return absent
	}
	return v[i]
}

// Damp returns this process's part of the mean square.
func (r *Run) Damp(factors []float64) (meanSquare float64) {
	r.factors, r.damped = nil, r.damped[:0]
	for j, factor := range factors {
		if factor < 1 {
			r.factors, r.damped = factors, append(r.damped, dampedColumn{j, 1/factor - 1})
		}
	}
	r.inParts(len(r.order), func(_, from, to int) {
		var entries []float64
		for _, i := range r.order[from:to] {
			if r.sparse != nil {
				r.rows[i].square = r.sparse.DampedSquare(int(i), r.factors)
				continue
			}
			clear(parallel.Resize(&entries, len(r.X)))
			r.Matrix.AddRow(entries, 1, int(i))
			r.rows[i].square = simd.Dot(entries, entries)
		}
	})
	for i := range r.rows {
		meanSquare += r.rows[i].weight * r.rows[i].square
	}
	r.square = simd.Dot(r.X, r.X)
	return meanSquare
}

// SetSteps sizes the rows' steps, and lists the columns that a pass must recentre.
func (r *Run) SetSteps(s Steps) {
	r.Steps, r.held = s, r.held[:0]
	for _, i := range r.order {
		row := &r.rows[i]
		row.lean = entry(s.Image, int(i), 0)
		row.sigma = compute.OverRelaxation / max(row.weight*r.ownSquare(row)/r.L2, compute.EmptyRow)
	}
	for j, beyond := range s.Beyond {
		if factor := entry(r.factors, j, 1); factor < 1 || beyond != 0 && s.Lean == nil {
			r.held = append(r.held, heldColumn{index: j, factor: factor})
		}
	}
}

// ownSquare is aᵀ·M·a.
func (r *Run) ownSquare(row *row) float64 {
	return row.square + r.Intercept - r.Share*row.lean*row.lean
}

// Pass takes one.
func (r *Run) Pass(p *compute.Pass) compute.PassSums {
	r.recentre()
	r.whole = walker{x: r.X, intercept: p.Intercept, leaning: p.Leaning}
	if r.Team != nil && !r.begun {
		r.batch(nil, nil)
	}
	r.begun = true
	due, length := r.drawOrder(), 1.0
	if r.blocks == nil || r.Team == nil && len(due) < fewestShared*len(r.blocks)*p.Batches {
		r.walk(&r.whole, &r.rota, due, r.gains)
	} else {
		length = r.inBatches(due, p.Batches)
	}
	gap := r.whole.sums[compute.BatchGap]
	if p.Revisit {
		r.revisit(due)
	}
	sums := &r.whole.sums
	r.loss += sums[compute.BatchLoss]
	r.square += r.whole.growth
	leaning := p.Leaning - r.Share*sums[compute.BatchAlong]
	drag := r.release(leaning)
	return compute.PassSums{Loss: r.loss, Gap: gap, Square: r.square, Drag: drag, Total: sums[compute.BatchTotal], Leaning: leaning, Length: length}
}

// recentre moves into x what lies beyond it. With a Lean, every column has such a part.
func (r *Run) recentre() {
	r.inParts(len(r.held), func(_, from, to int) {
		for k := from; k < to; k++ {
			c := &r.held[k]
			c.start = r.X[c.index]
			r.X[c.index] += c.factor * r.Beyond[c.index]
			r.Beyond[c.index] = 0
		}
	})
	if r.Lean != nil {
		r.inParts(len(r.X), func(_, from, to int) { simd.Combine(r.X[from:to], 1, r.X[from:to], 1, r.Beyond[from:to]) })
	}
}

// release completes x and Beyond after a pass, and returns the drag.
func (r *Run) release(leaning float64) (drag float64) {
	if r.Lean != nil {
		r.inParts(len(r.X), func(_, from, to int) { simd.Scale(r.Beyond[from:to], -leaning, r.Lean[from:to]) })
	}
	drag = r.sumParts(len(r.held), func(from, to int) (sum float64) {
		for _, c := range r.held[from:to] {
			r.Beyond[c.index] += (1/c.factor - 1) * (r.X[c.index] - c.start)
			sum += r.Beyond[c.index] * r.Beyond[c.index]
		}
		return sum
	})
	if r.Lean == nil {
		return drag
	}
	return r.sumParts(len(r.X), func(from, to int) float64 {
		simd.Combine(r.X[from:to], 1, r.X[from:to], leaning, r.Lean[from:to])
		return simd.Dot(r.Beyond[from:to], r.Beyond[from:to])
	})
}

// Slopes sets the weighted slopes.
func (r *Run) Slopes(dst []float64) {
	for i := range r.rows {
		dst[i] = r.rows[i].weight * r.rows[i].slope
	}
	r.square = simd.Dot(r.X, r.X)
}

// Yields sets them, and aligned unless it is nil.
func (r *Run) Yields(yields, aligned []float64, loose bool) (sums compute.YieldSums) {
	clear(yields)
	clear(aligned)
	for _, i := range r.order {
		row := &r.rows[i]
		rigidity := row.Rigidity(row.slope)
		if loose {
			rigidity = row.LeastRigidity()
		}
		rigidity *= r.L2 / row.weight
		if yield := 1 / (row.square + rigidity); yield > 0 && row.square > 0 {
			yields[i], sums.Free, sums.Rigid = yield, sums.Free+1, sums.Rigid+yield*rigidity
			if aligned != nil {
				aligned[i] = yield * math.Sqrt(row.square)
			}
		}
	}
	return sums
}

// Factors replaces curvatures by their factors, and returns the sum of their products.
func Factors(curvatures []float64, d compute.Damping) (resistance float64) {
	var tight, claims float64
	for _, c := range curvatures {
		own, claim := d.Split(c)
		tight, claims = tight+own, claims+claim
	}
	for j, c := range curvatures {
		curvatures[j] = d.Factor(c, tight, claims)
		resistance += curvatures[j] * c
	}
	return resistance
}
