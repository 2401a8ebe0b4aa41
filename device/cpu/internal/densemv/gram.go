package densemv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// Gram writes Aᵀ·diag(c)·A into dst, whose rows are a stride apart. No entry of
// c is negative. If rough, the result may have only the precision of float32.
func (m *Matrix) Gram(dst []float64, stride int, c []float64, rough bool) {
	m.engine.Gram(dst, stride, source{m}, nil, c, rough)
}

// GramRows is like Gram, but row k of dst is row some[k] of the matrix. The
// list is in increasing order.
func (m *Matrix) GramRows(dst []float64, stride int, some []int32, c []float64, rough bool) {
	if len(some) > 0 {
		m.engine.Gram(dst, stride, source{m}, some, c, rough)
	}
}

// source shows a Matrix to package gram.
type source struct{ *Matrix }

func (s source) Shape() gram.Shape {
	return gram.Shape{Rows: s.rows, Cols: s.cols, Bytes: s.entryBytes == 1, Scale: s.scale}
}

func (s source) Show(b *gram.Block, rows []int32) {
	s.entries.show(b)
	for k := range parallel.Resize(&b.Starts, len(rows)) {
		b.Starts[k] = int64(s.start(int(rows[k])))
	}
}
