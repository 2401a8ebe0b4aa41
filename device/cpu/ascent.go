package cpu

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/ascent"
	"github.com/gpusolve/gpusolve/internal/compute"
)

// ascentRun gives an ascent.Run the entries of the Device's vectors.
type ascentRun struct {
	p   *processor
	run *ascent.Run
}

func (p *processor) AscentTraits() compute.AscentTraits {
	if _, lacks := p.matrix.(rowless); lacks {
		return compute.AscentTraits{}
	}
	return ascent.Traits(p.Pool(), p.matrix, p.shape)
}

func (p *processor) StartAscent(s *compute.AscentStart) compute.Ascent {
	a, f, rows := &ascentRun{p: p}, s.Fit, &p.rows
	a.run = ascent.New(ascent.Problem{
		Matrix: p.matrix, Shape: p.shape, Loss: f.Loss, Targets: rows.at(f.Targets), Weights: rows.at(f.Weights), Offsets: rows.at(f.Offsets),
		Scale: f.Scale, L2: s.L2, U: rows.at(s.U), X: a.features(s.X), Pool: p.Pool(), Team: s.Team,
	})
	return a
}

func (a *ascentRun) features(v compute.Cols) []float64 {
	if v == 0 {
		return nil
	}
	return a.p.cols.at(v)[:a.p.shape.Cols]
}

func (a *ascentRun) Damp(factors compute.Cols, meanSquare *float64) {
	*meanSquare = a.run.Damp(a.features(factors))
}

func (a *ascentRun) SetSteps(s *compute.AscentSteps) {
	a.run.SetSteps(ascent.Steps{Beyond: a.features(s.Beyond), Lean: a.features(s.Lean), Image: a.p.rows.at(s.Image), Intercept: s.Intercept, Share: s.Share})
}

func (a *ascentRun) Pass(p *compute.Pass, sums *compute.PassSums) { *sums = a.run.Pass(p) }
func (a *ascentRun) Slopes(dst compute.Rows)                      { a.run.Slopes(a.p.rows.at(dst)) }
func (a *ascentRun) Free()                                        { a.run = nil }

func (a *ascentRun) Yields(yields, aligned compute.Rows, loose bool, sums *compute.YieldSums) {
	*sums = a.run.Yields(a.p.rows.at(yields), a.p.rows.at(aligned), loose)
}

func (a *ascentRun) Factors(curvatures compute.Cols, d compute.Damping, resistance *float64) {
	*resistance = ascent.Factors(a.features(curvatures), d)
}
