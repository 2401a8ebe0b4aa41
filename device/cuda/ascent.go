//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// The sizes of kernels/ascent.cuh's AscentRow, AscentColumn and AscentState.
const ascentRowBytes, ascentColumnBytes, ascentStateBytes = 64, 16, 14 * 8

const (
	// A pass has mostBatches, if each then gets fewestRows. With fewer, the rows of text
	// overshoot together even when they are damped, and each more costs two launches.
	mostBatches, fewestRows = 32, 4
	// A revisit is one batch, and costs two launches too. So there are few, and each step
	// carries this share of the one before. A row stays while it gains a share of what it came for.
	mostRevisits, momentum, staying = 32, 0.9, 0.1
)

// A visitable layout has its rows on the card.
type visitable interface{ visited() visitedRows }

// visitedRows is a layout as kernels/visits.cuh reads it.
type visitedRows struct {
	offsets, indices cu.DevicePtr // null for dense rows
	stored           denseLayout
	entries          int
}

func (l *denseLayout) visited() visitedRows { return visitedRows{stored: *l, entries: l.rows * l.cols} }

func (l *sparseLayout) visited() visitedRows {
	return visitedRows{l.a.offsets, l.a.indices, denseLayout{extent: extent{l.q, l.rows, l.cols}, entries: l.a.values, entryBytes: 8, divisor: 1}, l.entries}
}

// visits adds VISITS_PARAMS for some of the rows, and returns the blocks to run.
func (c *call) visits(v *visitedRows, count int) (blocks int) {
	// A lane takes about laneEntries of a mean row, and at most mostEntries of any.
	const laneEntries, mostEntries, shortestLong = 4, 16, 128
	mean, l := v.entries/max(1, v.stored.rows), &v.stored
	lanes := lanesFor(mean / laneEntries)
	longest := max(shortestLong, mostEntries*lanes)
	fewest := maxThreads / lanes
	if mean > longest { // most rows then take the whole block
		fewest = 1
	}
	seats := min(maxThreads, fewest*max(1, divideUp(count, fewest*busyBlocks)))
	c.arrays(v.offsets, v.indices).ints(l.rows, l.cols).arrays(l.entries).ints(l.entryBytes).floats(l.divisor).ints(seats, lanes, longest)
	return max(1, min(busyBlocks, divideUp(count, seats)))
}

func (d *gpu) AscentTraits() compute.AscentTraits {
	// An atomic addition takes as long as reading so many bytes, and a column moves so many in a batch.
	const atomicBytes, columnBytes = 32, 40
	matrix, ok := d.matrix.(visitable)
	if !ok {
		return compute.AscentTraits{}
	}
	rows, perByte := d.rows.length, d.q.backend.speed.memoryByte
	batches := max(1, min(mostBatches, rows/fewestRows))
	return compute.AscentTraits{
		Blocks: max(2, divideUp(rows, batches)), Batches: batches, Damps: true, RevisitsInBatches: true,
		Rows:  2*d.matrix.productTime(1) + atomicBytes*perByte*float64(matrix.visited().entries) + 4*launchTime,
		Batch: 2*launchTime + columnBytes*perByte*float64(d.shape.Cols),
	}
}

// ascent is a compute.Ascent.
type ascent struct {
	d *gpu
	compute.AscentStart
	steps   compute.AscentSteps
	factors compute.Cols
	matrix  visitedRows

	rows, columns, moves, state cu.DevicePtr
	// A batch leaves its sums. With a Team they follow its moves in packet, which the host exchanges.
	sums, packet cu.DevicePtr
	exchanged    []float64

	passes   int
	revisits float64 // that the last pass had rows for

	// Of the pass under way: the length that each batch takes, and how many there have been.
	lengths cu.DevicePtr
	batch   int
}

func (d *gpu) StartAscent(s *compute.AscentStart) compute.Ascent {
	q, n := d.q, d.shape.Cols
	a := &ascent{d: d, AscentStart: *s, matrix: d.matrix.(visitable).visited(), revisits: mostRevisits}
	a.rows, a.columns = q.alloc(ascentRowBytes*d.rows.length), q.alloc(ascentColumnBytes*n)
	a.moves = q.zeros(8*n + ascentStateBytes + 8*len(compute.BatchSums{}))
	a.state = at(a.moves, n)
	a.sums = a.state + ascentStateBytes
	if s.Team != nil {
		a.exchanged = make([]float64, n+len(compute.BatchSums{}))
		a.packet = q.alloc(8 * len(a.exchanged))
		a.sums = at(a.packet, n)
	}
	d.overFit("ascent_start", s.Fit).arrays(d.rows.in(s.U), a.rows).overEntries(d.rows.length)
	return a
}

func (a *ascent) Free() { a.d.q.free(a.rows, a.columns, a.moves, a.packet) }

func (a *ascent) SetSteps(s *compute.AscentSteps) { a.steps = *s }

func (a *ascent) Damp(factors compute.Cols, meanSquare *float64) {
	a.factors = factors
	c := a.d.overFit("ascent_squares", a.Fit)
	blocks := c.visits(&a.matrix, a.d.rows.length)
	c.arrays(a.d.cols.in(factors), a.rows).sums(meanSquare).run(blocks, maxThreads)
}

func (a *ascent) Pass(p *compute.Pass, sums *compute.PassSums) {
	d, q, cols, n := a.d, a.d.q, a.d.cols, a.d.shape.Cols
	cols.unshare(a.X, a.steps.Beyond)
	a.lengths, a.batch = q.alloc(8*(2+p.Batches+mostRevisits)), 0
	defer q.free(a.lengths)
	q.start("ascent_begin").ints(n).arrays(cols.in(a.X), cols.in(a.factors), cols.in(a.steps.Beyond), a.columns, a.state).overEntries(n)
	if a.passes == 0 { // the first batch only finds the scale of the whole numbers
		a.take(p, turn{of: p.Batches})
	}
	for k := range p.Batches {
		a.take(p, turn{of: p.Batches, place: k})
	}
	batches := a.batch
	if p.Revisit {
		a.revisit(p)
	}
	a.passes++
	made := &q.unused
	if p.Revisit {
		made = &a.revisits
	}
	q.start("ascent_end").ints(d.rows.length, n).floats(a.steps.Share).arrays(cols.in(a.factors), cols.in(a.steps.Lean)).floats(p.Leaning).ints(batches).
		arrays(a.lengths, a.columns, a.state, a.rows, cols.out(a.X), cols.out(a.steps.Beyond)).
		sums(&sums.Loss, &sums.Gap, &sums.Square, &sums.Drag, &sums.Total, &sums.Leaning, &sums.Length, made).overEntries(max(n, d.rows.length))
}

// revisit queues about as many as the last pass had use for, and a flag on the card stops
// them. A Team sees each one's sums, and so stops at once.
func (a *ascent) revisit(p *compute.Pass) {
	a.take(p, turn{of: 1, standing: 1})
	count := min(mostRevisits, 2*int(a.revisits)+2)
	if a.Team != nil {
		count = mostRevisits
	}
	for range count - 1 {
		if a.Team != nil && a.exchanged[a.d.shape.Cols+compute.BatchMoved] == 0 {
			return
		}
		a.take(p, turn{of: 1, standing: staying, momentum: momentum})
	}
}

// turn is a batch's place among those of a pass, or a revisit; see ascend_rows.
type turn struct {
	place, of          int
	standing, momentum float64
}

func (a *ascent) take(p *compute.Pass, t turn) {
	// A thread takes several columns, which leaves fewer blocks to add up.
	const columnsEach = 4
	d, q, n, factors := a.d, a.d.q, a.d.shape.Cols, a.d.cols.in(a.factors)
	a.batch++
	c := d.overFit("ascend_rows", a.Fit)
	blocks := c.visits(&a.matrix, divideUp(d.rows.length, t.of))
	c.floats(a.L2, a.steps.Intercept, a.steps.Share).arrays(d.rows.in(a.steps.Image)).floats(p.Intercept, p.Leaning).
		ints(t.of, t.place, a.passes, a.batch).floats(t.standing, t.momentum).
		arrays(a.lengths, a.columns, a.rows, a.moves, a.state, q.scratch, a.sums).run(blocks, maxThreads)
	if a.Team != nil {
		q.start("ascent_export").ints(n).arrays(factors, a.state, a.moves, a.packet).overEntries(n)
		fetch(q, a.exchanged, a.packet)
		q.finish()
		a.Team.Sum(a.exchanged)
		upload(q, a.packet, a.exchanged)
	}
	q.start("ascend_columns").ints(n).floats(a.L2, a.steps.Intercept, a.steps.Share).arrays(factors).ints(a.batch).flag(t.standing > 0).
		arrays(a.packet, a.sums, a.moves, a.columns, a.lengths, a.state, q.scratch).overEntries(divideUp(n, columnsEach))
}

func (a *ascent) Slopes(dst compute.Rows) {
	a.d.overFit("ascent_slopes", a.Fit).arrays(a.rows, a.d.rows.out(dst)).overEntries(a.d.rows.length)
}

func (a *ascent) Yields(yields, aligned compute.Rows, loose bool, sums *compute.YieldSums) {
	rows := a.d.rows
	a.d.overFit("ascent_yields", a.Fit).floats(a.L2).flag(loose).arrays(a.rows, rows.out(yields), rows.out(aligned)).
		sums(&sums.Free, &sums.Rigid).overEntries(rows.length)
}

func (a *ascent) Factors(curvatures compute.Cols, d compute.Damping, resistance *float64) {
	q, cols, n := a.d.q, a.d.cols, a.d.shape.Cols
	cols.unshare(curvatures)
	q.start("ascent_claims").ints(n).floats(d.Pull, d.Light).arrays(cols.in(curvatures), q.scratch, q.state).overEntries(n)
	q.start("ascent_factors").ints(n).floats(d.Pull, d.Light, d.Slack, d.Rigid).arrays(q.state, cols.out(curvatures)).sums(resistance).overEntries(n)
}
