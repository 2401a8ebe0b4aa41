package report

import (
	"math"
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
		began = min(began, step.Elapsed) // labels may be fitted at once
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
	largest := effect.Largest(xs, fits[0].Outputs, p.Deviations, mostBars)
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
		y := len(largest) - 1 - rank
		name, short := p.entryName(&fits[0].Summary, entry, axisLetters)
		names[y] = short
		s.Rows = append(s.Rows, []string{name, number(entry.Value, 6), number(entry.Effect, 3)}[:len(s.Columns)])
		c.bar(float64(y), entry.Effect)
	}
	c.NominalY(names...)
	s.Figure = c.svg(vg.Length(50 + 16*len(largest)))
	return s
}
