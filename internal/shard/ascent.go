package shard

import "github.com/gpusolve/gpusolve/internal/compute"

// teamTraits describes a pass in which every member takes its own rows, and each batch
// ends with an exchange. It also reports whether the members revisit in the same way.
func teamTraits(team compute.Team, own compute.AscentTraits, exchange float64) (traits compute.AscentTraits, alike bool) {
	blocks := []float64{float64(own.Blocks)}
	team.Sum(blocks)
	most := []float64{float64(own.Batches), own.Rows, own.Batch, valueIf(!own.Damps, 1), valueIf(own.RevisitsInBatches, 1), valueIf(!own.RevisitsInBatches, 1), valueIf(own.Blocks == 0, 1)}
	if team.Max(most); most[6] > 0 {
		return compute.AscentTraits{}, false
	}
	return compute.AscentTraits{
		Blocks: int(blocks[0]), Batches: int(most[0]), Rows: most[1], Batch: most[2] + exchange, Damps: most[3] == 0, RevisitsInBatches: most[4] != 0,
	}, most[4] != most[5]
}

func (d *device) AscentTraits() compute.AscentTraits { return d.ascent }

func (d *device) StartAscent(s *compute.AscentStart) compute.Ascent {
	together := *s
	together.Team = d.team
	return &ascent{d, d.local.StartAscent(&together)}
}

// ascent is a member's run, which completes its batches with the team itself.
type ascent struct {
	d     *device
	local compute.Ascent
}

func (a *ascent) SetSteps(s *compute.AscentSteps) { a.local.SetSteps(s) }
func (a *ascent) Slopes(dst compute.Rows)         { a.local.Slopes(dst) }
func (a *ascent) Free()                           { a.local.Free() }

func (a *ascent) Damp(factors compute.Cols, meanSquare *float64) {
	a.local.Damp(factors, meanSquare)
	a.d.overRows(meanSquare)
}

func (a *ascent) Pass(p *compute.Pass, sums *compute.PassSums) {
	own := *p
	own.Revisit = p.Revisit && a.d.revisitsAlike
	a.local.Pass(&own, sums)
	a.d.overCols(&sums.Loss, &sums.Gap, &sums.Square, &sums.Drag, &sums.Total, &sums.Leaning, &sums.Length)
}

func (a *ascent) Yields(yields, aligned compute.Rows, loose bool, sums *compute.YieldSums) {
	a.local.Yields(yields, aligned, loose, sums)
	a.d.overRows(&sums.Free, &sums.Rigid)
}

func (a *ascent) Factors(curvatures compute.Cols, d compute.Damping, resistance *float64) {
	a.local.Factors(curvatures, d, resistance)
	a.d.overCols(resistance)
}
