package acg

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Under an even ridge, every iterate is a combination of the rows and the start. Where the columns far outnumber
// the rows, it is cheaper to hold those weights. The iterates are the same.

// RowSpacePays reports whether the vectors of a wide ridge problem would take longer than its products.
func RowSpacePays(p *problem.Problem) bool {
	const columnsPerRow = 8      // since a vector there is two of the rows' length, and its operations are not fused
	const entriesPerColumn = 20  // take about as long as a step's passes over the vectors
	const calls, waits = 200, 20 // about twice those of a step there, which a card feels
	shape, c := p.Dev.Shape(), p.Dev.Costs()
	return shape.Cols >= columnsPerRow*shape.Rows && shape.NNZ <= entriesPerColumn*int64(shape.Cols) &&
		vectorTime(p, fewestProducts) > calls*c.Call+waits*c.Wait
}

// inRowSpace is a method that runs on a spanDevice, and answers in the problem's own terms.
type inRowSpace struct {
	*scaled
	dev    *spanDevice
	answer problem.Point
}

// NewInRowSpace is New for an even ridge penalty and one output.
func NewInRowSpace(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings, memory *Memory) method.Smooth {
	dev, spanned := newSpanDevice(p), *p
	spanned.Dev = dev
	from.Point.X = dev.adopt(from.Point.X)
	return &inRowSpace{scaled: start(&spanned, fit, from, s, memory, 0), dev: dev, answer: problem.Point{X: dev.arena.NewCols()}}
}

func (m *inRowSpace) Answer() (*problem.Point, problem.Dual) {
	at, d := m.scaled.Answer()
	m.dev.expand(m.answer.X, at.X)
	m.answer = problem.Point{X: m.answer.X, Z: at.Z, F: at.F, H: at.H}
	d.G = m.dev.gradient(d)
	return &m.answer, d
}

func (m *inRowSpace) Free() {
	m.scaled.Free()
	m.dev.arena.Free()
}
