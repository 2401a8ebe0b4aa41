// Package screen carries the certificates of fits on some columns over to all the columns of a file.
//
// A fit's bound is −f*(u) − h*(−Aᵀu) for its dual point u. A column that was left out adds nothing to h* if
// |aⱼᵀu| is within its l1 threshold. Where that holds for all of them, the bound is also the whole problem's.
// One pass checks many dual points, and keeps the columns that come nearest to their thresholds for the next fits.
package screen

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
)

var inf = math.Inf(1)

// Term is what the penalty does to a column: its threshold is l1 times the Weight.
type Term struct{ Weight, Lower, Upper float64 }

// heldAtZero reports whether a large enough l1 would.
func (t Term) heldAtZero() bool { return t.Weight > 0 && t.Lower <= 0 && t.Upper >= 0 }

// Screen has the kept columns of a matrix. All ranks make the same calls, and keep the same columns.
type Screen struct {
	Matrix      *stream.Matrix
	Team        compute.Team
	Terms       func(column int) Term
	Standardize bool
	// Room is the bytes that each rank may keep. A column takes ColumnBytes besides its entries, and
	// Expands says that those are also put in rows, for a card.
	Room, ColumnBytes float64
	Expands           bool
	// Card is nil on a CPU.
	Card compute.Card

	// Kept is the matrix of the Columns.
	Kept    *stream.Matrix
	Columns []int32
	// Sample numbers the weights of the fits that are being recorded. That of all rows is 0.
	Sample int

	round
	// leaders had the largest products with the first dual points, and so decide the largest useful l1.
	leaders    map[int32]bool
	footprints []float64 // of the Columns
	// deviations has, for each sample that has been measured, no more than each column's.
	deviations [][]float32
	// horizon is the largest l1 at which a column that was left out seemed about to enter.
	horizon float64
	// idle counts the passes in a row that proved nothing.
	idle int
}

// round is what has been recorded since the last pass.
type round struct {
	// vectors has room for width dual points side by side, of which the lanes are filled.
	vectors []float64
	width   int
	lanes   []lane
	// shares has those of each sample that is still to be measured.
	shares map[int][]float64
	// support has the first point at which each column is used.
	support map[int32]int
}

type lane struct {
	point, sample int
	l1            float64
}

// Begin keeps the columns that no l1 holds at 0, and reports whether those fit. If there
// are none, an empty column stands in for the first, since a session needs one.
func (s *Screen) Begin(pool *parallel.Pool) (fits bool, err error) {
	rows, cols := s.Matrix.Dims()
	for j := range cols {
		if !s.Terms(j).heldAtZero() {
			s.Columns = append(s.Columns, int32(j))
		}
	}
	if s.Columns == nil {
		s.Columns, s.Kept = []int32{0}, stream.Join(rows, make([]stream.Column, 1))
	} else {
		s.Kept, err = s.Matrix.Select(s.Columns).Hold(pool, s.Room-s.ColumnBytes*float64(len(s.Columns)))
	}
	lacks := []float64{float64(simd.OneIf(s.Kept == nil))}
	s.Team.Max(lacks)
	if lacks[0] == 0 {
		s.Kept.Meter = s.Matrix.Meter
	}
	return lacks[0] == 0, err
}

// Expect begins a round with at most so many dual points, each output of a fit counting as one.
func (s *Screen) Expect(width int) {
	rows, _ := s.Matrix.Dims()
	width = stream.Padded(width)
	s.round, s.Sample = round{vectors: hugepage.Make[float64](rows*width, rows*width), width: width, shares: map[int][]float64{}, support: map[int32]int{}}, 0
}

// Favour has the next pass keep the columns of some entries of a matrix x.
func (s *Screen) Favour(entries []int, outputs int) {
	for _, at := range entries {
		s.support[int32(at/outputs)] = 0
	}
}

// A Fit is a solution on the kept columns.
type Fit struct {
	// Point is its place on the round's path.
	Point, Outputs int
	L1             float64
	// Slopes is its dual point, row by row, and Share a row's share of its weights.
	Slopes []float64
	Share  func(row int) float64
	// Support lists its entries that are not 0.
	Support []int
}

// Record takes a fit. It reports whether the next point of a path is still likely to be proved.
func (s *Screen) Record(f Fit) (promising bool) {
	// The slopes shrink along a path, so columns enter later than they seemed to.
	const delay, fewestPoints = 0.7, 3
	rows, _ := s.Matrix.Dims()
	for i := range rows {
		copy(s.vectors[i*s.width+len(s.lanes):], f.Slopes[i*f.Outputs:][:f.Outputs])
	}
	s.lanes = append(s.lanes, slices.Repeat([]lane{{f.Point, s.Sample, f.L1}}, f.Outputs)...)
	if measured := s.Sample < len(s.deviations) && s.deviations[s.Sample] != nil; s.Standardize && !measured && s.shares[s.Sample] == nil {
		s.shares[s.Sample] = make([]float64, rows)
		for i := range rows {
			s.shares[s.Sample][i] = f.Share(i)
		}
	}
	for _, at := range f.Support {
		if first, used := s.support[s.Columns[at/f.Outputs]]; !used || f.Point < first {
			s.support[s.Columns[at/f.Outputs]] = f.Point
		}
	}
	return s.Sample > 0 || f.Point+1 < fewestPoints || f.L1 >= delay*s.horizon
}

// A Verdict is what a pass has found.
type Verdict struct {
	// Proved counts the points before the first that a column left out would change.
	Proved, Points int
	// Entering counts such columns at that point.
	Entering int
	// Halted says that the pass was not completed, and Outgrown that the columns which are needed do not fit.
	Halted, Outgrown, first bool
	kept                    int
}

func (v Verdict) String() string {
	switch {
	case v.Halted:
		return "the time was up, or the solve was interrupted"
	case v.first:
		return fmt.Sprintf("it chose %d columns to keep", v.kept)
	case v.Proved == v.Points:
		return "no other column would enter"
	}
	return fmt.Sprintf("it proved %d of %d points, and %d columns would enter at the next", v.Proved, v.Points, v.Entering)
}

// Check makes a pass, and replaces the kept columns. If any but the first is halted, there are none left.
func (s *Screen) Check(pool *parallel.Pool, halted func() bool) (Verdict, error) {
	const mostIdle = 20
	c := newChooser(s)
	scan := stream.Scan{Vectors: s.packVectors(), Width: stream.Padded(len(s.lanes)), Sum: s.Team.Sum, Halted: halted, Keep: c.consider}
	scan.Weights, scan.Samples, scan.Padding = c.weights(), stream.Padded(len(c.measuring)), scan.Width-len(s.lanes)
	if s.Card != nil {
		scan.Offload = s.Card.Multiplier
	}
	workers := []float64{-float64(s.Matrix.Workers(pool))}
	s.Team.Max(workers)
	scan.Workers = int(-workers[0])
	if c.records == nil {
		s.Kept = nil // which frees their memory for the next ones
	}
	complete, err := s.Matrix.Scan(pool, scan)
	s.vectors = nil
	if !complete {
		return Verdict{Halted: true}, err
	}
	v := c.verdict()
	s.idle++
	if v.Proved > 0 || v.first {
		s.idle = 0
	}
	v.Outgrown = v.Outgrown || s.idle > mostIdle
	c.install()
	return v, nil
}

// packVectors closes the gaps that a round leaves if it ends early.
func (s *Screen) packVectors() []float64 {
	rows, filled := len(s.vectors)/s.width, stream.Padded(len(s.lanes))
	for i := 1; filled < s.width && i < rows; i++ {
		copy(s.vectors[i*filled:], s.vectors[i*s.width:][:filled])
	}
	return s.vectors[:rows*filled]
}
