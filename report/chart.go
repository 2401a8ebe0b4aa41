package report

import (
	"html/template"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	chartWidth  vg.Length = 600
	chartHeight vg.Length = 260
	legendWidth vg.Length = 170

	legendLetters, axisLetters = 26, 40
)

var (
	// These stay distinct under the common kinds of colour blindness.
	palette = []color.Color{rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x222222)}
	grey    = rgb(0x666666)
	faint   = rgb(0xc8c8c8)
)

func rgb(v uint32) color.Color { return color.RGBA{uint8(v >> 16), uint8(v >> 8), uint8(v), 0xff} }

// A chart is a plot that leaves out points it cannot draw, and has its legend
// beside the data.
type chart struct {
	*plot.Plot
	legend plot.Legend
	named  bool
}

func newChart(xLabel string, xTicks plot.TickerFunc, yLabel string, yTicks plot.TickerFunc) *chart {
	c := &chart{Plot: plot.New(), legend: plot.NewLegend()}
	c.X.Label.Text, c.X.Tick.Marker = xLabel, xTicks
	c.Y.Label.Text, c.Y.Tick.Marker = yLabel, yTicks
	c.legend.Top, c.legend.Left, c.legend.Padding = true, true, 3
	for _, style := range []*text.Style{&c.X.Label.TextStyle, &c.Y.Label.TextStyle, &c.X.Tick.Label, &c.Y.Tick.Label, &c.legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	return c
}

func drawable(points plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool { return !finite(4*p.X) || !finite(4*p.Y) })
}

func (c *chart) line(points plotter.XYs, shade color.Color) *plotter.Line {
	line := &plotter.Line{XYs: drawable(points), LineStyle: draw.LineStyle{Color: shade, Width: 1.2}}
	c.Add(line)
	return line
}

func (c *chart) guide(points plotter.XYs, shade color.Color) *plotter.Line {
	line := c.line(points, shade)
	line.Dashes = []vg.Length{4, 3}
	return line
}

func (c *chart) bar(y, length float64) {
	shade := palette[0]
	if length < 0 {
		shade = palette[1]
	}
	c.line(plotter.XYs{{X: 0, Y: y}, {X: length, Y: y}}, shade).Width = 10
	c.Y.Min, c.Y.Max = min(c.Y.Min, y-0.5), max(c.Y.Max, y+0.5)
}

func (c *chart) dots(points plotter.XYs, shade color.Color) {
	c.Add(&plotter.Scatter{XYs: drawable(points), GlyphStyle: draw.GlyphStyle{Color: shade, Radius: 2, Shape: draw.CircleGlyph{}}})
}

func (c *chart) name(name string, line *plotter.Line) {
	c.legend.Add(name, line)
	c.named = true
}

// svg returns the chart as an element, or nothing if it holds no point. It is
// safe as HTML because vgsvg escapes all text.
func (c *chart) svg(height vg.Length) template.HTML {
	if c.X.Min > c.X.Max {
		return ""
	}
	canvas := vgsvg.New(chartWidth, height)
	area := draw.Crop(draw.New(canvas), 2, -6, 2, -4)
	if c.named {
		c.legend.Draw(draw.Crop(area, chartWidth-legendWidth, 0, 0, 0))
		area = draw.Crop(area, 0, -legendWidth, 0, 0)
	}
	c.Draw(area)
	var out strings.Builder
	_, _ = canvas.WriteTo(&out) // a Builder cannot fail
	_, element, _ := strings.Cut(out.String(), "<svg")
	return template.HTML(`<svg role="img"` + element)
}

// linear puts ticks at multiples of 1, 2 or 5 times a power of ten.
func linear(low, high float64) []plot.Tick {
	return ticks(low, high, 0, func(v float64) float64 { return v })
}

// logarithmic labels an axis whose coordinates are logarithms to base 10.
func logarithmic(low, high float64) []plot.Tick {
	if high-low >= 2 {
		return ticks(low, high, 1, func(v float64) float64 { return math.Pow(10, v) })
	}
	if high-low >= 1 { // evenly spaced values would crowd at one end
		var marks []plot.Tick
		for k := range 9 {
			v := []float64{1, 2, 5}[k%3] * math.Pow(10, math.Floor(low)+float64(k/3))
			if at := math.Log10(v); low <= at && at <= high {
				marks = append(marks, plot.Tick{Value: at, Label: strconv.FormatFloat(v, 'g', 6, 64)})
			}
		}
		return marks
	}
	marks := linear(math.Pow(10, low), math.Pow(10, high))
	for k := range marks {
		marks[k].Value = math.Log10(marks[k].Value)
	}
	return marks
}

func ticks(low, high, leastStep float64, shown func(float64) float64) (marks []plot.Tick) {
	const most = 7
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	step = max(step, leastStep)
	for k := range most + 1 {
		if v := (math.Ceil(low/step) + float64(k)) * step; v <= high {
			marks = append(marks, plot.Tick{Value: v, Label: strconv.FormatFloat(shown(v), 'g', 6, 64)})
		}
	}
	return marks
}

// shorten fits a name on one short line, and keeps its end, where a level is.
// Tables carry it in full.
func shorten(name string, most int) string {
	letters := []rune(name)
	for k, r := range letters {
		if !unicode.IsPrint(r) {
			letters[k] = ' '
		}
	}
	if len(letters) > most {
		return string(letters[:most/2]) + "…" + string(letters[len(letters)-(most-1)/2:])
	}
	return string(letters)
}
