//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// kernels/panels.cuh and many.cuh have the same numbers.
const (
	panelWidth   = 64
	panelDepth   = 16
	panelOutputs = 16
)

// A grid is a layout whose kernels can look up any entry, and so multiply it in panels.
type grid interface {
	layout
	// startBand begins one of its kernels on some rows, from a multiple of panelDepth.
	startBand(operation string, first, rows int) *call
}

// extent is the size of a grid, which is all that the work in panels depends on.
type extent struct {
	q          *queue
	rows, cols int
}

// inPanels runs a kernel that ends with DENSE_MANY_PARAMS, for a result with count rows.
func (c *call) inPanels(count, depth, outputs int) {
	rectangles := max(1, divideUp(count, panelWidth)) * divideUp(outputs, panelOutputs)
	c.ints(outputs).inParts(rectangles, panelParts(rectangles, depth), count*outputs)
}

// panelParts is how many parts the sums of so many blocks of multiply_panels are cut into.
func panelParts(blocks, depth int) int {
	const leastPanels = 16
	return max(1, min(busyBlocks/blocks, depth/(leastPanels*panelDepth)))
}

// gramOf takes the rows in bands, a launch for each.
func (l extent) gramOf(a grid, g *gramRows) (out cu.DevicePtr, parts int) {
	down, across := divideUp(g.count, panelWidth), divideUp(g.n, panelWidth)
	working := down * across
	if g.rows == nil {
		working = compute.Triangle(down)
	}
	curvature, norms := g.curvature, cu.DevicePtr(0)
	if g.rough && l.singlesPay() {
		curvature, norms = l.roots(a, g.curvature)
		defer l.q.free(curvature, norms)
	}
	each := panelDepth * max(1, divideUp(l.rows, panelDepth*l.q.backend.speed.launchesFor(l.squareTime()*float64(working))))
	parts = panelParts(working, each)
	out = l.q.alloc(8 * parts * g.size)
	for first := 0; first == 0 || first < l.rows; first += each {
		ofBand, rows := *g, min(each, l.rows-first)
		ofBand.curvature = at(curvature, first)
		if norms == 0 {
			a.startBand("gram", first, rows).gram(&ofBand, parts, out).flag(first > 0).run(down*across*parts, maxThreads)
		} else {
			a.startBand("rough_gram", first, rows).gram(&ofBand, parts, out).flag(first > 0).arrays(norms).run(down*across*parts, maxThreads)
		}
	}
	return out, parts
}

// roots returns the square roots of some curvatures, and of their Gram matrix's diagonal, where 1 stands for 0.
func (l extent) roots(a grid, curvature cu.DevicePtr) (ofRows, ofColumns cu.DevicePtr) {
	ofRows, ofColumns = l.q.alloc(8*l.rows), l.q.alloc(8*l.cols)
	l.q.start("deviations").ints(l.rows).arrays(curvature).floats(-1).arrays(ofRows).overEntries(l.rows)
	a.mulT(columnProduct{outputs: 1, y: curvature, dst: ofColumns}, true)
	l.q.start("deviations").ints(l.cols).arrays(ofColumns).floats(0).arrays(ofColumns).overEntries(l.cols)
	return ofRows, ofColumns
}

func (l extent) gramTime() float64 {
	return l.squareTime() * float64(compute.Triangle(divideUp(l.cols, panelWidth)))
}

func (l extent) roughGramTime() float64 {
	if l.singlesPay() {
		return l.singleGramTime()
	}
	return l.gramTime()
}

func (l extent) singleGramTime() float64 {
	const launches, entryBytes = 3, 8 // for the roots
	speed := l.q.backend.speed
	return l.gramTime()*speed.singlePanelMultiplyAdd()/speed.panelMultiplyAdd() + float64(l.rows)*float64(l.cols)*entryBytes*speed.memoryByte + launches*launchTime
}

// singlesPay asks for a clear gain, which a card with fast float64 does not get.
func (l extent) singlesPay() bool { return 2*l.singleGramTime() < l.gramTime() }

// squareTime is what one block's square of a Gram matrix adds to the time of all.
func (l extent) squareTime() float64 {
	return float64(l.rows) * panelWidth * panelWidth * l.q.backend.speed.panelMultiplyAdd()
}

func (l extent) rowGramTime() float64 {
	return extent{l.q, l.cols, l.rows}.gramTime()
}

// rowGramOf takes the columns in bands, a launch for each.
func (l extent) rowGramOf(a grid, g *gramRows) (out cu.DevicePtr, parts int) {
	across, each := divideUp(g.n, panelWidth), max(1, divideUp(l.cols, l.q.backend.speed.launchesFor(l.rowGramTime())))
	parts = panelParts(compute.Triangle(across), each)
	out = l.q.alloc(8 * parts * g.size)
	for first := 0; first == 0 || first < l.cols; first += each {
		a.startBand("row_gram", 0, l.rows).gram(g, parts, out).ints(first, min(each, l.cols-first)).run(across*across*parts, maxThreads)
	}
	return out, parts
}
