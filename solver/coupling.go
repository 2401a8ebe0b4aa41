package solver

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Constraints tie the coefficients together. With several outputs they hold for each. Under MPI every rank gives all of them.
type Constraints struct {
	// C has a column for each coefficient, and requires Lower ≤ C·x ≤ Upper. Each of those is
	// nil for no limit, one value for all rows, or a value for each; infinite values are allowed.
	C            mat.Matrix
	Lower, Upper []float64
	// Sum, if it is set, requires Σⱼ xⱼ = *Sum.
	Sum *float64
	// Monotone keeps x, or each of the Problem's Sequences, in an order.
	Monotone Direction
}

// Direction is an order of the coefficients, in which neighbours may be equal.
type Direction int

// The zero Direction is no order.
const (
	Increasing Direction = 1
	Decreasing Direction = -1
)

// Differences says what the D of a Penalty's TV is. With the zero value it takes the differences of
// neighbours in x, or within each of the Problem's Sequences. Set at most one of an image, Edges and Matrix.
type Differences struct {
	// Order is that of the differences, by default 1. With 2 the fit is piecewise linear.
	Order int
	// Height and Width make x an image, row by row. D takes differences down and across, and none over the border.
	Height, Width int
	// Isotropic replaces an image's ‖D·x‖₁ by the sum of each pixel's √(down² + across²).
	Isotropic bool
	Edges     []Edge
	Matrix    mat.Matrix
}

// An Edge adds Weight·|x[From] − x[To]| to ‖D·x‖₁. Columns count from 0.
type Edge struct {
	From, To int
	Weight   float64
}

// Identity returns the A of a signal or an image that is observed directly.
func Identity(n int) *csr.Matrix { return role.Identity(max(0, n)).Rows() }

// mostOrder is already beyond what float64 resolves on a long sequence.
const mostOrder = 10

func (d *Differences) isImage() bool { return d.Height != 0 || d.Width != 0 }

func (c *Constraints) given() bool { return c.C != nil || c.Sum != nil || c.Monotone != 0 }

// coupled reports whether the problem has any term g(K·x).
func (p *Problem) coupled() bool { return p.Penalty.TV > 0 || p.Constraints.given() }

func (p *Problem) checkCoupling() error {
	d, c := &p.Penalty.Differences, &p.Constraints
	var forms []string
	for name, given := range map[string]bool{"tv-shape": d.isImage(), "tv-edges": d.Edges != nil, "tv-matrix": d.Matrix != nil, "ordered": p.Sequences != nil && p.Penalty.TV > 0 && c.Monotone == 0} {
		if given {
			forms = append(forms, name)
		}
	}
	slices.Sort(forms)
	switch {
	case len(forms) > 1:
		return settingsErrorf("%s and %s both say which differences tv takes: give one", forms[0], forms[1])
	case d.Order < 0 || d.Order > mostOrder:
		return settingsErrorf("tv-order must be from 1 to %d, not %d", mostOrder, d.Order)
	case d.Order > 1 && (d.Edges != nil || d.Matrix != nil || d.Isotropic):
		return settingsErrorf("tv-order is for a sequence or an image, and cannot go with tv-edges, tv-matrix or tv-isotropic")
	case d.isImage() && (d.Height < 1 || d.Width < 1):
		return settingsErrorf("tv-shape must have at least one row and one column, not %d × %d", d.Height, d.Width)
	case d.Isotropic && !d.isImage():
		return settingsErrorf("tv-isotropic is for an image, so it needs tv-shape")
	case c.Sum != nil && !finite.holds(*c.Sum):
		return settingsErrorf("sum must be finite, not %v", *c.Sum)
	case c.Monotone < Decreasing || c.Monotone > Increasing:
		return settingsErrorf("monotone is increasing or decreasing, not %d", c.Monotone)
	}
	return nil
}

// readCoupling checks the terms against the columns, and returns nil if there are none.
func (p *Problem) readCoupling(cols int) (*coupling.Coupling, error) {
	if c := &p.Constraints; c.C == nil && (c.Lower != nil || c.Upper != nil) {
		return nil, dataErrorf("Constraints.C", -1, "there are limits, and no matrix for them")
	}
	if !p.coupled() {
		return nil, nil
	}
	sequences, err := p.sequences(cols)
	if err != nil {
		return nil, err
	}
	b, d, c := coupling.NewBuilder(cols), &p.Penalty.Differences, &p.Constraints
	if p.Penalty.TV > 0 {
		err = d.addTo(b, sequences, cols)
	}
	if err := cmp.Or(err, c.addTo(b, sequences, cols)); err != nil {
		return nil, err
	}
	terms := b.Coupling()
	if terms == nil {
		return nil, nil
	}
	if p.Penalty.TV > 0 {
		terms.Width, terms.Pixels = d.Width, d.isImage() && d.Order <= 1 && len(terms.Blocks) == 1 && !terms.Constrains()
	}
	if p.isChain() {
		terms.Chain = &coupling.Chain{Direction: float64(c.Monotone)}
	}
	return terms, nil
}

// isChain reports whether the terms are no more than a coupling.Chain.
func (p *Problem) isChain() bool {
	d, c := &p.Penalty.Differences, &p.Constraints
	plain := d.Order <= 1 && d.Edges == nil && d.Matrix == nil && !d.isImage()
	return plain && p.Sequences == nil && c.C == nil && c.Lower == nil && c.Upper == nil && c.Sum == nil
}

func (p *Problem) sequences(cols int) ([][]int, error) {
	if p.Sequences == nil {
		all := make([]int, cols)
		for j := range all {
			all[j] = j
		}
		return [][]int{all}, nil
	}
	for k, sequence := range p.Sequences {
		sorted := slices.Sorted(slices.Values(sequence))
		if len(sorted) > 0 && (sorted[0] < 0 || sorted[len(sorted)-1] >= cols) || len(slices.Compact(sorted)) < len(sequence) {
			return nil, dataErrorf("Sequences", k, "its columns must differ, and be from 0 to %d", cols-1)
		}
	}
	return p.Sequences, nil
}

func (d *Differences) addTo(b *coupling.Builder, sequences [][]int, cols int) error {
	switch order := max(1, d.Order); {
	case d.isImage() && float64(d.Height)*float64(d.Width) != float64(cols):
		return dataErrorf("Penalty.Differences", -1, "an image of %d × %d has %.0f pixels, and there are %d columns", d.Height, d.Width, float64(d.Height)*float64(d.Width), cols)
	case d.Isotropic:
		b.IsotropicImage(d.Height, d.Width)
	case d.isImage():
		b.Image(d.Height, d.Width, order)
	case d.Matrix != nil:
		matrix, err := readRows("Penalty.Differences.Matrix", d.Matrix, cols)
		if err != nil {
			return err
		}
		b.Matrix(matrix)
	case d.Edges != nil:
		for k, e := range d.Edges {
			if min(e.From, e.To) < 0 || max(e.From, e.To) >= cols {
				return dataErrorf("Penalty.Differences.Edges", k, "an end of this edge is not one of the %d columns", cols)
			}
			if !(e.Weight >= 0 && e.Weight < inf) {
				return dataErrorf("Penalty.Differences.Edges", k, "%v is not a finite weight of 0 or more", e.Weight)
			}
			b.Edge(e.From, e.To, e.Weight)
		}
	default:
		for _, sequence := range sequences {
			b.Differences(sequence, order)
		}
	}
	return nil
}

func (c *Constraints) addTo(b *coupling.Builder, sequences [][]int, cols int) error {
	if c.C != nil {
		matrix, err := readRows("Constraints.C", c.C, cols)
		if err != nil {
			return err
		}
		if err := c.checkLimits(matrix.Rows); err != nil {
			return err
		}
		b.Limits(matrix, c.lower, c.upper)
	}
	if c.Sum != nil {
		b.Sum(*c.Sum)
	}
	for k := 0; c.Monotone != 0 && k < len(sequences); k++ {
		b.Monotone(sequences[k], float64(c.Monotone))
	}
	return nil
}

func (c *Constraints) lower(i int) float64 { return vec.Entry(c.Lower, i, -inf) }
func (c *Constraints) upper(i int) float64 { return vec.Entry(c.Upper, i, inf) }

func (c *Constraints) checkLimits(rows int) error {
	check := func(field string, limits []float64, r rule) error {
		if len(limits) == 1 {
			return r.check(field, limits, 1, "")
		}
		return r.check(field, limits, rows, "rows of the constraints")
	}
	if err := cmp.Or(
		check("Constraints.Lower", c.Lower, rule{"a lower limit", func(v float64) bool { return v < inf }}),
		check("Constraints.Upper", c.Upper, rule{"an upper limit", func(v float64) bool { return v > -inf }}),
	); err != nil {
		return err
	}
	for i := range rows {
		if c.lower(i) > c.upper(i) {
			return dataErrorf("Constraints.Lower", min(i, len(c.Lower)-1), "the lower limit %v of row %d is above its upper limit %v", c.lower(i), i+1, c.upper(i))
		}
	}
	return nil
}

// readRows returns a checked matrix that acts on x.
func readRows(field string, m mat.Matrix, cols int) (rows *csr.Matrix, err error) {
	defer func() { // a caller's matrix type reports its own faults by panicking
		if cause := recover(); cause != nil {
			err = dataErrorf(field, -1, "the matrix cannot be read: %v", cause)
		}
	}()
	pool := parallel.New(1)
	defer pool.Close()
	rows, err = toCSR(m, pool)
	switch {
	case err != nil:
		return nil, dataErrorf(field, -1, "%v", err)
	case rows.Cols != cols:
		return nil, dataErrorf(field, -1, "the matrix has %d columns, and x has %d", rows.Cols, cols)
	case slices.ContainsFunc(rows.Values, func(v float64) bool { return isTiny(v) || math.Abs(v) > 1/leastSize }):
		return nil, dataErrorf(field, -1, "the squares of some entries overflow or underflow: rescale their rows")
	}
	return rows, nil
}

// sumAsSimplex gives a sum over coefficients that are not negative to the penalty, whose prox meets
// it exactly, if it is the only coupling. An l1 that is to be found needs x = 0 to be in the domain.
func (p *Problem) sumAsSimplex(cols int) {
	c, h := &p.Constraints, &p.Penalty
	if c.Sum == nil || c.C != nil || c.Monotone != 0 || h.TV+h.Group+h.Simplex+h.L1Ball+h.L1Frac+h.L1 > 0 || p.Outputs > 1 || p.byLabel() || p.Prox != nil {
		return
	}
	var least, most float64
	for j := range cols {
		lower := vec.Entry(h.Lower, j, -inf)
		if !(lower >= 0) {
			return
		}
		least, most = least+lower, most+vec.Entry(h.Upper, j, inf)
	}
	if least < *c.Sum && *c.Sum < most {
		h.Simplex, c.Sum = *c.Sum, nil
		h.Upper = slices.Clone(h.Upper)
		for j, upper := range h.Upper {
			h.Upper[j] = min(upper, h.Simplex)
		}
	}
}

// couplingNotices is notices for the terms g(K·x).
func (p *Problem) couplingNotices(h Penalty) (notes []string) {
	d, c := &h.Differences, &p.Constraints
	if p.Penalty.TV == 0 && (d.Order > 0 || d.isImage() || d.Edges != nil || d.Matrix != nil) {
		notes = append(notes, "The form of the differences is given, but without tv it has no effect.")
	}
	if p.Sequences != nil && p.Penalty.TV == 0 && c.Monotone == 0 {
		notes = append(notes, "Ordered columns have no effect without tv or monotone.")
	}
	if c.C != nil && c.Lower == nil && c.Upper == nil {
		notes = append(notes, "The constraints have no limits, so they have no effect: give constraints-lower or constraints-upper.")
	}
	return notes
}
