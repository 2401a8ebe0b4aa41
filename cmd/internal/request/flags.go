package request

import (
	"cmp"
	"errors"
	"math"
	"strconv"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/solver"
)

// Flags fills a Request from the flags that do not concern reading or writing.
type Flags struct {
	*flags.Set
	*Request
	loss                                     string
	huberDelta, quantile, tube, power, theta float64
	multiclass                               bool
}

// AddFlags adds the flags for r's Kind to a set. The first of them, with a value
// for each row, go in the section that the set is in.
func AddFlags(set *flags.Set, r *Request) *Flags {
	f := &Flags{Set: set, Request: r, loss: "squared", huberDelta: 1, quantile: 0.5, tube: 0.1, power: 1.5}
	if set.Has("data") { // the C library reads no files
		r.Cells.AddFlags(set)
		f.Columns(&r.Cells.Numeric, "numeric A,B", "columns that are numbers, though the file stores them as text or categories")
	}
	f.Toggle(&f.Identity, "identity", "A is the identity: x is a signal or an image, which the targets observe")
	f.File(&f.Weights, "weights FILE", "a weight for each row")
	f.File(&f.Offset, "offset FILE", "a number for each row, added to a·x + c")
	f.File(&f.Event, "event FILE", "for cox: 1 for each row that ends in an event, and 0 if it is censored")
	f.File(&f.Start, "start FILE", "for cox: the time after which each row is at risk")
	f.File(&f.Strata, "strata FILE", "for cox: a label for each row; each label has its own baseline hazard")
	if r.Kind != Solve {
		f.sweepFlags()
	}
	f.problemFlags()
	f.couplingFlags()
	f.solverFlags()
	return f
}

func (f *Flags) sweepFlags() {
	f.Section("The sequence of penalties")
	f.OneOf((*string)(&f.Sweep.Over), "vary NAME", "l1 (default), l2, group or tv; -l1 0 also means l2", "l1", "l2", "group", "tv")
	f.Number(&f.Sweep.L1Ratio, flags.Share, "l1-ratio R", "each value λ gives l1 = λR and l2 = λ(1 − R)")
	flags.Count(f.Set, &f.Sweep.Points, 1, 100_000, "points N", "how many values (default 100)")
	f.Number(&f.Sweep.MinRatio, flags.Fraction, "min-ratio R", "last value over first (default 1e-4; 0.01 if rows < columns; 1e-6 for l2)")
	f.Numbers(&f.Sweep.Values, flags.NotNegative, "values V,V,...", "these values instead")
	if f.Kind == CV {
		f.foldFlags()
	}
}

func (f *Flags) foldFlags() {
	f.Section("Cross-validation")
	flags.Count(f.Set, &f.Folds.Count, 2, math.MaxInt32, "folds K", "how many folds (default 5), stratified for classes")
	f.File(&f.FoldFile, "fold-file FILE", "a label for each row; each label is a fold, or with -folds stays within one")
	f.File(&f.Validation, "validation FILE", "score on these data, in place of folds")
	f.Custom("seed N", "chooses the folds (default 0)", func(text string) (err error) {
		if f.Folds.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
			return errors.New("it must be a whole number, 0 or more")
		}
		return nil
	})
	f.Text(&f.Folds.Score, "score NAME", "what to choose by: loss (default), or a score of predict, such as auc or mae")
	flags.Choice(f.Set, &f.Folds.OneStdErr, "select best|one-se", "keep the best point (default), or the simplest within a standard error",
		map[string]bool{"best": false, "one-se": true})
}

func (f *Flags) problemFlags() {
	p, h := &f.Problem, &f.Problem.Penalty
	f.Section("Loss")
	f.Text(&f.loss, "loss NAME", "squared (default), logistic, multinomial, squared-hinge, huber, poisson,\n"+
		"negative-binomial, gamma, tweedie, binomial, cox, hinge, absolute, quantile\nor epsilon-insensitive")
	f.Number(&f.huberDelta, flags.Positive, "huber-delta D", "where huber turns linear (default 1)")
	f.Number(&f.quantile, flags.Fraction, "quantile T", "the quantile to fit (default 0.5)")
	f.Number(&f.tube, flags.NotNegative, "epsilon E", "the half-width that epsilon-insensitive ignores (default 0.1)")
	f.Number(&f.power, flags.Positive, "power P", "tweedie's variance power, between 1 and 2 (default 1.5)")
	f.Number(&f.theta, flags.Positive, "theta T", "negative-binomial's variance is μ + μ²/T (default: estimated)")
	flags.Choice(f.Set, &p.Survival.Breslow, "ties efron|breslow", "how cox takes events at the same time (default efron)", map[string]bool{"efron": false, "breslow": true})
	f.OneOf((*string)(&f.Options.StdErrors), "std-errors model|robust", "standard errors, deviance and AIC, for a fit with no l1 or group penalty", "model", "robust")
	f.Toggle(&p.Intercept, "intercept", "add an intercept, never penalised or bounded")
	f.Toggle(&f.multiclass, "multiclass", "fit each label against the rest")
	flags.Choice(f.Set, &p.BalanceClasses, "class-weight balanced", "give each class the same total weight", map[string]bool{"balanced": true, "none": false})
	f.Section("Penalty and constraints")
	f.Number(&h.L1, flags.NotNegative, "l1 V", "V·Σ|x|")
	f.Number(&h.L1Frac, flags.NotNegative, "l1-frac S", "l1 as a share of the smallest that makes x zero")
	f.File(&f.PenaltyWeights, "penalty-weights FILE", "a factor on l1 for each column; 0 lifts it, and inf leaves the column out")
	f.Number(&h.L2, flags.NotNegative, "l2 V", "(V/2)·‖x‖²")
	f.Number(&h.Group, flags.NotNegative, "group V", "V·Σ √|G|·‖x_G‖ over the groups G")
	f.File(&f.Groups, "groups FILE", "a group label for each column (default: the rows of a matrix x, or a table's categories)")
	f.Columns(&f.Unpenalized, "unpenalized A,B", "columns, by name or from 1, that no l1, l2 or group penalty touches")
	f.Toggle(&p.Relax, "relax", "refit the selected columns with no l1 or group penalty")
	f.Toggle(&p.Standardize, "standardize", "penalise as if columns had unit variance; x stays in original units")
	f.Custom("lower V|FILE", "lower bounds on x", bound(&h.Lower, &f.Lower, math.Inf(1)))
	f.Custom("upper V|FILE", "upper bounds on x", bound(&h.Upper, &f.Upper, math.Inf(-1)))
	f.Number(&h.Simplex, flags.Positive, "simplex S", "x ≥ 0 and Σx = S")
	f.Number(&h.L1Ball, flags.Positive, "l1-ball S", "Σ|x| ≤ S")
}

func bound(values *[]float64, path *string, impossible float64) func(string) error {
	return func(text string) error {
		switch v, err := strconv.ParseFloat(text, 64); {
		case text == "" || math.IsNaN(v) || v == impossible:
			return errors.New("it must be a number that x can reach, or a file")
		case err != nil:
			*values, *path = nil, text
		default:
			*values, *path = []float64{v}, ""
		}
		return nil
	}
}

func (f *Flags) solverFlags() {
	o := &f.Options
	f.Section("Solver")
	f.Text((*string)(&o.Method), "method NAME", "auto (default), restart-acg, acg, fista, mpb, subgradient,\n"+
		"newton, newton-cg, quasi-newton, dual-ascent or interior-point")
	f.Custom("device NAME", "auto (default), cpu, cuda or cuda:N", f.Device.Set)
	f.Number(&o.Tol, flags.Positive, "tol T", "the relative gap to reach (default 1e-6, or 1e-4 if nonsmooth)")
	flags.Count(f.Set, &o.MaxIter, 1, flags.NoLimit, "max-iter N", "stop each fit after N iterations")
	f.Duration(&o.Timeout, 0, "timeout 30s", "stop after this long, not counting reading (0: never)")
	f.Threads(&o.Threads)
	f.Memory(&o.Memory)
	f.File(&f.X0, "x0 FILE", "start from this vector or model")
	f.Section("The paper's parameters (by default chosen and adapted by the solver)")
	f.Number(&o.Stepsize, flags.Positive, "stepsize V", "λ")
	f.Number(&o.Sigma, flags.Fraction, "sigma V", "σ, the 0.9 of the restart test")
	f.Number(&o.Delta, flags.Positive, "delta V", "δ, the tolerance of mpb's inner loop")
	f.Number(&o.Lipschitz, flags.Positive, "lipschitz V", "L")
	flags.Count(f.Set, &o.Cuts, 2, flags.NoLimit, "cuts N", "the most cuts in mpb's bundle")
	f.Toggle(&o.Textbook, "textbook", "the method exactly as printed")
}

func (f *Flags) checkSurvival() error {
	for _, name := range []string{"event", "start", "strata"} {
		if f.Given[name] && f.Given[name+"-column"] {
			return flags.Usagef("-%s and -%[1]s-column give the same values: give one", name)
		}
	}
	for _, name := range []string{"event", "event-column", "start", "start-column", "strata", "strata-column", "ties"} {
		if f.Given[name] && f.Problem.Loss != solver.Cox() {
			return flags.Usagef("-%s needs -loss cox", name)
		}
	}
	return nil
}

// Complete checks how the flags go together, and finishes the Request.
func (f *Flags) Complete() (err error) {
	parameters := map[string]float64{"huber": f.huberDelta, "quantile": f.quantile, "epsilon-insensitive": f.tube, "tweedie": f.power, "negative-binomial": f.theta}
	if f.Problem.Loss, err = solver.ParseLoss(f.loss, parameters[f.loss]); err != nil {
		return err
	}
	h, given, sweeps := &f.Problem.Penalty, f.Given, f.Kind != Solve
	if err := cmp.Or(
		flags.When(given["l1-ratio"] && f.Sweep.Over != "" && f.Sweep.Over != solver.OverL1, "-l1-ratio varies l1 and l2 together, so it takes no other -vary"),
		flags.When(given["l1-ratio"] && (given["l1"] || given["l1-frac"] || given["l2"]), "-l1-ratio sets both l1 and l2 at each point: give their sums with -values"),
	); err != nil {
		return err
	}
	if given["l1-ratio"] && f.Sweep.L1Ratio == 0 {
		f.Sweep.Over = solver.OverL2
	} else if sweeps && f.Sweep.Over == "" {
		if f.Sweep.Over = solver.OverL1; given["l1"] && h.L1 == 0 {
			f.Sweep.Over = solver.OverL2
		}
	}
	if err := cmp.Or(
		flags.When(given["huber-delta"] && f.loss != "huber", "-huber-delta needs -loss huber"),
		flags.When(given["quantile"] && f.loss != "quantile", "-quantile needs -loss quantile"),
		flags.When(given["epsilon"] && f.loss != "epsilon-insensitive", "-epsilon needs -loss epsilon-insensitive"),
		flags.When(given["l1"] && given["l1-frac"], "-l1 and -l1-frac both set the l1 penalty: give one"),
		flags.When(given["power"] && f.loss != "tweedie", "-power needs -loss tweedie"),
		flags.When(given["theta"] && f.loss != "negative-binomial", "-theta needs -loss negative-binomial"),
		f.checkSurvival(),
		flags.When(given["std-errors"] && f.Kind == Path, "a path has no -std-errors: ask for them in solve at one of its points, or in cv"),
		flags.When(given["validation"] && (given["folds"] || given["fold-file"] || given["fold-column"] || given["seed"] || f.Folds.OneStdErr),
			"-validation takes the place of folds, so it takes no -folds, -fold-file, -fold-column, -seed or -select one-se"),
		flags.When(f.Problem.BalanceClasses && !f.Problem.Loss.Classifies(), "-class-weight needs a loss for classes: logistic, multinomial, squared-hinge or hinge"),
		flags.When(given["groups"] && !given["group"] && f.Sweep.Over != solver.OverGroup, "-groups needs -group, the strength of the penalty, or -vary group"),
		flags.When(given["penalty-weights"] && !given["l1"] && !given["l1-frac"] && f.Sweep.Over != solver.OverL1, "-penalty-weights needs -l1 or -l1-frac"),
		flags.When(h.Lower != nil && h.Upper != nil && h.Lower[0] > h.Upper[0], "-lower is above -upper"),
		flags.When(given["values"] && (given["points"] || given["min-ratio"]), "-values replaces -points and -min-ratio"),
		flags.When(f.multiclass && !f.Problem.Loss.TwoClass(), "-multiclass needs -loss logistic, squared-hinge or hinge"),
		f.checkCoupling(),
	); err != nil {
		return err
	}
	// Only a plain solve falls apart into a fit for each label.
	switch together := sweeps || given["x0"] || given["checkpoint"] || h.Group > 0 && !given["groups"]; {
	case f.multiclass && together:
		f.Problem.OneAgainstRest = true
	case f.multiclass:
		f.Kind = Multiclass
	}
	if err := f.Folds.Check(f.Problem.Loss); err != nil {
		return err
	}
	return solver.Check(f.Problem, f.Options)
}
