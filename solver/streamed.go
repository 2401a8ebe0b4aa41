package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/solver/internal/screen"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// A matrix that stays in its file is solved in rounds. Each is an ordinary session on the columns that
// are kept in memory, which solves many points, folds or classes. One pass over the file then checks all
// their dual points, and keeps the next round's columns. Where the penalty does not allow that,
// or those columns outgrow the memory, a session runs on the file itself.

// streamed is one call of the API on such a matrix.
type streamed struct {
	ctx      context.Context
	cancel   context.CancelFunc
	problem  Problem
	options  Options
	sweep    *Sweep
	team     compute.Team
	pool     *parallel.Pool
	matrix   *stream.Matrix
	nonzeros int64 // of all ranks
	// screen is nil while the sessions run on the file. outgrown says that they have had to.
	screen   *screen.Screen
	outgrown bool
	// witnessBytes is the room for the dual points of a round.
	witnessBytes float64

	// start is the next round's, in all columns. Its Summary has only the intercepts.
	start *PathPoint
	// unspent is the work that no point has been charged with yet, before the last round and in the pass after it.
	unspent, lastPass      Summary
	latest                 Progress
	began, reported, saved time.Time
	charged                time.Duration
}

// openStreamed returns nil for any other matrix. A sweep has been prepared.
func openStreamed(ctx context.Context, p Problem, o Options, sweep *Sweep) (*streamed, error) {
	stored, ok := p.A.(*stream.Matrix)
	if !ok || stored == nil {
		return nil, nil
	}
	if err := Check(p, o); err != nil {
		return nil, err
	}
	o.setDefaults(p.smooth())
	markCallersCode(&Problem{}, &o)
	rows, cols := stored.Dims()
	s := &streamed{problem: p, options: o, sweep: sweep, team: compute.TeamOf(o.Backend), matrix: stored.Rows(0, rows), began: time.Now(), saved: time.Now()}
	s.matrix.Meter, s.latest = &stream.Meter{Rows: rows, Watch: s.watch}, Progress{Total: 1, Objective: inf, LowerBound: -inf, Residual: inf}
	if err := s.agree(checkVectors(&p, &o, rows, cols)); err != nil {
		return nil, err
	}
	if err := s.agree(s.divideMemory()); err != nil {
		return nil, err
	}
	entries := []float64{float64(stored.Shape().Entries - stored.Shape().Zeros)}
	if stored.Shape().Resident { // which then has only this rank's rows
		s.team.Sum(entries)
	}
	s.nonzeros = int64(entries[0])
	if o.Timeout > 0 {
		s.ctx, s.cancel = context.WithTimeout(ctx, o.Timeout)
	} else {
		s.ctx, s.cancel = context.WithCancel(ctx)
	}
	s.options.Timeout, s.pool = 0, parallel.New(cmp.Or(o.Threads, runtime.GOMAXPROCS(0)))
	return s, nil
}

func (s *streamed) agree(err error) error { return cmp.Or(err, shard.FirstError(s.team, err)) }

func (s *streamed) close() {
	s.cancel()
	s.pool.Close()
}

// screens reports whether h holds most columns at 0, each by a threshold of its own.
func (s *streamed) screens() bool {
	p, h := &s.problem, &s.problem.Penalty
	hasL1 := h.L1+h.L1Frac > 0 && (s.sweep == nil || len(s.sweep.Values) > 0) || s.sweep != nil && s.sweep.Over == OverL1
	return hasL1 && !p.Relax && h.Group+h.Simplex+h.L1Ball == 0 && !p.coupled() && p.Prox == nil && p.Operator == nil && p.F == nil && !s.options.plan(p).Alone
}

// outputs counts the columns of x, or the classes that are fitted apart.
func (s *streamed) outputs(byLabel bool) int {
	if !byLabel {
		return max(1, s.problem.Outputs)
	}
	return max(1, len((&session{problem: s.problem, team: s.team}).labels(maxClasses)))
}

// leastRoom is the bytes of a few panels.
const leastRoom = 2 << 20

// divideMemory gives all ranks the same shares.
func (s *streamed) divideMemory() error {
	// A fit may hold so many bytes for each row or column, and output, and a sweep some more. The rest is shared as follows.
	const fitBytes, sweepBytes, usable = 8 * 20, 8 * 30, 0.7
	const buffersShare, leastWitnessShare, mostWitnessShare, usualWitnesses = 0.23, 0.12, 0.4, 16
	heldBytes := float64(sweepBytes)
	if s.sweep == nil && !s.problem.coupled() {
		heldBytes = fitBytes
	}
	rows, cols := s.matrix.Dims()
	outputs, screens := s.outputs(s.problem.byLabel()), s.screens()
	all, vectors := cmp.Or(float64(s.options.Memory), usable*memory.Available()), heldBytes*float64(outputs*rows)
	if !screens {
		vectors += heldBytes * float64(outputs*cols)
	}
	card := compute.CardOf(s.options.Backend)
	most := []float64{vectors - min(all, 1<<50), float64(simd.OneIf(card != nil)), float64(rows)}
	s.team.Max(most)
	rest, expands := -most[0], most[1] > 0 && s.matrix.Shape().Widest != stream.Calls
	if rest < leastRoom {
		what := fmt.Sprintf("even with the matrix left in its file, a solve with %d rows, %d columns and %d outputs", rows, cols, outputs)
		return &memory.Error{What: what, Needed: all - rest + leastRoom, Available: all}
	}
	s.matrix.Meter.Room = rest
	if screens {
		witnessShare := leastWitnessShare
		if s.sweep != nil { // which on tall data needs more for its dual points
			witnessShare = max(witnessShare, min(mostWitnessShare, 8*usualWitnesses*most[2]/rest))
		}
		keptShare := 1 - buffersShare - witnessShare
		s.witnessBytes, s.matrix.Meter.Room = witnessShare*rest, buffersShare*rest
		s.screen = &screen.Screen{
			Matrix: s.matrix, Team: s.team, Terms: s.problem.Penalty.termsByColumn(), Standardize: s.problem.Standardize,
			Room: keptShare * rest, ColumnBytes: heldBytes * float64(outputs), Expands: expands, Card: card,
		}
	}
	return nil
}

// termsByColumn says what h does to each, beside its l1.
func (h *Penalty) termsByColumn() func(j int) screen.Term {
	free := slices.Sorted(slices.Values(h.Unpenalized))
	return func(j int) screen.Term {
		t := screen.Term{Weight: vec.Entry(h.Weights, j, 1), Lower: vec.Entry(h.Lower, j, -inf), Upper: vec.Entry(h.Upper, j, inf)}
		if _, found := slices.BinarySearch(free, j); found {
			t.Weight = 0
		}
		return t
	}
}

// on returns the penalty on some columns.
func (h Penalty) on(columns []int32) Penalty {
	pick := func(all []float64) (some []float64) {
		if len(all) <= 1 {
			return all
		}
		for _, j := range columns {
			some = append(some, all[j])
		}
		return some
	}
	free := h.Unpenalized
	h.Weights, h.Lower, h.Upper, h.Groups, h.GroupWeights, h.Unpenalized = pick(h.Weights), pick(h.Lower), pick(h.Upper), nil, nil, nil
	for _, j := range free {
		place, _ := slices.BinarySearch(columns, int32(j))
		h.Unpenalized = append(h.Unpenalized, place)
	}
	return h
}

func (s *streamed) watch(left time.Duration) {
	const interval = 100 * time.Millisecond
	if time.Since(s.reported) >= interval {
		s.latest.PassLeft = left
		s.report(s.latest)
	}
}

func (s *streamed) report(at Progress) {
	at.Elapsed, at.Pass = time.Since(s.began), s.passes()
	s.latest, s.reported = at, time.Now()
	if s.options.Progress != nil {
		s.options.Progress(at)
	}
}

func (s *streamed) passes() int { return int(math.Ceil(s.matrix.Meter.Passes - 1e-6)) }

// round runs some fits in a session, on the kept columns or else on all.
func (s *streamed) round(penalty Penalty, sweep *Sweep, run func(*session) error) (err error) {
	s.unspent.absorb(&s.lastPass)
	s.lastPass = Summary{}
	p, o, done := s.problem, s.options, s.latest.Done
	p.A, p.Penalty = s.matrix, penalty
	o.Progress = func(at Progress) {
		at.Done, at.Total = at.Done+done, s.latest.Total
		if s.screen != nil { // a bound on the kept columns is none on all
			at.Done, at.LowerBound, at.Residual = done, -inf, inf
		}
		s.report(at)
	}
	if s.screen != nil {
		p.A, p.Penalty, o.X0 = s.screen.Kept, penalty.on(s.screen.Columns), nil
		s.mapCheckpoints(&o)
	}
	s.giveStart(&o, p.A.(*stream.Matrix))
	own, err := openSession(s.ctx, p, o, sweep)
	if err == nil {
		own.screen = s.screen
		err = run(own)
		closeSession(own, new(*Result), &err)
	}
	if fault, ok := errors.AsType[*colname.Error](err); ok && s.screen != nil {
		fault.Index = int(s.screen.Columns[fault.Index])
	}
	return err
}

func (s *streamed) giveStart(o *Options, a *stream.Matrix) {
	if s.start == nil {
		return
	}
	_, cols := a.Dims()
	width := max(1, s.start.Outputs)
	o.X0, o.Intercepts0 = make([]float64, cols*width), s.start.Intercepts
	for k, at := range s.start.Columns {
		place, kept := at/width, true
		if s.screen != nil {
			place, kept = slices.BinarySearch(s.screen.Columns, int32(at/width))
		}
		if kept {
			o.X0[place*width+at%width] = s.start.Values[k]
		}
	}
	if !s.problem.Intercept {
		o.Intercepts0 = nil
	} else if s.start.Status != "" && width == 1 { // and else it is the caller's
		o.Intercept0 = &s.start.Intercept
	}
}

// goOnFrom makes a point the next start. A round may be shorter than the time between checkpoints, so it also saves one when that is due.
func (s *streamed) goOnFrom(p *PathPoint) {
	s.start = p
	o := &s.options
	if time.Since(s.saved) < o.CheckpointEvery {
		return
	}
	s.saved = time.Now()
	if o.CheckpointOutputs != nil && p.Intercepts != nil {
		o.CheckpointOutputs(p.X(), p.Intercepts)
	} else if o.Checkpoint != nil {
		o.Checkpoint(p.X(), p.Intercept)
	}
}

func (s *streamed) mapCheckpoints(o *Options) {
	spread := func(x []float64) []float64 {
		point := pointOf(Summary{Outputs: len(x) / len(s.screen.Columns)}, nil, x)
		s.widen(&point)
		return point.X()
	}
	if s.options.Checkpoint != nil {
		o.Checkpoint = func(x []float64, intercept float64) { s.options.Checkpoint(spread(x), intercept) }
	}
	if s.options.CheckpointOutputs != nil {
		o.CheckpointOutputs = func(x, intercepts []float64) { s.options.CheckpointOutputs(spread(x), intercepts) }
	}
}

// widen turns a point on the kept columns into one on all.
func (s *streamed) widen(p *PathPoint) {
	_, p.Cols = s.matrix.Dims()
	p.NNZ = s.nonzeros
	for k, width := 0, max(1, p.Outputs); s.screen != nil && k < len(p.Columns); k++ {
		p.Columns[k] = int(s.screen.Columns[p.Columns[k]/width])*width + p.Columns[k]%width
	}
}

// begin finds the first columns to keep, from the fits of those that no l1 holds at 0.
func (s *streamed) begin(outputs int, null func(*session) error) error {
	if s.screen == nil {
		return nil
	}
	fits, err := s.screen.Begin(s.pool)
	if err := s.agree(err); err != nil || !fits {
		s.giveUp()
		return err
	}
	penalty := s.problem.Penalty
	penalty.L1, penalty.L1Frac = cmp.Or(penalty.L1, 1), 0
	s.screen.Expect(outputs)
	if err := s.round(penalty, nil, null); err != nil {
		return err
	}
	x0, ctx := s.options.X0, s.ctx
	if _, cols := s.matrix.Dims(); x0 != nil {
		if len(x0) != cols && len(x0) != cols*outputs {
			return dataErrorf("X0", -1, "%d values for %d coefficients", len(x0), cols*outputs)
		}
		s.start = new(pointOf(Summary{Outputs: len(x0) / cols, Intercepts: s.options.Intercepts0}, nil, x0))
		s.screen.Favour(s.start.Columns, s.start.Outputs)
		ctx = context.WithoutCancel(ctx) // or a stop would lose the start
	}
	_, err = s.check(ctx)
	return err
}

func (s *streamed) giveUp() {
	_, cols := s.matrix.Dims()
	s.matrix.Meter.Room = max(leastRoom, s.matrix.Meter.Room+s.screen.Room+s.witnessBytes-s.screen.ColumnBytes*float64(cols))
	s.screen, s.outgrown = nil, true
}

// check makes a pass, and returns how many of the round's points it has proved.
func (s *streamed) check(ctx context.Context) (proved int, err error) {
	began := time.Now()
	v, err := s.screen.Check(s.pool, func() bool { return ctx.Err() != nil })
	if err := s.agree(err); err != nil {
		return 0, err
	}
	_, cols := s.matrix.Dims()
	s.lastPass = Summary{MatVecs: 1, Stages: []Stage{{Method: "pass", Columns: cols, MatVecs: 1, Elapsed: time.Since(began), Ended: v.String()}}}
	if v.Outgrown {
		s.giveUp()
	}
	return v.Proved, nil
}

// halted is the status of a call that is to stop, on any rank, and otherwise Optimal.
func (s *streamed) halted() Status {
	votes := []float64{0}
	if err := s.ctx.Err(); err != nil {
		votes[0] = 1
		if errors.Is(err, context.Canceled) {
			votes[0] = 2
		}
	}
	s.team.Max(votes)
	return [...]Status{Optimal, TimeLimit, Interrupted}[int(votes[0])]
}

// absorb adds later work.
func (s *Summary) absorb(later *Summary) {
	s.Iterations, s.OuterIterations, s.MatVecs = s.Iterations+later.Iterations, s.OuterIterations+later.OuterIterations, s.MatVecs+later.MatVecs
	s.Stages = slices.Concat(s.Stages, later.Stages)
}

// accept makes a point an answer, and charges it with the work that led to it. Unless it
// has been proved, it loses its bound, which was only for the kept columns.
func (s *streamed) accept(p *PathPoint, proved bool) {
	s.unspent.absorb(&p.Summary)
	s.unspent.absorb(&s.lastPass)
	p.Iterations, p.OuterIterations, p.MatVecs, p.Stages = s.unspent.Iterations, s.unspent.OuterIterations, s.unspent.MatVecs, s.unspent.Stages
	s.unspent, s.lastPass = Summary{}, Summary{}
	if !proved {
		p.Status, p.LowerBound, p.Gap, p.Residual = worse(p.Status, worse(IterationLimit, s.halted())), -inf, inf, inf
	}
	if s.outgrown {
		p.Notes = append(p.Notes, "The columns that matter do not fit in the memory, so the file was read many times over. More memory would make this far faster.")
	}
	s.charged += p.Elapsed
}

// settle gives the last of the summaries the time that none has, and all of them the passes.
func (s *streamed) settle(summaries ...*Summary) {
	passes := []float64{float64(s.passes())}
	s.team.Max(passes)
	for _, own := range summaries {
		own.Passes = int(passes[0])
	}
	summaries[len(summaries)-1].Elapsed += max(0, time.Since(s.began)-s.charged)
}
