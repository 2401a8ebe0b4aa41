package report

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/solver"
)

const (
	mostBars      = 20
	mostCurves    = 40
	mostGapPoints = 1500
)

// A gap of zero has no place on the scale.
func logGap(residual, tol float64) float64 { return math.Log10(max(residual, min(1e-16, tol))) }

// traceSections draws each fit's gap against the time since that fit began.
func (p *Page) traceSections(tol float64) []section {
	c := newChart("seconds", linear, "relative gap", logarithmic)
	text := "The dashed line is the tolerance."
	if p.Result == nil {
		text = "Each line is one label's fit, timed from its own start. " + text
	}
	var fit plotter.XYs
	var began time.Duration
	drawn, stride := false, len(p.Trace)/mostGapPoints+1
	for k, step := range p.Trace {
		point := plotter.XY{X: (step.Elapsed - began).Seconds(), Y: logGap(step.Residual, tol)}
		if k < len(p.Trace)-1 && p.Trace[k+1].Done == step.Done {
			if k%stride == 0 {
				fit = append(fit, point)
			}
			continue
		}
		shade, coloured := faint, step.Done >= 0 && step.Done < len(palette)
		if coloured {
			shade = palette[step.Done]
		}
		line := c.line(append(fit, point), shade)
		if c.dots(plotter.XYs{point}, shade); coloured && p.Result == nil && step.Done < len(p.Multiclass.Labels) {
			c.name(shorten(p.Schema.Label(p.Multiclass.Labels[step.Done]), legendLetters), line)
		}
		fit, began, drawn = nil, step.Elapsed, drawn || len(line.XYs) > 0
	}
	if !drawn {
		return nil
	}
	c.guide(plotter.XYs{{X: 0, Y: math.Log10(tol)}, {X: c.X.Max, Y: math.Log10(tol)}}, grey)
	return []section{{Heading: "Gap against time", Text: []string{text}, Figure: c.svg(chartHeight)}}
}

// pathGapSections draws where each point of a path ended. The courses of
// hundreds of fits would hide each other.
func pathGapSections(path *solver.PathResult) []section {
	c, tol := newChart(string(path.Over), logarithmic, "relative gap", logarithmic), path.Points[0].Tol
	var met, missed plotter.XYs
	for k, point := range path.Points {
		dot := plotter.XY{X: math.Log10(penaltyAt(path, k)), Y: logGap(point.Residual, tol)}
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

// measure names what coefficients are compared by.
func (p *Page) measure() string {
	if p.Deviations == nil {
		return "coefficient"
	}
	return "standardized effect"
}

func (p *Page) coefficientSection(fits []solver.Result) section {
	var xs [][]float64
	for _, fit := range fits {
		xs = append(xs, fit.X)
	}
	largest := effect.Largest(xs, p.Deviations, mostBars)
	s := section{Heading: "The largest coefficients", Columns: []string{"column", "coefficient"}, Folded: true}
	switch {
	case len(largest) == 0:
		s.Text = []string{"Every coefficient is zero."}
		return s
	case p.Deviations == nil:
		s.Text = []string{"They are in the units of the data, so their sizes compare only where the columns' scales do."}
	default:
		s.Text = []string{"They are ranked by standardized effect: the coefficient times its column's standard deviation, " +
			"which does not depend on the column's units. The numbers below give the coefficients themselves."}
		s.Columns = append(s.Columns, p.measure())
	}
	c := newChart(p.measure(), linear, "", linear)
	names := make([]string, len(largest))
	for rank, entry := range largest {
		name, y := p.columnName(entry.Column), len(largest)-1-rank
		if names[y] = shorten(name, axisLetters); p.Result == nil && p.Multiclass != nil {
			label := p.Schema.Label(p.Multiclass.Labels[entry.Fit])
			name, names[y] = fmt.Sprintf("%s (label %s)", name, label), fmt.Sprintf("%s (label %s)", shorten(name, legendLetters), shorten(label, legendLetters/2))
		}
		s.Rows = append(s.Rows, []string{name, number(entry.Value, 6), number(entry.Effect, 3)}[:len(s.Columns)])
		c.bar(float64(y), entry.Effect)
	}
	c.NominalY(names...)
	s.Figure = c.svg(vg.Length(50 + 16*len(largest)))
	return s
}

func penaltyAt(path *solver.PathResult, k int) float64 {
	if path.Over == solver.OverL2 {
		return path.Points[k].L2
	}
	return path.Points[k].L1
}

func (p *Page) pathSection(path *solver.PathResult) section {
	s := section{
		Heading: "The path", Columns: slices.Concat([]string{string(path.Over)}, fitColumns), Folded: true,
		Text: []string{fmt.Sprintf("Each line is a column's %s as %s varies; at most the %d that grow largest are drawn. Each of the %d points has its own certificate.",
			p.measure(), path.Over, mostCurves, len(path.Points))},
	}
	peaks := make([]float64, path.Points[0].Cols)
	for k, point := range path.Points {
		s.Rows = append(s.Rows, fitCells(number(penaltyAt(path, k), 4), &point.Summary))
		for at, j := range point.Columns {
			peaks[j] = max(peaks[j], math.Abs(point.Values[at]))
		}
	}
	largest := effect.Largest([][]float64{peaks}, p.Deviations, mostCurves)
	c := newChart(string(path.Over), logarithmic, p.measure(), linear)
	for _, entry := range largest[min(len(palette), len(largest)):] {
		c.line(p.curve(path, entry.Column), faint)
	}
	for rank, entry := range largest[:min(len(palette), len(largest))] {
		c.name(shorten(p.columnName(entry.Column), legendLetters), c.line(p.curve(path, entry.Column), palette[rank]))
	}
	s.Figure = c.svg(chartHeight)
	return s
}

func (p *Page) curve(path *solver.PathResult, column int) plotter.XYs {
	points := make(plotter.XYs, len(path.Points))
	for k, point := range path.Points {
		points[k].X = math.Log10(penaltyAt(path, k))
		if at, found := slices.BinarySearch(point.Columns, column); found {
			points[k].Y = point.Values[at]
		}
		if p.Deviations != nil {
			points[k].Y *= p.Deviations[column]
		}
	}
	return points
}

func cvSection(cv *solver.CVResult) section {
	s, over := section{Heading: "Cross-validation"}, cv.Path.Over
	if !finite(cv.Mean[cv.Best]) {
		s.Text = []string{"The run stopped before any value was scored."}
		return s
	}
	s.Text = []string{fmt.Sprintf(
		"The mean held-out loss is lowest, %.6g, at %s = %.4g, with %d nonzeros. The strongest penalty within one standard error of that is %s = %.4g, with %d nonzeros. Bars span one standard error each way.",
		cv.Mean[cv.Best], over, penaltyAt(cv.Path, cv.Best), cv.Path.Points[cv.Best].Nonzeros,
		over, penaltyAt(cv.Path, cv.OneStdErr), cv.Path.Points[cv.OneStdErr].Nonzeros)}
	c := newChart(string(over), logarithmic, "held-out loss", linear)
	means := make(plotter.XYs, len(cv.Mean))
	for k, mean := range cv.Mean {
		x := math.Log10(penaltyAt(cv.Path, k))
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
