package request

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

// Coupling names the arrays of the constraints and the differences, as a Request names its others.
type Coupling struct {
	Constraints, ConstraintsLower, ConstraintsUpper, Edges, Differences string
	// Ordered is as the user wrote it, until FindOrdered.
	Ordered []string
}

func (f *Flags) couplingFlags() {
	c, h := &f.Problem.Constraints, &f.Problem.Penalty
	d := &h.Differences
	f.Section("Linear constraints")
	f.Custom("sum S", "Σx = S", func(text string) error {
		total, err := strconv.ParseFloat(text, 64)
		if c.Sum = &total; err != nil || math.IsNaN(total-total) {
			return errors.New("it must be a finite number")
		}
		return nil
	})
	flags.Choice(f.Set, &c.Monotone, "monotone ORDER", "x is increasing or decreasing",
		map[string]solver.Direction{"increasing": solver.Increasing, "decreasing": solver.Decreasing})
	f.File(&f.Constraints, "constraints FILE", "a matrix C, whose product C·x has the limits below")
	f.Custom("constraints-lower V", "a number, or a file with one for each row of C", bound(&c.Lower, &f.ConstraintsLower, math.Inf(1)))
	f.Custom("constraints-upper V", "likewise", bound(&c.Upper, &f.ConstraintsUpper, math.Inf(-1)))

	f.Section("Total variation")
	f.Number(&h.TV, flags.NotNegative, "tv V", "V·‖D·x‖₁, where D takes the differences of neighbours in x")
	flags.Count(f.Set, &d.Order, 1, flags.NoLimit, "tv-order K", "differences of order K (default 1); 2 fits a piecewise linear trend")
	f.Custom("tv-shape RxC", "x is an image, row by row, and D takes differences down and across", func(text string) error {
		rows, cols, _ := strings.Cut(strings.ToLower(text), "x")
		d.Height, _ = strconv.Atoi(rows)
		if d.Width, _ = strconv.Atoi(cols); d.Height < 1 || d.Width < 1 {
			return errors.New("it must be the rows and the columns, such as 480x640")
		}
		return nil
	})
	f.Toggle(&d.Isotropic, "tv-isotropic", "sum each pixel's √(down² + across²)")
	f.File(&f.Edges, "tv-edges FILE", "a graph: two columns of x, from 1, and an optional weight, on each line")
	f.File(&f.Differences, "tv-matrix FILE", "any D")
	f.Columns(&f.Ordered, "ordered A,B", "a table's categories, along whose levels -tv and -monotone then apply")
}

func (f *Flags) checkCoupling() error {
	given, c := f.Given, &f.Problem.Constraints
	varies := given["tv"] || f.Sweep.Over == solver.OverTV
	forms := slices.DeleteFunc([]string{"tv-shape", "tv-edges", "tv-matrix"}, func(name string) bool { return !given[name] })
	for _, name := range append([]string{"tv-order"}, forms...) {
		if given[name] && !varies {
			return flags.Usagef("-%s needs -tv, the strength of the penalty, or -vary tv", name)
		}
	}
	limited := given["constraints-lower"] || given["constraints-upper"]
	return cmp.Or(
		flags.When(len(forms) > 1, "-"+strings.Join(forms, " and -")+" each say what D is: give one"),
		flags.When(f.Problem.Penalty.Differences.Order > 1 && (given["tv-edges"] || given["tv-matrix"]), "-tv-order cannot go with -tv-edges or -tv-matrix, which give D itself"),
		flags.When(given["ordered"] && !varies && !given["monotone"], "-ordered needs -tv or -monotone"),
		flags.When(limited && !given["constraints"], "-constraints-lower and -constraints-upper need -constraints, the matrix that they limit"),
		flags.When(given["constraints"] && !limited, "-constraints needs -constraints-lower, -constraints-upper or both"),
		flags.When(c.Lower != nil && c.Upper != nil && c.Lower[0] > c.Upper[0], "-constraints-lower is above -constraints-upper"),
	)
}

// EdgeOf takes two columns, from 1, and an optional weight.
func EdgeOf(numbers []float64, cols int) (solver.Edge, error) {
	if len(numbers) != 2 && len(numbers) != 3 {
		return solver.Edge{}, fmt.Errorf("an edge is two columns and an optional weight, and this has %d numbers", len(numbers))
	}
	for _, end := range numbers[:2] {
		if !(end >= 1 && end <= float64(cols)) || end != math.Trunc(end) {
			return solver.Edge{}, fmt.Errorf("%v is not a column from 1 to %d", end, cols)
		}
	}
	e := solver.Edge{From: int(numbers[0]) - 1, To: int(numbers[1]) - 1, Weight: 1}
	if len(numbers) == 3 {
		e.Weight = numbers[2]
	}
	if !(e.Weight >= 0 && e.Weight < math.Inf(1)) {
		return e, fmt.Errorf("%v is not a finite weight of 0 or more", e.Weight)
	}
	return e, nil
}

// FindOrdered gives the Problem the levels of the categories that -ordered has named. The schema may be nil.
func (r *Request) FindOrdered(schema *table.Schema) error {
	if r.Ordered == nil {
		return nil
	}
	if schema == nil || len(schema.Features) == 0 {
		return errors.New("-ordered names the categories of a table, and these data are a matrix")
	}
	var known []string
	firsts := []int{0}
	for k, c := range schema.Features {
		known, firsts = append(known, c.String()), append(firsts, firsts[k]+c.Size())
	}
	seen := map[int]bool{}
	for k, place := range colname.Match(r.Ordered, known) {
		if number, err := strconv.Atoi(r.Ordered[k]); place < 0 && err == nil {
			place = slices.IndexFunc(schema.Features, func(c table.Column) bool { return c.Position == number })
		}
		if place < 0 || schema.Features[place].Levels == nil {
			return fmt.Errorf("-ordered: the model has no category %q", r.Ordered[k])
		}
		if !seen[place] {
			seen[place], r.Problem.Sequences = true, append(r.Problem.Sequences, inOrder(schema.Features[place].Levels, firsts[place]))
		}
	}
	return nil
}

// inOrder lists the columns of some levels, in numeric order if all are numbers. That of missing cells has no place.
func inOrder(levels []string, first int) (columns []int) {
	numbers, numeric := make([]float64, len(levels)), true
	for k, level := range levels {
		if level != "" {
			number, err := strconv.ParseFloat(level, 64)
			columns, numbers[k], numeric = append(columns, first+k), number, numeric && err == nil
		}
	}
	if numeric {
		slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(numbers[a-first], numbers[b-first]) })
	}
	return columns
}
