package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/leastnorm"
	"github.com/gpusolve/gpusolve/solver/internal/method/bundle"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Solve solves one problem. A limit or a cancelled context is no error: the
// result then holds the best point found, and its Status says why it stopped.
func Solve(ctx context.Context, p Problem, o Options) (result *Result, err error) {
	defer catch(o.Backend, &err)
	if o.StdErrors != "" {
		o.Tol = cmp.Or(o.Tol, inferenceTol)
	}
	if denoised := solveSignal(ctx, &p, o); denoised != nil {
		return denoised, nil
	}
	return call(ctx, p, o, nil, (*streamed).solveOnce, solveOnce)
}

func solveOnce(s *session) (*Result, error) {
	b, err := s.targets()
	if err != nil {
		return nil, err
	}
	return s.solveFor(b)
}

func (s *session) solveFor(b targets) (*Result, error) {
	f, err := s.newFit(b)
	if err != nil {
		return nil, err
	}
	defer f.close()
	penalty := s.problem.Penalty
	if err := f.resolveL1(&penalty); err != nil {
		return nil, err
	}
	if f.solvesApart(penalty) {
		return s.solveApart(penalty)
	}
	h, err := f.expand(penalty)
	if err != nil {
		return nil, err
	}
	if err := f.start(h, s.givenStart(), penalty); err != nil {
		return nil, err
	}
	f.solve(true)
	if s.problem.Relax && f.status() != Infeasible {
		s.observer.total++
		if err := refitSelected(f, new(selectionOf(f, penalty)), true); err != nil {
			return nil, err
		}
	}
	f.record(penalty, 0)
	best := f.run.Solution()
	if s.gradients != nil && !s.data.Work.Halted() && !f.run.Unbounded() { // a gradient matters most where it says that x is optimal
		s.data.Work.Fail(s.gradients.probe(best.Dense()))
	}
	result := &Result{Summary: f.summarise(penalty, best), X: best.Dense(), Cuts: f.cuts()}
	return result, describe(f, &result.Summary)
}

// cuts lists those of MPB's dual point in the order of their calls.
func (f *fit) cuts() (cuts []Cut) {
	for call, weight := range f.average.Shares() {
		cuts = append(cuts, Cut{call, weight})
	}
	slices.SortFunc(cuts, func(a, b Cut) int { return a.Call - b.Call })
	return cuts
}

func (s *session) givenStart() drive.Warm {
	start := drive.Warm{X: s.options.X0, Intercepts: s.options.Intercepts0}
	if s.options.Intercept0 != nil && s.data.Outputs == 1 {
		start.Intercepts = []float64{*s.options.Intercept0}
	}
	return start
}

// fit is the session's problem for one choice of targets and weights.
type fit struct {
	s      *session
	p      *problem.Problem
	run    *drive.Fit
	labels []float64

	// null is the fit with the penalised coefficients at zero, if it has been
	// made. It is the solution for the penalties that nullSolves accepts.
	null       *drive.Auxiliary
	nullSolves func(Penalty) bool
	// others is what the last solve found of other minimisers.
	others  leastnorm.Finding
	average bundle.Mixture
	// selection is the penalised fit, while this one relaxes it.
	selection *Summary
	// unsettled says that the estimate of θ was still moving.
	unsettled bool
}

func (s *session) newFit(b targets) (*fit, error) {
	sample, err := s.newSample(b)
	if err != nil {
		return nil, err
	}
	return s.fitOf(sample, b.labels), nil
}

// fitOf takes over a sample.
func (s *session) fitOf(sample *problem.Sample, labels []float64) *fit {
	f := &fit{s: s, p: problem.New(s.data, sample, s.options.scales()), labels: labels}
	plan := s.options.plan(&s.problem)
	plan.Observe, plan.Feasible, plan.Thorough, plan.Witnessed = s.observer.observe, s.nearest, s.thorough, s.screen != nil
	if w := s.gradients; w != nil {
		plan.Bundle.Calls, plan.Bundle.Average = func() int { return w.calls }, &f.average
	}
	f.run = drive.New(f.p, plan)
	return f
}

func (f *fit) close() {
	f.run.Free()
	if f.null != nil {
		f.null.Free()
	}
	f.p.Sample.Free()
}

func (f *fit) expand(p Penalty) (*objective.Penalty, error) {
	return p.expand(f.p.Cols, f.p.Outputs, f.p.Dev.Cols().Len())
}

func (f *fit) start(terms *objective.Penalty, from drive.Warm, penalty Penalty) error {
	if err := checkSizes(f.p, terms); err != nil {
		return err
	}
	var h role.Penalty = role.TermSum{H: terms}
	if own := f.s.problem.Prox; own != nil {
		h = own.role(f.p.Cols)
	}
	if f.s.disproved() {
		from = drive.Warm{X: f.s.nearest}
	}
	if err := f.run.Start(h, from); err != nil {
		return explain(err)
	}
	if f.null != nil && f.nullSolves(penalty) && f.p.Has(role.Scaling) {
		f.run.StartFrom(f.null) // its zeros are exact
	}
	return nil
}

// solve takes partly as drive.Fit.Shorten does.
func (f *fit) solve(partly bool) {
	if !f.s.disproved() {
		f.run.Solve()
		if f.s.problem.Loss.estimatesTheta() {
			settleTheta(f)
		}
		f.others = f.run.Shorten(partly)
	}
}

// explain puts an error of the driver's in the API's terms.
func explain(err error) error {
	if _, refused := errors.AsType[drive.Refusal](err); refused {
		return settingsErrorf("%v", err)
	}
	if errors.Is(err, drive.ErrWarmOverflow) {
		return dataErrorf("X0", -1, "%v", err)
	}
	return err
}

// summarise describes the fit that has just been solved, and counts it as done.
func (f *fit) summarise(penalty Penalty, best problem.Solution) Summary {
	o, cert, counts, shape := &f.s.options, f.run.Certificate(), f.p.Work.Completed(), f.s.single.Whole().Shape()
	s := Summary{
		Status: f.status(), Intercept: best.Intercept, Objective: f.run.Best().Objective(), Residual: cert.Residual(), Tol: o.Tol,
		Bounded: cert.Bounded() && !f.s.disproved(), LowerBound: -inf, Gap: inf, Multipliers: f.multipliers(),
		L1: penalty.L1, L2: penalty.L2, Group: penalty.Group, TV: penalty.TV, Labels: f.labels, Rows: shape.Rows, Cols: shape.Cols, NNZ: shape.NNZ,
		Outputs: len(best.Intercepts), Intercepts: best.Intercepts,
		// No method has run if the start was already optimal.
		Method: cmp.Or(strings.Join(counts.Methods, "+"), string(o.Method)), Device: o.Backend.Name(),
		Iterations: counts.Iterations, OuterIterations: counts.Outer, MatVecs: counts.Products,
	}
	for _, own := range counts.Stages {
		s.Stages = append(s.Stages, Stage{own.Method, own.Columns, own.Iterations, own.Products, own.Elapsed, own.Ended})
	}
	if s.Bounded {
		s.LowerBound = min(cert.Lower(), s.Objective)
		s.Gap = s.Objective - s.LowerBound
	}
	if f.p.Coupling.Constrains() {
		s.Violation = f.p.Coupling.Violation(best.Dense())
	}
	if f.s.disproved() {
		s.Residual = inf
	}
	s.Nonzeros, _ = simd.Count(best.Values)
	s.Notes = slices.Concat(f.s.problem.notices(penalty), f.s.problem.couplingNotices(penalty), thetaNotes(f), f.notes(s.Status))
	if loss := f.p.Sample.Fit.Loss; loss.Kind == objective.NegativeBinomial {
		s.Theta = loss.Param
	}
	if f.s.problem.Operator != nil {
		s.NNZ = int64(s.Rows) * int64(s.Cols)
	}
	f.run.Report()
	s.Elapsed = f.s.observer.finish()
	if f.selection != nil {
		both := Summary{Elapsed: f.selection.Elapsed + s.Elapsed}
		both.absorb(f.selection)
		both.absorb(&s)
		s.Iterations, s.OuterIterations, s.MatVecs, s.Stages, s.Elapsed = both.Iterations, both.OuterIterations, both.MatVecs, both.Stages, both.Elapsed
	}
	return s
}

func (f *fit) status() Status {
	switch cert := f.run.Certificate(); {
	case f.s.disproved():
		return Infeasible
	case f.run.Unbounded():
		return Unbounded
	case cert.Separates():
		return Stalled
	case cert.Residual() <= f.s.options.Tol && f.selection != nil:
		return f.selection.Status
	case cert.Residual() <= f.s.options.Tol:
		return Optimal
	case f.p.Work.Halted():
		return f.s.haltStatus()
	case f.p.Work.Exhausted():
		return IterationLimit
	}
	return Stalled
}

func (f *fit) notes(status Status) (notes []string) {
	o := &f.s.options
	asked := o.method(&f.s.problem)
	if given := o.paperSettings(); o.Method == Auto && given != nil {
		notes = append(notes, fmt.Sprintf(
			"Setting %s asks for the paper's methods, so auto runs %s in place of its fastest route.", strings.Join(given, " and "), asked))
	}
	if o.Method != Auto && slices.Contains(f.p.Work.Methods, "multipliers") {
		cause := "The " + f.p.Traits.Name + " loss is not smooth"
		if f.p.Coupling != nil {
			cause = "Total variation and linear constraints have no simple prox"
		}
		notes = append(notes, fmt.Sprintf("%s, so %s solves the subproblems of the method of multipliers.", cause, o.Method))
	}
	if status == Unbounded {
		notes = append(notes, "The objective has no least value: it falls steadily along a ray from the point returned, as far as float64 can follow it.")
	}
	if status == Infeasible {
		notes = append(notes, f.s.note())
	}

	if asked == RestartACG && slices.ContainsFunc(f.p.Work.Methods, func(name string) bool { return strings.HasPrefix(name, "newton") || name == string(InteriorPoint) }) {
		notes = append(notes, "The problem is too ill-conditioned for gradient steps alone, so Newton steps took over from restart-acg.")
	}
	if f.p.Intercept && f.p.Traits.LogLink() && f.run.Certificate().Floor() == 0 {
		notes = append(notes, "Every target is 0, so the loss has no minimiser: it nears 0 as the intercept falls without end.")
	}
	switch f.others {
	case leastnorm.Many:
		notes = append(notes, "The columns depend on each other, so this answer is one of many with the same predictions. "+
			"The one of least norm was too costly to find: a small l2 comes near it.")
	case leastnorm.Unknown:
		notes = append(notes, "If any columns depend on each other, this answer is one of many with the same predictions. A small l2 makes it unique.")
	}
	if cause := f.stallCause(status); cause != "" {
		notes = append(notes, cause)
	}
	return notes
}

// stallCause is empty for any other status.
func (f *fit) stallCause(status Status) string {
	o, cert := &f.s.options, f.run.Certificate()
	if status != Stalled {
		return ""
	}
	if f.selection != nil && f.selection.Status == Stalled {
		return f.selection.stallCause()
	}
	if cert.Separates() {
		return "The classes are separable, so without a penalty the " + f.p.Traits.Name + " loss has no minimiser: " +
			"the point returned separates them, and any multiple of it scores better. Add an l2 or l1 penalty."
	}
	cause := "the tolerance may be beyond float64 on this problem, or the problem too ill-conditioned for this method"
	if !cert.Bounded() {
		cause = "there is no lower bound, and columns without a penalty may be too nearly alike for float64 to tell whether a better point exists; a small l2 gives a bound"
	}
	if f.run.Best().Violation() > o.Tol {
		cause = "the constraints are not met, and may contradict each other by too little for that to be proved"
	}
	if w := f.s.gradients; w != nil && w.infinite > 0 {
		cause = fmt.Sprintf("the Function was not finite at %d of the %d points tried, and it must be finite everywhere; a limit on x belongs in the penalty", w.infinite, w.calls)
	}
	if lacked := f.run.Lacked(); lacked != 0 {
		cause = fmt.Sprintf("the working set has outgrown %s, which needs %s", o.Method, lacked)
	}
	if o.Lipschitz > 0 || o.Stepsize > 0 || o.Delta > 0 {
		cause = "the given lipschitz, stepsize or delta may not suit this problem"
	}
	return fmt.Sprintf("Progress stopped at a relative gap of %.2g: %s.", cert.Residual(), cause)
}
