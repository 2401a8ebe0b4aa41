package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver"
)

func (p *Page) pathSection(path *solver.PathResult) section {
	first := &path.Points[0].Summary
	what, width := "a column's", max(first.Outputs, 1)
	if width > 1 {
		what = "one coefficient's"
	}
	s := section{
		Heading: "The path", Columns: slices.Concat([]string{path.Name()}, fitColumns), Folded: true,
		Text: []string{fmt.Sprintf("Each line is %s %s as %s varies; at most the %d that grow largest are drawn. Each of the %d points has its own certificate.",
			what, p.measure(), path.Name(), mostCurves, len(path.Points))},
	}
	if path.L1Ratio > 0 {
		s.Text[0] += fmt.Sprintf(" The l1 penalty is %.4g times lambda, and the l2 penalty is the rest of it.", path.L1Ratio)
	}
	peaks := make([]float64, first.Cols*width)
	for k, point := range path.Points {
		s.Rows = append(s.Rows, fitCells(number(path.Value(k), 4), &point.Summary))
		for at, j := range point.Columns {
			peaks[j] = max(peaks[j], math.Abs(point.Values[at]))
		}
	}
	largest := effect.Largest([][]float64{peaks}, width, p.Deviations, mostCurves)
	c := newChart(path.Name(), logarithmic, p.measure(), linear)
	for _, entry := range largest[min(len(palette), len(largest)):] {
		c.line(p.curve(path, entry, width), faint)
	}
	for rank, entry := range largest[:min(len(palette), len(largest))] {
		_, name := p.entryName(first, entry, legendLetters)
		c.name(name, c.line(p.curve(path, entry, width), palette[rank]))
	}
	s.Figure = c.svg(chartHeight)
	return s
}

func (p *Page) curve(path *solver.PathResult, entry effect.Coefficient, width int) plotter.XYs {
	points := make(plotter.XYs, len(path.Points))
	for k, point := range path.Points {
		points[k].X = math.Log10(path.Value(k))
		if at, found := slices.BinarySearch(point.Columns, entry.Column*width+entry.Fit); found {
			points[k].Y = point.Values[at]
		}
		if p.Deviations != nil {
			points[k].Y *= p.Deviations[entry.Column]
		}
	}
	return points
}

// pathGapSections draws where each point of a path ended. The courses of
// hundreds of fits would hide each other.
func pathGapSections(path *solver.PathResult) []section {
	c, tol := newChart(path.Name(), logarithmic, "relative gap", logarithmic), path.Points[0].Tol
	var met, missed plotter.XYs
	for k, point := range path.Points {
		dot := plotter.XY{X: math.Log10(path.Value(k)), Y: logGap(point.Residual, tol)}
		if point.Status == solver.Optimal {
			met = append(met, dot)
		} else {
			missed = append(missed, dot)
		}
	}
	if len(drawable(met))+len(drawable(missed)) == 0 {
		return nil
	}
	c.dots(met, palette[0])
	c.dots(missed, palette[1])
	c.guide(plotter.XYs{{X: c.X.Min, Y: math.Log10(tol)}, {X: c.X.Max, Y: math.Log10(tol)}}, grey)
	c.Y.Min, c.Y.Max = c.Y.Min-0.5, c.Y.Max+0.5
	text := "Each dot is the gap at which the fit to all rows ended, at one value. The dashed line is the tolerance, and an orange dot fell short of it."
	return []section{{Heading: "The gap at each point", Text: []string{text}, Figure: c.svg(chartHeight * 3 / 4)}}
}

func cvSection(cv *solver.CVResult) section {
	s, over := section{Heading: "Cross-validation"}, cv.Path.Name()
	name, extreme := cmp.Or(cv.Folds.Score, "loss"), "lowest"
	if score.HigherIsBetter(name) {
		extreme = "highest"
	}
	if !finite(cv.Mean[cv.Best]) {
		s.Text = []string{"The run stopped before any value was scored."}
		return s
	}
	s.Text = []string{fmt.Sprintf(
		"The mean held-out %s is %s, %.6g, at %s = %.4g, with %d nonzeros. The strongest penalty within one standard error of that is %s = %.4g, with %d nonzeros. Bars span one standard error each way.",
		name, extreme, cv.Mean[cv.Best], over, cv.Path.Value(cv.Best), cv.Path.Points[cv.Best].Nonzeros,
		over, cv.Path.Value(cv.OneStdErr), cv.Path.Points[cv.OneStdErr].Nonzeros)}
	c := newChart(over, logarithmic, "held-out "+name, linear)
	means := make(plotter.XYs, len(cv.Mean))
	for k, mean := range cv.Mean {
		x := math.Log10(cv.Path.Value(k))
		means[k] = plotter.XY{X: x, Y: mean}
		c.line(plotter.XYs{{X: x, Y: mean - cv.StdErr[k]}, {X: x, Y: mean + cv.StdErr[k]}}, faint)
	}
	c.dots(means, palette[0])
	upright := func(k int) plotter.XYs { return plotter.XYs{{X: means[k].X, Y: c.Y.Min}, {X: means[k].X, Y: c.Y.Max}} }
	c.name("best", c.guide(upright(cv.Best), palette[1]))
	c.name("one standard error", c.guide(upright(cv.OneStdErr), palette[2]))
	s.Figure = c.svg(chartHeight)
	return s
}
