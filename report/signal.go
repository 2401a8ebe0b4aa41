package report

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/png"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/solver"
)

const (
	// A longer signal is drawn by the extremes of so many stretches, and a larger image by means over squares.
	mostStretches, longestSide = 750, 512
	mostPictures               = 4
)

// signalSections draws an x whose entries lie along a line or on a grid.
func (p *Page) signalSections(fits []solver.Result) []section {
	s, d := &fits[0].Summary, &p.Problem.Penalty.Differences
	var signals [][]float64
	for _, fit := range fits {
		signals = append(signals, columnsOf(fit.X, max(1, s.Outputs))...)
	}
	switch {
	case s.TV > 0 && d.Height > 0 && d.Height*d.Width == len(signals[0]):
		return []section{p.imageSection(s, signals)}
	case p.Problem.Constraints.Monotone == 0 && (s.TV == 0 || d.Edges != nil || d.Matrix != nil):
		return nil
	case p.Problem.Sequences != nil:
		return p.levelSections(s, signals)
	}
	c, text := newChart("entry", linear, "value", linear), "The line is x, entry by entry."
	if b := p.observed(); len(signals) == 1 && len(b) == len(signals[0]) {
		c.line(outline(b), faint)
		text = "The blue line is x, and the grey one the signal that it was fitted to."
	}
	p.drawSignals(c, s, signals)
	return []section{{Heading: "The signal", Text: []string{text}, Figure: c.svg(chartHeight)}}
}

func columnsOf(x []float64, width int) [][]float64 {
	columns := make([][]float64, width)
	for at, v := range x {
		columns[at%width] = append(columns[at%width], v)
	}
	return columns
}

// observed is b, if A is the identity and b is on the scale of x.
func (p *Page) observed() []float64 {
	a, ok := p.Problem.A.(*csr.Matrix)
	if loss := p.Problem.Loss; !ok || a == nil || a.Check() != nil || a.Rows != a.Cols || a.NNZ() != a.Rows || loss.Classifies() || loss.LogLink() {
		return nil
	}
	for i, j := range a.Indices {
		if int(j) != i || a.Offsets[i] != int64(i) || a.Values[i] != 1 {
			return nil
		}
	}
	return p.Problem.B
}

func (p *Page) drawSignals(c *chart, s *solver.Summary, signals [][]float64) {
	for k, x := range signals[:min(len(signals), len(palette))] {
		if line := c.line(outline(x), palette[k]); len(signals) > 1 {
			c.name(shorten(p.outputName(s, k), legendLetters), line)
		}
	}
}

// outline keeps each stretch's least and largest entry, so that no spike is lost.
func outline(x []float64) (points plotter.XYs) {
	first := 0
	for stretch := range slices.Chunk(x, len(x)/mostStretches+1) {
		low, high := floats.MinIdx(stretch), floats.MaxIdx(stretch)
		for _, k := range slices.Compact([]int{min(low, high), max(low, high)}) {
			points = append(points, plotter.XY{X: float64(first + k + 1), Y: stretch[k]})
		}
		first += len(stretch)
	}
	return points
}

// levelSections draws each of the Sequences.
func (p *Page) levelSections(s *solver.Summary, signals [][]float64) (sections []section) {
	for _, columns := range p.Problem.Sequences[:min(len(p.Problem.Sequences), mostBars)] {
		if len(columns) < 2 || slices.Min(columns) < 0 || slices.Max(columns) >= len(signals[0]) {
			continue
		}
		levels := make([][]float64, len(signals))
		for k, x := range signals {
			for _, j := range columns {
				levels[k] = append(levels[k], x[j])
			}
		}
		c := newChart("place in the order", linear, "coefficient", linear)
		p.drawSignals(c, s, levels)
		heading := fmt.Sprintf("From %s to %s", p.columnName(columns[0]), p.columnName(columns[len(columns)-1]))
		sections = append(sections, section{Heading: heading, Figure: c.svg(chartHeight * 3 / 4)})
	}
	return sections
}

func (p *Page) imageSection(s *solver.Summary, images [][]float64) section {
	d, text := &p.Problem.Penalty.Differences, "This is x."
	if len(images) > 1 {
		images = images[:min(len(images), mostPictures)]
		text = fmt.Sprintf("These are x for %s and so on, in order.", p.outputName(s, 0))
	}
	low, high := floats.Min(slices.Concat(images...)), floats.Max(slices.Concat(images...))
	if b := p.observed(); len(images) == 1 && len(b) == len(images[0]) {
		images, text = [][]float64{b, images[0]}, "The image that was given is on the left, and x is on the right."
	}
	var figure strings.Builder
	for _, x := range images {
		var encoded bytes.Buffer
		_ = png.Encode(&encoded, shades(x, d.Width, low, high)) // a Buffer cannot fail, and the image is not empty
		fmt.Fprintf(&figure, `<img alt="an image of %d by %d pixels" src="data:image/png;base64,%s">`, d.Height, d.Width, base64.StdEncoding.EncodeToString(encoded.Bytes()))
	}
	text += fmt.Sprintf(" Black is %s, and white %s.", number(low, 4), number(high, 4))
	return section{Heading: "The image", Text: []string{text}, Figure: template.HTML(figure.String())}
}

func shades(x []float64, width int, low, high float64) *image.Gray {
	height := len(x) / width
	square := (max(height, width)-1)/longestSide + 1
	picture := image.NewGray(image.Rect(0, 0, (width-1)/square+1, (height-1)/square+1))
	sums, counts := make([]float64, len(picture.Pix)), make([]float64, len(picture.Pix))
	for k, v := range x {
		at := picture.PixOffset(k%width/square, k/width/square)
		sums[at] += v
		counts[at]++
	}
	for at, sum := range sums {
		if share := (sum/counts[at] - low) / (high - low); share > 0 {
			picture.Pix[at] = uint8(255*min(1, share) + 0.5)
		}
	}
	return picture
}
