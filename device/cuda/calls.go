//go:build cuda && !fallback

package cuda

import (
	"slices"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// kernels/calls.cuh has the same numbers.
const wordCalls, warpColumns = 16, 8

// callLayout is genotypes at two bits a call, by columns. Any covariates follow the variants, as plain numbers.
type callLayout struct {
	extent
	variants, stride    int
	words, means, plain cu.DevicePtr
}

// newCalls has room for its columns, all as variants.
func newCalls(q *queue, rows, cols int) *callLayout {
	const sectorWords = 8
	l := &callLayout{extent: extent{q, rows, cols}, variants: cols, stride: sectorWords * divideUp(rows, sectorWords*wordCalls)}
	l.words, l.means = q.alloc(4*l.stride*cols), q.alloc(8*cols)
	return l
}

// callBuffer is some neighbouring variants as the card stores them.
type callBuffer struct {
	calls []byte
	means []float64
}

func (b *callBuffer) resize(l *callLayout, variants int) {
	parallel.Resize(&b.calls, 4*l.stride*variants)
	parallel.Resize(&b.means, variants)
}

func (b *callBuffer) put(l *callLayout, k int, p *stream.Piece) {
	copy(b.calls[4*l.stride*k:], p.Data)
	b.means[k] = p.Mean
}

func (b *callBuffer) send(l *callLayout, first int) {
	upload(l.q, l.words+cu.DevicePtr(4*l.stride*first), b.calls)
	upload(l.q, at(l.means, first), b.means)
}

func uploadCalls(q *queue, a *stream.Matrix) *callLayout {
	rows, cols := a.Dims()
	l, pool := newCalls(q, rows, cols), q.host.threads()
	buffers, covariates := make([]callBuffer, a.Workers(pool)), make([][]float64, cols)
	q.check("reading the matrix", a.Pass(pool, stream.Job{
		Begin: func(w *stream.Worker) { buffers[w.Index].resize(l, w.To-w.From) },
		Visit: func(w *stream.Worker, p *stream.Piece) {
			if p.Form == stream.Calls {
				buffers[w.Index].put(l, int(p.Column)-w.From, p)
				return
			}
			p.AddTo(parallel.Resize(&covariates[p.Column], wordCalls*l.stride), 1, &w.Scratch)
		},
		Between: func(workers []*stream.Worker) bool {
			for _, w := range workers {
				buffers[w.Index].send(l, w.From)
			}
			return q.err == nil
		},
	}))
	for l.variants > 0 && covariates[l.variants-1] != nil {
		l.variants--
	}
	l.plain = uploadNew(q, slices.Concat(covariates[l.variants:]...))
	return l
}

func (l *callLayout) free() { l.q.free(l.words, l.means, l.plain) }

// start begins a kernel with CALLS_PARAMS.
func (l *callLayout) start(kernel string) *call {
	return l.q.start(kernel).ints(l.rows, l.cols, l.variants, l.stride).arrays(l.words, l.means, l.plain)
}

func (l *callLayout) startBand(operation string, first, rows int) *call {
	band := *l
	if band.rows, band.words = rows, l.words+cu.DevicePtr(first/4); l.plain != 0 {
		band.plain = at(l.plain, first)
	}
	return band.start("calls_" + operation)
}

func (l *callLayout) gram(g *gramRows) (cu.DevicePtr, int)    { return l.gramOf(l, g) }
func (l *callLayout) rowGram(g *gramRows) (cu.DevicePtr, int) { return l.rowGramOf(l, g) }

// callParts cuts sums so that the card is busy, while each part keeps some steps.
func callParts(warps, steps int) int {
	return max(1, min(busyBlocks*maxThreads/warp/max(1, warps), steps))
}

func (l *callLayout) mul(p rowProduct) {
	if p.outputs > 1 {
		l.start("calls_mul_many").rowProduct(p).inPanels(l.rows, l.cols, p.outputs)
		return
	}
	const leastColumns = 128 // of a part, whose sums then take as many bytes as half its calls
	warps := divideUp(l.stride, warp)
	parts := callParts(warps, l.cols/leastColumns)
	partials := l.q.alloc(8 * parts * l.rows)
	l.start("calls_mul").arrays(p.stopped, p.x).ints(parts).arrays(partials).overWarps(warps * parts)
	l.q.start("end_rows").ints(l.rows, parts).arrays(partials).rowProduct(p).overEntries(l.rows)
	l.q.free(partials)
}

func (l *callLayout) mulT(p columnProduct, squared bool) {
	if p.outputs > 1 {
		l.start("calls_mul_transposed_many").flag(squared).columnProduct(p).inPanels(l.cols, l.rows, p.outputs)
		return
	}
	const leastWords = 4 * warp
	warps := divideUp(l.variants, warpColumns) + l.cols - l.variants
	parts := callParts(warps, l.stride/leastWords)
	partials := l.q.alloc(8 * parts * l.cols)
	l.start("calls_mul_transposed").flag(squared).arrays(p.stopped, p.y).ints(parts).arrays(partials).overWarps(warps * parts)
	l.q.endColumns(partials, l.cols, parts, p)
}

func (l *callLayout) someColumns(columns []int32, chosen cu.DevicePtr) (layout, int64) {
	variants, _ := slices.BinarySearch(columns, int32(l.variants))
	some := newCalls(l.q, l.rows, variants)
	some.cols, some.plain = len(columns), l.q.alloc(8*wordCalls*l.stride*(len(columns)-variants))
	l.start("calls_select").ints(some.cols, variants).arrays(chosen, some.words, some.means, some.plain).overEntries(some.cols * l.stride)
	return some, int64(some.rows) * int64(some.cols)
}

func (l *callLayout) productTime(outputs int) float64 {
	const picking = 8 // operations on whole numbers, which take as long as those in float32
	speed := l.q.backend.speed
	each := max(speed.multiplyAdd, picking*speed.singleMultiplyAdd)
	if outputs > 1 {
		each = speed.manyTime(outputs)
	}
	return float64(l.rows)*float64(l.cols)*each + launchTime
}
