package role

import (
	"strings"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Capability is a set of things that a problem offers, or that a route needs.
type Capability uint32

const (
	// Columns is a Matrix that is a ColumnReader, Remote or an Operator, and Rows one that is a RowReader.
	Columns Capability = 1 << iota
	Rows

	// Smooth is a Loss with a gradient. Smoothable is that, or one whose Fit takes a Sigma.
	Smooth
	Smoothable
	// Curvature is a Loss whose Device gives curvatures and searches along lines.
	Curvature
	// Conjugate is a Loss whose Device takes FitConjugate, and so bounds it from below.
	Conjugate
	// RowAscent is a Loss with an objective.Ascent for each row.
	RowAscent
	// Quadratic is least squares.
	Quadratic

	// Terms is a Penalty that is Termed. The next three say more of those terms.
	Terms
	Separable
	NoBudget
	EvenRidge

	// FreeWaits is a Device whose results the host can look at for nothing.
	FreeWaits
	// Visits is a Device that can step in single rows.
	Visits

	// Scaling says that the methods may scale and centre the columns.
	Scaling
	OneOutput
	// SmallGram says that the host can factor a Gram matrix of the columns.
	SmallGram
	// A problem is Coupled or Uncoupled, as it has terms g(K·x) or not, and Unconstrained if none is a constraint.
	Coupled
	Uncoupled
	Unconstrained
	// OwnProx is a Penalty that is Proximal, and Coordinatewise one with a prox for each coordinate.
	OwnProx
	Coordinatewise
)

// Has reports whether c includes all of some capabilities.
func (c Capability) Has(all Capability) bool { return c&all == all }

// If returns c where a condition holds, and otherwise nothing.
func (c Capability) If(holds bool) Capability {
	if holds {
		return c
	}
	return 0
}

// descriptions complete the sentence "The method needs …".
var descriptions = []struct {
	Capability
	text string
}{
	{Columns, "a matrix whose columns can be read"},
	{Rows, "a matrix whose rows the host can read"},
	{Smooth, "a smooth loss"},
	{Smoothable, "a loss that is smooth or can be smoothed"},
	{Curvature, "a loss with known curvature"},
	{Conjugate, "a loss with a known conjugate"},
	{RowAscent, "a loss whose dual can be maximised row by row (not poisson, gamma, tweedie, binomial or multinomial)"},
	{Quadratic, "the squared loss"},
	{Terms, "a built-in penalty"},
	{Separable, "a separable penalty (no group, simplex or l1-ball)"},
	{NoBudget, "a penalty without a simplex or an l1-ball"},
	{EvenRidge, "an l2 penalty alone, the same on every column (no l1, group, bounds or standardize)"},
	{FreeWaits, "a device that the host need not wait for, such as one CPU process"},
	{Visits, "a matrix that lies on the device row by row (no operator, file or genotypes, and not one that exceeds the card)"},
	{Scaling, "scaled columns"},
	{OneOutput, "a single output"},
	{SmallGram, "few enough columns for a Gram matrix (4,096 with the intercept)"},
	{Coupled, "tv, or a linear, sum or monotone constraint"},
	{Uncoupled, "a problem without tv, and without a linear, sum or monotone constraint"},
	{Unconstrained, "a problem without a linear, sum or monotone constraint"},
}

// String lists the capabilities in words.
func (c Capability) String() string {
	var parts []string
	for _, d := range descriptions {
		if c.Has(d.Capability) {
			parts = append(parts, d.text)
		}
	}
	return strings.Join(parts, ", and ")
}

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

// OfMatrix returns what a matrix offers.
func OfMatrix(a Matrix) Capability {
	return Columns.If(is[ColumnReader](a) || is[Remote](a) || is[Operator](a) || is[Streamed](a)) | Rows.If(is[RowReader](a))
}

// OfDevice returns what a Device offers, before anything wraps it.
func OfDevice(dev compute.Device) Capability {
	return FreeWaits.If(dev.Costs().Wait == 0) | Visits.If(dev.AscentTraits().Blocks > 0)
}

// OfPenalty returns what a penalty offers.
func OfPenalty(h Penalty) Capability {
	termed, ok := h.(Termed)
	if !ok {
		return OwnProx | Coordinatewise.If(h.(Proximal).Coordinate != nil)
	}
	t := termed.Terms()
	even := t.L2 != nil && !t.Kinked() && objective.Uniform(t.L2[:t.Features])
	return Terms | Separable.If(t.Separable()) | NoBudget.If(t.Budget == objective.NoBudget) | EvenRidge.If(even)
}
