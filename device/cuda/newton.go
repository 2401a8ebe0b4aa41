//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

const maxLineTrials = 120 // kernels/segment.cuh

// cg adds CG_PARAMS.
func (c *call) cg(d *gpu, cg *compute.CG) *call {
	cols := d.cols
	return c.arrays(cols.in(d.centre), cols.out(cg.Ridge), cols.out(cg.Preconditioner),
		cols.out(cg.Solution), cols.out(cg.Residual), cols.out(cg.Direction), cols.noteFor(cg.Direction))
}

func (q *queue) expectState(s *compute.CGState) cu.DevicePtr {
	return q.expect(&s.Stopped, &s.Steps, &s.Corrections, &s.Size, &s.Goal, &s.Gain, &s.Correcting)
}

func (d *gpu) StartCG(cg *compute.CG, state *compute.CGState) {
	cols := d.cols
	cols.start("start_cg").penalty(d).flag(d.penalty.kinked).
		arrays(cols.in(cg.X), cols.in(cg.Descent), cols.in(cg.Diagonal), cols.in(cg.Squares)).floats(cg.Proximal, cg.Accuracy).
		cg(d, cg).arrays(d.q.scratch, d.q.expectState(state)).overEntries(cols.length)
}

func (d *gpu) MulCG(cg *compute.CG, state *compute.CGState) {
	if stopped := d.q.onCard(&state.Stopped); stopped != 0 || state.Stopped == 0 {
		d.mulHessian(cg.Image, cg.Direction, stopped)
	}
}

func (d *gpu) UpdateCG(cg *compute.CG, s *compute.CGState) {
	if d.mayGoOn(cg, s) {
		d.q.start("update_cg").update(d, cg, d.cols.in(cg.Image), s).inPasses(d.cols.length, 2)
	}
}

// IterateCG takes two launches on a narrow sparse matrix, as working sets are.
func (d *gpu) IterateCG(cg *compute.CG, s *compute.CGState) {
	sparse, isSparse := d.matrix.(*sparseLayout)
	if !isSparse || d.outputs > 1 || d.cols.length > oneBlockEntries {
		d.MulCG(cg, s)
		d.UpdateCG(cg, s)
		return
	}
	if !d.mayGoOn(cg, s) {
		return
	}
	bent := d.rows.New()
	defer d.rows.Free(bent)
	d.mul(bent, cg.Direction, d.curvature, d.q.onCard(&s.Stopped))
	p := d.transposed(d.cols.out(cg.Image), bent, d.centre)
	d.q.start("finish_cg").matrix(&sparse.transposed).arrays(p.y, p.total, p.intercept).update(d, cg, p.dst, s).overWarps(sparse.transposed.count)
}

// mayGoOn readies a run's vectors for an update, unless the host knows that it has stopped.
func (d *gpu) mayGoOn(cg *compute.CG, s *compute.CGState) bool {
	if d.q.onCard(&s.Stopped) == 0 && s.Stopped != 0 {
		return false
	}
	d.cols.unshare(cg.Ridge, cg.Preconditioner, cg.Solution, cg.Residual, cg.Direction)
	if d.centre != 0 { // the note must hold even if the run has stopped
		d.cols.noteOf(cg.Direction, d.cols.in(d.centre))
	}
	return true
}

// update adds UPDATE_PARAMS. A pending state changes where it lies, so a batch of
// iterations has one result.
func (c *call) update(d *gpu, cg *compute.CG, image cu.DevicePtr, s *compute.CGState) *call {
	q, cols := d.q, d.cols
	state := q.onCard(&s.Stopped)
	onCard := state != 0
	if !onCard {
		state = q.expectState(s)
	}
	return c.ints(cols.length).penalty(d).arrays(cols.in(cg.X), cols.in(cg.Descent), image).
		flag(cg.Truncate).floats(float64(cg.Corrections)).flag(onCard).floats(s.Steps, s.Corrections, s.Size, s.Goal, s.Gain, s.Correcting).
		cg(d, cg).arrays(q.state, q.scratch, state)
}

func (d *gpu) Project(cg *compute.CG, share float64, s *compute.Segment, line *compute.Line) {
	cols := d.cols
	cols.start("project").penalty(d).arrays(cols.in(cg.X), cols.in(cg.Descent), cols.in(cg.Solution)).floats(share).
		arrays(cols.in(s.Gradient), cols.in(d.centre), cols.out(s.Target), cols.out(s.Way), cols.noteFor(s.Way)).
		sums(&line.Slope, &line.PenaltySlope, &line.PenaltyCurvature, &line.Clamped).overEntries(cols.length)
}

func (d *gpu) Search(f *compute.Fit, s *compute.Segment, line *compute.Line, sums *compute.SearchSums) {
	d.overFit("search_line", f).arrays(d.rows.in(s.Z), d.rows.in(s.Image)).floats(s.Fit, s.Limit).
		pending(&line.Slope, &line.PenaltySlope, &line.PenaltyCurvature).arrays(d.q.state).
		sums(&sums.Length, &sums.Unfinished, &sums.Trials).inPasses(d.rows.length, min(max(s.Trials, 1), maxLineTrials))
}

func (d *gpu) Move(s *compute.Segment, length *float64) {
	cols, rows := d.cols, d.rows
	cols.start("move").ints(rows.length).penalty(d).pending(length).
		arrays(cols.in(s.X), cols.in(s.Target), cols.in(s.Way), rows.in(s.Z), rows.in(s.Image), cols.out(s.X), rows.out(s.Z)).
		overEntries(max(cols.length, rows.length))
}
