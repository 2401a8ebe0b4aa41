//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// gpu is a compute.Device.
type gpu struct {
	q         *queue
	matrix    layout
	shape     compute.Shape
	costs     compute.Costs
	intercept bool
	cols      *space[compute.Cols]
	rows      *space[compute.Rows]

	beside bool // another Device owns the queue

	parent *gpu         // of a selection,
	chosen cu.DevicePtr // and its columns there

	// With several outputs, single is the same matrix with one, and byOutput has room for a sum of each.
	outputs  int
	coupled  bool
	single   *gpu
	byOutput cu.DevicePtr

	metric, centre, deviations compute.Cols
	penalty                    penalty
	curvature                  compute.Rows
	tables                     thinTables
}

// layout is a matrix on the card, without the intercept's column or the centre.
type layout interface {
	mul(p rowProduct)
	mulT(p columnProduct, squared bool)
	// gram takes its rows in as many parts as it likes, and returns where.
	gram(g *gramRows) (out cu.DevicePtr, parts int)
	// rowGram is gram for all of A·Aᵀ, unless its time is infinite.
	rowGram(g *gramRows) (out cu.DevicePtr, parts int)
	// someColumns is given the columns on the host and on the card. It also counts their entries.
	someColumns(columns []int32, chosen cu.DevicePtr) (layout, int64)
	// These are the nanoseconds that the card works on those.
	productTime(outputs int) float64
	gramTime() float64
	roughGramTime() float64
	rowGramTime() float64
	free()
}

func newGPU(rows *space[compute.Rows], matrix layout, shape compute.Shape, intercept bool) *gpu {
	columns := shape.Cols
	if intercept {
		columns++
	}
	d := &gpu{q: rows.q, matrix: matrix, shape: shape, intercept: intercept, outputs: 1, rows: rows, cols: newSpace[compute.Cols](rows.q, columns)}
	d.costs = d.modelCosts()
	return d
}

func (d *gpu) Shape() compute.Shape              { return d.shape }
func (d *gpu) Costs() compute.Costs              { return d.costs }
func (d *gpu) Cols() compute.Space[compute.Cols] { return d.cols }
func (d *gpu) Rows() compute.Space[compute.Rows] { return d.rows }
func (d *gpu) Wait(halt bool) (bool, error)      { return halt, d.q.wait() }

func (d *gpu) Close() error {
	if d.parent == nil && d.single == nil && !d.beside {
		return d.q.close()
	}
	if d.matrix == nil {
		return nil
	}
	// A failure here belongs to the shared queue, whose next Wait reports it.
	switch {
	case d.beside:
		d.matrix.free()
		d.rows.free()
	case d.single == nil:
		d.matrix.free()
		d.q.free(d.chosen)
	case d.parent == nil:
		d.rows.free()
	default:
		_ = d.single.Close()
	}
	d.penalty.free(d.q)
	d.tables.free(d.q)
	d.cols.free()
	d.q.free(d.byOutput)
	d.matrix = nil
	return nil
}
