package report_test

import (
	"encoding/base64"
	"image"
	"image/png"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/report"
	"github.com/gpusolve/gpusolve/solver"
)

func pageOf(t *testing.T, p solver.Problem) report.Page {
	t.Helper()
	r, err := solver.Solve(t.Context(), p, solver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report.Page{Problem: p, Result: r}
}

func wantPhrases(t *testing.T, html string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(html, phrase) {
			t.Errorf("the page lacks %q", phrase)
		}
	}
}

func TestAnImageIsDrawnBesideTheOneGiven(t *testing.T) {
	p := solver.Problem{A: solver.Identity(6), B: []float64{0, 0, 8, 0, 0, 8}}
	p.Penalty = solver.Penalty{TV: 0.1, Differences: solver.Differences{Height: 2, Width: 3}}
	html, _ := render(t, pageOf(t, p))
	wantPhrases(t, html, "a total variation of 0.1", "an image of 2 × 3 pixels", "Black is 0.3, and white 7.4", "img-src data:")
	pictures := regexp.MustCompile(`base64,([^"]*)"`).FindAllStringSubmatch(html, -1)
	if len(pictures) != 2 {
		t.Fatalf("%d pictures", len(pictures))
	}
	picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(pictures[1][1])))
	if err != nil || picture.Bounds().Dx() != 3 || !slices.Equal(picture.(*image.Gray).Pix, []uint8{0, 0, 255, 0, 0, 255}) {
		t.Errorf("%v, %v", picture, err)
	}
}

func TestALongSignalMakesASmallPage(t *testing.T) {
	p := solver.Problem{A: solver.Identity(200_000), B: make([]float64, 200_000), Penalty: solver.Penalty{TV: 1e-6}}
	p.B[77_777] = 500
	html, figures := render(t, pageOf(t, p))
	if wantPhrases(t, html, "The signal", "the grey one"); len(html) > 100_000 || !strings.Contains(figures[0], "400") {
		t.Errorf("%d bytes, and the axes %q", len(html), figures[0])
	}
}

func TestConstraintsAreDescribed(t *testing.T) {
	p := problem()
	p.Constraints, p.Sequences = solver.Constraints{Sum: new(2.0), Monotone: solver.Decreasing}, [][]int{{0, 2}}
	for _, page := range pages(t, t.Context(), p, solver.Sweep{Points: 3}) {
		html, _ := render(t, page)
		wantPhrases(t, html, "add up to 2.", "never rise", "From &lt;/text&gt;")
	}
	p.Penalty.Upper = []float64{0.5}
	html, _ := render(t, pageOf(t, p))
	if wantPhrases(t, html, "There is no solution", "by at most 0.5"); strings.Contains(html, "estimate in place of a proof") {
		t.Error("an infeasible problem has an estimate")
	}
}
