package shard

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// device is a member's Device, completed across the team. It spells out every
// operation, so that one added to the interface cannot pass through unsummed.
// A member whose device has failed still joins each exchange.
type device struct {
	local compute.Device
	*ledger
	outputs int
	shape   compute.Shape
	costs   compute.Costs
	cols    colSpace
	rows    rowSpace
	probe   compute.LineSums
	// stopped says that member 0's run of conjugate gradients has.
	stopped bool

	ascent        compute.AscentTraits
	revisitsAlike bool
}

// A model of an exchange, in nanoseconds: its latency, and each number in it.
const latency, perNumber = 5000, 2

func newDevice(local compute.Device, l *ledger, outputs int) *device {
	own, c := local.Shape(), local.Costs()
	sizes := []float64{float64(own.Rows), float64(own.NNZ)}
	l.team.Sum(sizes)
	times := []float64{c.Product, c.Iteration, c.Gram, c.EqualGram, c.RoughGram, c.Wait, c.Flop, c.Call, c.Entry}
	l.team.Max(times)
	n := float64(local.Cols().Len())
	vector, square := latency+perNumber*n, latency+perNumber*n*n
	traits, alike := teamTraits(l.team, local.AscentTraits(), vector)
	return &device{
		local: local, ledger: l, outputs: outputs, ascent: traits, revisitsAlike: alike,
		shape: compute.Shape{Rows: int(sizes[0]), Cols: own.Cols, NNZ: int64(sizes[1])},
		costs: compute.Costs{
			Product: times[0] + vector/2, Iteration: times[1] + vector, Gram: times[2] + square, EqualGram: times[3] + square,
			RoughGram: times[4] + square, Wait: times[5] + latency, Flop: times[6], Call: times[7], Entry: times[8], Threads: c.Threads,
		},
		cols: colSpace{local.Cols(), l},
		rows: rowSpace{local.Rows(), l},
	}
}

func (d *device) Shape() compute.Shape              { return d.shape }
func (d *device) Costs() compute.Costs              { return d.costs }
func (d *device) Cols() compute.Space[compute.Cols] { return &d.cols }
func (d *device) Rows() compute.Space[compute.Rows] { return &d.rows }
func (d *device) Close() error                      { return d.local.Close() }

// Scorer is nil, since the members' predictions meet on their hosts.
func (d *device) Scorer() compute.Scorer { return nil }

// These need nothing from the other members.

func (d *device) Factorer() compute.Factorer                   { return d.local.Factorer() }
func (d *device) SetCentre(centre compute.Cols)                { d.local.SetCentre(centre) }
func (d *device) Repeat(dst, ofParent compute.Cols)            { d.local.Repeat(dst, ofParent) }
func (d *device) SetIntercepts(dst compute.Cols, v []float64)  { d.local.SetIntercepts(dst, v) }
func (d *device) SetMetric(metric compute.Cols)                { d.local.SetMetric(metric) }
func (d *device) SetPenalty(h *objective.Penalty)              { d.local.SetPenalty(h) }
func (d *device) Standardize(deviations compute.Cols)          { d.local.Standardize(deviations) }
func (d *device) SetStrength(s objective.Strength)             { d.local.SetStrength(s) }
func (d *device) SetCurvature(c compute.Rows)                  { d.local.SetCurvature(c) }
func (d *device) Mul(dst compute.Rows, x compute.Cols)         { d.local.Mul(dst, x) }
func (d *device) Subsample(dst, c compute.Rows, least float64) { d.local.Subsample(dst, c, least) }
func (d *device) Leeway(f *compute.Fit, dst, u compute.Rows)   { d.local.Leeway(f, dst, u) }
func (d *device) Gather(dst, ofParent compute.Cols)            { d.local.Gather(dst, ofParent) }
func (d *device) Scatter(ofParent, src compute.Cols)           { d.local.Scatter(ofParent, src) }

func (d *device) ShiftSlopes(f *compute.Fit, u, leeway, dz compute.Rows) {
	d.local.ShiftSlopes(f, u, leeway, dz)
}

func (d *device) Mask(dst, weights, labels compute.Rows, label float64, inside bool) {
	d.local.Mask(dst, weights, labels, label, inside)
}

// These sum a vector over the team.

func (d *device) MulT(dst compute.Cols, y compute.Rows) {
	d.local.MulT(dst, y)
	d.cols.sum(dst)
}

func (d *device) MulHessian(dst, x compute.Cols) {
	d.local.MulHessian(dst, x)
	d.cols.sum(dst)
}

func (d *device) MulCG(cg *compute.CG, state *compute.CGState) {
	// Members that round differently may not stop at the same iteration, and must
	// still join the same exchanges. So member 0's flag travels with the vector.
	if !d.stopped {
		d.local.MulCG(cg, state)
		d.finishLocally()
		d.stopped = d.cols.sumWithFlag(cg.Image, state.Stopped != 0)
	}
}

func (d *device) Moments(first, second compute.Cols) {
	d.local.Moments(first, second)
	if first != 0 {
		d.cols.sum(first)
	}
	d.cols.sum(second)
}

func (d *device) Diagonal(dst, squares compute.Cols) {
	d.local.Diagonal(dst, squares)
	d.cols.sum(dst)
}

func (d *device) Gram(dst []float64, rows []int32, rough bool) {
	d.local.Gram(dst, rows, rough)
	d.sumGram(dst, rows, d.cols.Len())
}

func (d *device) OutputGram(dst []float64, output int, least float64, rows []int32, rough bool) {
	d.local.OutputGram(dst, output, least, rows, rough)
	d.sumGram(dst, rows, d.cols.Len()/d.outputs)
}

func (d *device) sumGram(dst []float64, rows []int32, n int) {
	d.finishLocally()
	if rows != nil {
		d.team.Sum(dst[:len(rows)*n])
		return
	}
	d.team.Sum(dst[:n*n])
	// An all-reduce may add an entry and its mirror image in different orders.
	for i := range n {
		for j := range i {
			dst[i*n+j] = dst[j*n+i]
		}
	}
}

// These have sums over the rows.

func (d *device) Evaluate(f *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	d.local.Evaluate(f, z, slopes, curvatures, value)
	d.overRows(value)
}

func (d *device) Trim(f *compute.Fit, z compute.Rows, limit float64, sums *compute.TrimSums) {
	d.local.Trim(f, z, limit, sums)
	d.overRows(&sums.Value, &sums.Dropped)
}

func (d *device) Probe(f *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	d.local.Probe(f, z, dz, t, sums)
	d.overRows(&sums.Value, &sums.Slope, &sums.Curvature)
}

func (d *device) Advance(f *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	d.local.Advance(f, s, sums)
	d.overRows(&sums.Value, &sums.Bend)
}

func (d *device) SumSigns(u compute.Rows, sums *compute.SignSums) {
	d.local.SumSigns(u, sums)
	d.overRows(&sums.Positive, &sums.Negative)
}

func (d *device) Balance(dst, u compute.Rows, sums *compute.SignSums) {
	d.require(&sums.Positive)
	d.local.Balance(dst, u, sums)
}

func (d *device) FitConjugate(f *compute.Fit, u compute.Rows, scale *float64, sums *compute.ConjugateSums) {
	d.require(scale)
	d.local.FitConjugate(f, u, scale, sums)
	d.overRows(&sums.Value, &sums.Magnitude)
}

// Search takes an exchange for each trial, so it never gives up.
func (d *device) Search(f *compute.Fit, s *compute.Segment, line *compute.Line, sums *compute.SearchSums) {
	d.Probe(f, s.Z, s.Image, min(1, s.Limit), &d.probe) // the first trial travels with the line
	d.settle(false)
	first := true
	*sums = linesearch.Along(s, *line, func(length float64) compute.LineSums {
		if !first {
			d.Probe(f, s.Z, s.Image, length, &d.probe)
			d.settle(false)
		}
		first = false
		return d.probe
	})
}

func (d *device) Move(s *compute.Segment, length *float64) {
	d.require(length)
	d.local.Move(s, length)
}

// These have sums over the columns.

func (d *device) Offsets(dst []float64, x compute.Cols) {
	d.local.Offsets(dst, x)
	for k := range d.outputs {
		d.overCols(&dst[k])
	}
}

// PenaltyValue makes the members' copies of x equal, since they then take its image.
func (d *device) PenaltyValue(x compute.Cols, value, quadratic *float64) {
	d.cols.agree(x)
	d.local.PenaltyValue(x, value, quadratic)
	d.overCols(value, quadratic)
}

func (d *device) ProxStep(s *compute.Step, sums *compute.StepSums) {
	d.local.ProxStep(s, sums)
	d.overCols(&sums.Penalty, &sums.Slope, &sums.DD, &sums.DE, &sums.DC, &sums.EE, &sums.EC, &sums.CC)
}

func (d *device) PenaltyConjugate(g, x compute.Cols, scale *float64, multiplier float64, sums *objective.DualSums) {
	d.require(scale)
	d.local.PenaltyConjugate(g, x, scale, multiplier, sums)
	d.overCols(&sums.Value, &sums.Spent, &sums.Ratio, &sums.Shrink)
}

func (d *device) Subgradient(descent, x, g, squares compute.Cols, sums *compute.SubgradientSums) {
	d.local.Subgradient(descent, x, g, squares, sums)
	d.overCols(&sums.DescentSquare, &sums.XSquare, &sums.OnFace, &sums.Entering)
}

func (d *device) StartCG(cg *compute.CG, state *compute.CGState) {
	d.local.StartCG(cg, state)
	d.stopped = false
	d.noteState(state)
}

func (d *device) UpdateCG(cg *compute.CG, state *compute.CGState) {
	if !d.stopped {
		d.local.UpdateCG(cg, state)
		d.noteState(state)
	}
}

func (d *device) IterateCG(cg *compute.CG, state *compute.CGState) {
	d.MulCG(cg, state)
	d.UpdateCG(cg, state)
}

func (d *device) noteState(s *compute.CGState) {
	d.overCols(&s.Stopped, &s.Steps, &s.Corrections, &s.Size, &s.Goal, &s.Gain, &s.Correcting)
}

func (d *device) Project(cg *compute.CG, share float64, s *compute.Segment, line *compute.Line) {
	d.cols.agree(cg.Solution)
	d.local.Project(cg, share, s, line)
	d.overCols(&line.Slope, &line.PenaltySlope, &line.PenaltyCurvature, &line.Clamped)
}

func (d *device) Rank(r *compute.Ranking, sums *compute.RankSums) {
	d.local.Rank(r, sums)
	d.finishLocally()
	packet := make([]float64, 3+2*len(r.Best))
	if d.team.Rank() == 0 {
		packet[0], packet[1], packet[2] = sums.Listed, sums.Support, sums.Violating
		for k, c := range r.Best {
			packet[3+2*k], packet[4+2*k] = float64(c.Block), float64(c.Score)
		}
	}
	d.team.Sum(packet)
	*sums = compute.RankSums{Listed: packet[0], Support: packet[1], Violating: packet[2]}
	for k := range r.Best {
		r.Best[k] = compute.Candidate{Block: int32(packet[3+2*k]), Score: float32(packet[4+2*k])}
	}
}

// NewRisks covers only this rank's rows, so the solver refuses Cox's loss on several.
func (d *device) NewRisks(tape *survival.Tape) compute.Risks { return d.local.NewRisks(tape) }

func (d *device) Select(columns []int32) compute.Device {
	return newDevice(d.local.Select(columns), d.ledger, d.outputs)
}

func (d *device) Beside(a *csr.Matrix) compute.Device {
	d.vector = make([]float64, max(len(d.vector), a.Cols+1))
	return newDevice(d.local.Beside(a), d.ledger, 1)
}

func (d *device) Widen(outputs int, coupled bool) compute.Device {
	wide := d.local.Widen(outputs, coupled)
	d.vector = make([]float64, max(len(d.vector), wide.Cols().Len()+1))
	return newDevice(wide, d.ledger, outputs)
}

func (d *device) SumClasses(f *compute.Fit, table []float64, u compute.Rows) {
	d.local.SumClasses(f, table, u)
	d.finishLocally()
	d.team.Sum(table)
}

func (d *device) ScaleClasses(f *compute.Fit, dst, u compute.Rows, factors []float64) {
	d.local.ScaleClasses(f, dst, u, factors)
}

func (d *device) Wait(halt bool) (bool, error) {
	halted := d.settle(halt)
	return halted, d.failure
}
