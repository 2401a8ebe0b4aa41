package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/solver"
)

var verdicts = map[solver.Status]string{
	solver.Optimal:        "Solved to the tolerance.",
	solver.IterationLimit: "Stopped early at the iteration limit, with the best point so far.",
	solver.TimeLimit:      "Stopped early at the time limit, with the best point so far.",
	solver.Interrupted:    "Interrupted, with the best point so far.",
	solver.Stalled:        "Stalled before the tolerance was met, with the best point found.",
	solver.Infeasible:     "There is no solution: the constraints cannot be met.",
	solver.Unbounded:      "There is no solution: the objective falls without end.",
}

func (p *Page) problemSection(s *solver.Summary) section {
	aim := fmt.Sprintf("Find the coefficients that minimise the mean %v loss", p.Problem.Loss)
	if p.Problem.Weights != nil {
		aim += " of the weighted rows"
	}
	switch {
	case s.Outputs > 0 && p.Problem.OneAgainstRest:
		aim += fmt.Sprintf(", summed over %d labels that are each fitted against the rest", s.Outputs)
	case p.perLabel(s):
		aim += fmt.Sprintf(" over %d labels", s.Outputs)
	case s.Outputs > 0:
		aim += fmt.Sprintf(", summed over %d outputs", s.Outputs)
	}
	if parts := p.penalties(s); len(parts) > 0 {
		aim += ", plus " + strings.Join(parts, " and ")
	}
	text := []string{fmt.Sprintf("The data have %d rows, %d columns and %d nonzero entries. %s.", s.Rows, s.Cols, s.NNZ, aim)}
	if target := p.targetSentence(s); target != "" {
		text[0] = target + " " + text[0]
	}
	h := &p.Problem.Penalty
	details := p.couplingSentences(s)
	for _, detail := range []struct {
		applies bool
		text    string
	}{
		{h.Lower != nil, "The coefficients have " + bound("lower", h.Lower)},
		{h.Upper != nil, "The coefficients have " + bound("upper", h.Upper)},
		{h.Simplex > 0, fmt.Sprintf("The coefficients are not negative and add up to %v.", h.Simplex)},
		{h.L1Ball > 0, fmt.Sprintf("Their absolute values add up to at most %v.", h.L1Ball)},
		{p.Problem.Relax, "The l1 and group penalties only select the columns, which are then fitted without them."},
		{s.Theta > 0, fmt.Sprintf("The variance of a count with the mean μ is μ + μ²/%.6g.", s.Theta)},
		{p.Problem.Intercept && s.Outputs == 0 && p.Problem.Loss != solver.Cox(), "There is an intercept, which is not penalised."},
		{p.Problem.Intercept && s.Outputs > 0, "The intercepts, one for each, are not penalised."},
		{p.Problem.Offset != nil, p.offsetSentence()},
		{p.Problem.BalanceClasses, "Each class has the same total weight."},
		{s.Group > 0 && s.Outputs > 0 && h.Groups == nil, "The coefficients of each column form a group."},
		{p.Problem.Standardize, "Penalties apply to standardized columns; coefficients are in the original units."},
	} {
		if detail.applies {
			details = append(details, detail.text)
		}
	}
	if details != nil {
		text = append(text, strings.Join(details, " "))
	}
	if p.Notes != nil {
		text = append(text, "How the table was read:")
	}
	return section{Heading: "The problem", Text: text, List: p.Notes}
}

func (p *Page) couplingSentences(s *solver.Summary) (text []string) {
	c, d, along := &p.Problem.Constraints, &p.Problem.Penalty.Differences, "from one to the next"
	if p.Problem.Sequences != nil {
		along = "along the ordered levels"
	}
	switch {
	case s.TV == 0:
	case d.Isotropic:
		text = append(text, fmt.Sprintf("The variation is isotropic, in an image of %d × %d pixels.", d.Height, d.Width))
	case d.Height > 0:
		text = append(text, fmt.Sprintf("The variation is in differences of order %d, down and across an image of %d × %d pixels.", max(1, d.Order), d.Height, d.Width))
	case d.Edges != nil:
		text = append(text, fmt.Sprintf("The variation is over the %d edges of a graph.", len(d.Edges)))
	case d.Matrix != nil:
		text = append(text, "The variation is that of a given matrix times the coefficients.")
	default:
		text = append(text, fmt.Sprintf("The variation is in the coefficients' differences of order %d, %s.", max(1, d.Order), along))
	}
	if c.Sum != nil {
		text = append(text, fmt.Sprintf("The coefficients add up to %v.", *c.Sum))
	}
	if never, ordered := map[solver.Direction]string{solver.Increasing: "fall", solver.Decreasing: "rise"}[c.Monotone]; ordered {
		text = append(text, fmt.Sprintf("The coefficients never %s %s.", never, along))
	}
	if c.C != nil {
		rows, _ := c.C.Dims()
		text = append(text, fmt.Sprintf("The matrix of linear constraints has %d rows.", rows))
	}
	return text
}

func (p *Page) offsetSentence() string {
	var parts []string
	if p.Schema != nil && p.Schema.Offset != nil {
		parts = append(parts, fmt.Sprintf("“%s”", p.Schema.Offset))
	}
	if p.Schema != nil && p.Schema.Exposure != nil {
		parts = append(parts, fmt.Sprintf("the logarithm of “%s”", p.Schema.Exposure))
	}
	if parts == nil {
		return "Each row has its own offset."
	}
	return "Each row's offset is " + strings.Join(parts, " plus ") + "."
}

func (p *Page) targetSentence(s *solver.Summary) (text string) {
	if p.Schema != nil && p.Schema.Target != nil {
		text = fmt.Sprintf("The target is “%s”.", p.Schema.Target)
	}
	if p.Multiclass == nil && !p.perLabel(s) && len(s.Labels) == 2 {
		text += fmt.Sprintf(" A positive coefficient favours the label “%s” over “%s”.", p.Schema.Label(s.Labels[1]), p.Schema.Label(s.Labels[0]))
	}
	return strings.TrimSpace(text)
}

func bound(side string, values []float64) string {
	if len(values) == 1 {
		return fmt.Sprintf("the %s bound %v.", side, values[0])
	}
	return "their own " + side + " bounds."
}

func (p *Page) penalties(s *solver.Summary) (parts []string) {
	h := &p.Problem.Penalty
	switch {
	case p.Multiclass != nil && h.L1Frac > 0:
		parts = append(parts, fmt.Sprintf("for each label %.4g times the l1 penalty that makes its coefficients zero", h.L1Frac))
	case s.L1 > 0 && h.Weights != nil:
		parts = append(parts, fmt.Sprintf("a weighted l1 penalty of %.4g", s.L1))
	case s.L1 > 0:
		parts = append(parts, fmt.Sprintf("an l1 penalty of %.4g", s.L1))
	}
	if s.L2 > 0 {
		parts = append(parts, fmt.Sprintf("an l2 penalty of %.4g", s.L2))
	}
	if s.Group > 0 {
		parts = append(parts, fmt.Sprintf("a group penalty of %.4g", s.Group))
	}
	if s.TV > 0 {
		parts = append(parts, fmt.Sprintf("a total variation of %.4g", s.TV))
	}
	return parts
}

func (p *Page) certificateSection(lead string, s *solver.Summary) section {
	proof := fmt.Sprintf("These coefficients score %.10g. ", s.Objective)
	if c := &p.Problem.Constraints; c.C != nil || c.Sum != nil || c.Monotone != 0 {
		proof += fmt.Sprintf("They break a constraint by at most %.2g. ", s.Violation)
	}
	switch {
	case s.Status == solver.Infeasible || s.Status == solver.Unbounded: // the notes have the proof
	case s.Bounded && finite(s.LowerBound):
		proof += fmt.Sprintf("A feasible dual point proves that none score below %.10g, so they are within %.2g of the best possible. ", s.LowerBound, s.Gap)
		proof += fmt.Sprintf("That is a relative gap of %.2g, against a tolerance of %.2g.", s.Residual, s.Tol)
	case s.Bounded:
		proof += "The solve stopped before it had a lower bound, so nothing is proved about them."
	default:
		proof += "This problem gives no lower bound, so there is an estimate in place of a proof: "
		proof += fmt.Sprintf("the optimality residual is %s, against a tolerance of %.2g.", number(s.Residual, 2), s.Tol)
	}
	if lead != "" {
		proof = lead + " " + proof
	}
	table := section{
		Heading: "The certificate", Text: slices.Concat([]string{proof}, s.Notes),
		Columns: []string{"status", "nonzeros", "intercept", "method", "device", "iterations", "products", "seconds"},
		Rows: [][]string{{
			string(s.Status), fmt.Sprint(s.Nonzeros), number(s.Intercept, 6), s.Method, s.Device,
			fmt.Sprint(s.Iterations), fmt.Sprint(s.MatVecs), number(s.Elapsed.Seconds(), 3),
		}},
	}
	if at := slices.Index(table.Columns, "intercept"); s.Outputs > 0 { // outputTable has them
		table.Columns, table.Rows[0] = slices.Delete(table.Columns, at, at+1), slices.Delete(table.Rows[0], at, at+1)
	}
	return table
}

// outputTable describes each column of a matrix x.
func (p *Page) outputTable(r *solver.Result) section {
	const mostUnfolded = 12
	s := section{Heading: "Each output", Columns: []string{"", "nonzeros", "intercept"}, Folded: r.Outputs > mostUnfolded}
	if p.perLabel(&r.Summary) {
		s.Heading = "Each label"
	}
	nonzeros := make([]int, r.Outputs)
	for at, v := range r.X {
		if v != 0 {
			nonzeros[at%r.Outputs]++
		}
	}
	for k, count := range nonzeros {
		s.Rows = append(s.Rows, []string{p.outputName(&r.Summary, k), fmt.Sprint(count), number(r.Intercepts[k], 6)})
	}
	return s
}

var fitColumns = []string{"status", "nonzeros", "objective", "gap"}

func fitCells(first string, s *solver.Summary) []string {
	return []string{first, string(s.Status), fmt.Sprint(s.Nonzeros), number(s.Objective, 10), number(s.Gap, 2)}
}

func (p *Page) classTable() section {
	r := p.Multiclass
	s := section{
		Heading: "The certificates", Columns: slices.Concat([]string{"label"}, fitColumns),
		Text: []string{"Each label is fitted against the rest. Where its gap is known, a feasible dual point proves that no other coefficients lower its objective by more."},
	}
	for k := range r.Fits {
		s.Rows = append(s.Rows, fitCells(p.Schema.Label(r.Labels[k]), &r.Fits[k].Summary))
	}
	return s
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func number(v float64, digits int) string {
	if !finite(v) {
		return "unknown"
	}
	return fmt.Sprintf("%.*g", digits, v)
}
