package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Parameter names the penalty that a Sweep varies.
type Parameter string

// The empty Parameter is OverL1.
const (
	OverL1    Parameter = "l1"
	OverL2    Parameter = "l2"
	OverGroup Parameter = "group"
	OverTV    Parameter = "tv"
)

// Sweep is a falling sequence of values for one penalty. The Problem's own
// value of that penalty is ignored.
type Sweep struct {
	Over Parameter
	// Points is how many values there are, evenly spaced in their logarithm:
	// by default 100. The first l1 or group penalty is the smallest that makes x
	// zero, the first tv about the smallest that makes D·x zero, and the first l2 about the trace of the Hessian.
	Points int
	// MinRatio is the last value over the first. For l2 it defaults to 1e-6, and
	// otherwise to 0.01 if there are fewer rows than columns and else to 1e-4.
	MinRatio float64
	// Values, in any order, replaces Points and MinRatio.
	Values []float64
	// L1Ratio, if it is not 0, makes each value λ of a sweep over l1 give
	// l1 = λ·L1Ratio and l2 = λ·(1 − L1Ratio).
	L1Ratio float64
}

// apply gives a penalty one of the sweep's values, and returns its strength
// beside the first.
func (sweep *Sweep) apply(p *Penalty, value, first float64) objective.Strength {
	strength := objective.FullStrength
	switch {
	case sweep.Over == OverL2:
		p.L2, strength.L2 = value, value/first
	case sweep.Over == OverGroup:
		p.Group, strength.Group = value, value/first
	case sweep.Over == OverTV:
		p.TV, strength.Variation = value, value/first
	case sweep.L1Ratio > 0:
		p.L1, p.L2, strength.L1, strength.L2 = value*sweep.L1Ratio, value*(1-sweep.L1Ratio), value/first, value/first
	default:
		p.L1, strength.L1 = value, value/first
	}
	return strength
}

// PathResult is a solution for each value of a Sweep, largest first.
type PathResult struct {
	// Status is Optimal only if every point is there and optimal.
	Status Status
	Over   Parameter
	// L1Ratio is the Sweep's.
	L1Ratio float64
	Points  []PathPoint

	values []float64
}

// Name is what the path's values are called: Over, or "lambda" with an L1Ratio.
func (r *PathResult) Name() string { return (&Sweep{Over: r.Over, L1Ratio: r.L1Ratio}).name() }

func (sweep *Sweep) name() string {
	if sweep.L1Ratio > 0 {
		return "lambda"
	}
	return string(sweep.Over)
}

// Value returns the sweep's value at a point.
func (r *PathResult) Value(point int) float64 {
	switch p := &r.Points[point]; {
	case r.Over == OverL2:
		return p.L2
	case r.Over == OverGroup:
		return p.Group
	case r.Over == OverTV:
		return p.TV
	case r.L1Ratio == 0:
		return p.L1
	case point < len(r.values): // which has no rounding
		return r.values[point]
	default:
		return p.L1 + p.L2
	}
}

// PathPoint is a solution with its nonzero coefficients, and their places in X.
type PathPoint struct {
	Summary
	Columns []int
	Values  []float64
}

// pointOf keeps the nonzero values of some features, or if those are nil of all.
func pointOf(s Summary, features []int32, values []float64) PathPoint {
	point := PathPoint{s, make([]int, 0, s.Nonzeros), make([]float64, 0, s.Nonzeros)}
	for j, v := range values {
		if v == 0 {
			continue
		}
		if features != nil {
			j = int(features[j])
		}
		point.Columns, point.Values = append(point.Columns, j), append(point.Values, v)
	}
	return point
}

// X returns all the coefficients.
func (p *PathPoint) X() []float64 {
	x := make([]float64, p.Cols*max(1, p.Outputs))
	for k, j := range p.Columns {
		x[j] = p.Values[k]
	}
	return x
}

// Path solves for each value of a sweep, on one upload and each from the last
// solution. A time limit or a cancelled context ends it after the point under way.
func Path(ctx context.Context, p Problem, sweep Sweep, o Options) (result *PathResult, err error) {
	defer catch(o.Backend, &err)
	if err := sweep.prepare(&p); err != nil {
		return nil, err
	}
	if o.StdErrors != "" {
		return nil, settingsErrorf("a path has no std-errors: ask for them in solve at one of its points, or in cv")
	}
	result, err = followSweep(ctx, p, &sweep, o)
	if err != nil {
		return nil, err
	}
	last := &result.Points[len(result.Points)-1]
	if note := result.firstShortfall(); note != "" && last.Status == Optimal { // whose notes stand for the path's
		last.Notes = append(last.Notes, note)
	}
	return result, nil
}

func followSweep(ctx context.Context, p Problem, sweep *Sweep, o Options) (result *PathResult, err error) {
	return call(ctx, p, o, sweep, (*streamed).path, func(s *session) (*PathResult, error) {
		b, err := s.targets()
		if err != nil {
			return nil, err
		}
		s.observer.total = sweep.Points * p.fitsPerPoint()
		path, err := s.wholePath(b, sweep, nil)
		if err != nil {
			return nil, err
		}
		return path, describePoint(s, b, &path.Points[len(path.Points)-1])
	})
}

// prepare fills in the sweep's defaults, and readies a problem for it.
func (sweep *Sweep) prepare(p *Problem) error {
	sweep.Over = cmp.Or(sweep.Over, OverL1)
	sweep.Values = slices.Clone(sweep.Values)
	if len(sweep.Values) > 0 {
		slices.SortFunc(sweep.Values, func(a, b float64) int { return cmp.Compare(b, a) })
		sweep.Points = len(sweep.Values)
	}
	sweep.Points = cmp.Or(sweep.Points, defaultPoints)
	if sweep.Over == OverL1 {
		p.Penalty.L1, p.Penalty.L1Frac = 0, 0
	}
	if sweep.Over == OverGroup {
		p.Penalty.Group = 1 // for the checks of what it can go with
	}
	if sweep.Over == OverTV {
		p.Penalty.TV = 1 // so that its rows are loaded
	}
	return sweep.check(p)
}

const (
	// The default grid is glmnet's. A ridge path needs a longer one to come near the plain fit.
	defaultPoints, tallRatio, wideRatio, ridgeRatio = 100, 1e-4, 1e-2, 1e-6
	// maxPoints catches a mistake before it takes all the memory.
	maxPoints = 100_000
	// pathEntryBytes is a coefficient and its column.
	pathEntryBytes = 16
)

func (sweep *Sweep) check(p *Problem) error {
	switch {
	case p.F != nil || p.Prox != nil:
		return settingsErrorf("a sweep needs a built-in loss and penalty")
	case sweep.Over != OverL1 && sweep.Over != OverL2 && sweep.Over != OverGroup && sweep.Over != OverTV:
		return settingsErrorf("a sweep varies l1 or l2 or group or tv, not %q", sweep.Over)
	case !(sweep.L1Ratio >= 0 && sweep.L1Ratio <= 1):
		return settingsErrorf("l1-ratio must be from 0 to 1, not %v", sweep.L1Ratio)
	case sweep.L1Ratio > 0 && sweep.Over != OverL1:
		return settingsErrorf("l1-ratio sets both l1 and l2, so it cannot go with a sweep over %s", sweep.Over)
	case sweep.Points < 1 || sweep.Points > maxPoints:
		return settingsErrorf("points must be from 1 to %d, not %d", maxPoints, sweep.Points)
	case !(sweep.MinRatio >= 0 && sweep.MinRatio < 1):
		return settingsErrorf("min-ratio must lie between 0 and 1, not %v", sweep.MinRatio)
	}
	for _, v := range sweep.Values {
		if err := checkAmounts(amount{string(sweep.Over), v}); err != nil {
			return err
		}
	}
	return nil
}

// wholePath follows the sweep on all rows, and leaves its values in it.
func (s *session) wholePath(b targets, sweep *Sweep, ends pathEnds) (*PathResult, error) {
	f, err := s.newFit(b)
	if err != nil {
		return nil, err
	}
	defer f.close()
	// An l1 given as a share is fixed once, so that every fold has the same.
	if err := f.resolveL1(&s.problem.Penalty); err != nil {
		return nil, err
	}
	if len(sweep.Values) == 0 {
		sweep.Values, err = f.valuesOf(sweep)
		if err != nil {
			return nil, err
		}
	}
	if p := &s.problem.Penalty; (sweep.Over == OverL2 || sweep.Over == OverTV) && p.L1+p.Group == 0 { // then no coefficient is zero
		what := fmt.Sprintf("a path of %d points with %d coefficients each", sweep.Points, s.data.Cols*s.data.Outputs)
		if err := s.agree(memory.Require(what, pathEntryBytes*float64(sweep.Points)*float64(s.data.Cols*s.data.Outputs))); err != nil {
			return nil, err
		}
	}
	path := &PathResult{Status: Optimal, Over: sweep.Over, L1Ratio: sweep.L1Ratio}
	return path, f.extend(path, sweep.Values, ends)
}

// pathEnds is where a path that may go on has got to: first its own fit, and then
// that of each output if they are solved apart. It is nil if the path will not go on.
type pathEnds []drive.Warm

func (e pathEnds) own() *drive.Warm {
	if e == nil {
		return nil
	}
	return &e[0]
}

func (e pathEnds) ofOutput(k int) pathEnds {
	if e == nil {
		return nil
	}
	return e[1+k:]
}

// extend adds the solutions for some values to a path.
func (f *fit) extend(path *PathResult, values []float64, ends pathEnds) error {
	if f.solvesApart(f.s.problem.Penalty) {
		return f.s.extendApart(path, values, ends)
	}
	status, err := f.follow(values, ends.own(), func(penalty Penalty) Status {
		best := f.run.Solution()
		point := pointOf(f.summarise(penalty, best), best.Features, best.Values)
		path.Points = append(path.Points, point)
		return point.Status
	})
	path.Status, path.values = worse(path.Status, status), append(path.values, values...)
	return err
}

func (f *fit) valuesOf(sweep *Sweep) ([]float64, error) {
	largest, ratio := f.largestL1, tallRatio
	if shape := f.p.Dev.Shape(); sweep.Over == OverL2 {
		largest, ratio = f.largestL2, ridgeRatio
	} else if shape.Rows < shape.Cols {
		ratio = wideRatio
	}
	if sweep.Over == OverGroup {
		largest = f.largestGroup
	}
	if sweep.Over == OverTV {
		largest, ratio = f.largestTV, tallRatio
	}
	if sweep.L1Ratio > 0 && sweep.L1Ratio < 1 {
		largest = func(p Penalty) (float64, error) { return f.largestElasticNet(p, sweep.L1Ratio) }
	}
	first, err := largest(f.s.problem.Penalty)
	if !(first > 0) {
		first = 1 // x is zero whatever the value
	}
	values := make([]float64, sweep.Points)
	for k := range values {
		values[k] = first * math.Pow(cmp.Or(sweep.MinRatio, ratio), float64(k)/float64(max(1, sweep.Points-1)))
	}
	return values, err
}

// follow solves for each value in turn and visits the solution. It returns the
// worst status. Given an end, it goes on from there, and leaves its own.
func (f *fit) follow(values []float64, end *drive.Warm, visit func(Penalty) Status) (Status, error) {
	if f.s.problem.Relax {
		return followRelaxed(f, values, end, visit)
	}
	return f.followPenalised(values, end, visit)
}

func (f *fit) followPenalised(values []float64, end *drive.Warm, visit func(Penalty) Status) (Status, error) {
	status, penalty, first, from := Optimal, f.s.problem.Penalty, f.s.sweep.Values[0], f.s.givenStart()
	if end != nil && end.Given() {
		from = *end
	}
	// Every fit poses the sweep's first penalty, which a card then takes only once.
	f.s.sweep.apply(&penalty, first, first)
	h, err := f.expand(penalty)
	if err == nil {
		err = f.start(h, from, penalty)
	}
	if err != nil {
		return "", err
	}
	for k, value := range values {
		if k > 0 && f.p.Work.Halted() {
			return f.s.haltStatus(), nil
		}
		strength := f.s.sweep.apply(&penalty, value, first)
		switch {
		case k == 0 && value == first:
		case value > 0:
			f.run.SetStrength(strength)
		default: // a part that is 0 is absent
			h, err = f.expand(penalty)
			if err != nil {
				return "", err
			}
			if err := explain(f.run.SetPenalty(role.TermSum{H: h})); err != nil {
				return "", err
			}
		}
		f.solve(false)
		promising := f.record(penalty, k)
		status = worse(status, visit(penalty))
		if status == Infeasible || !promising { // every other point would be infeasible too
			return status, nil
		}
		f.run.Expect(len(values) - 1 - k)
	}
	if end != nil {
		f.run.Keep(end)
	}
	return status, nil
}

// worse prefers the status that says why a whole call ended.
func worse(a, b Status) Status {
	order := []Status{Optimal, Stalled, IterationLimit, TimeLimit, Interrupted, Unbounded, Infeasible}
	return order[max(slices.Index(order, a), slices.Index(order, b))]
}
