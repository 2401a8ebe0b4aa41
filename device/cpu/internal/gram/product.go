package gram

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

var ones = slices.Repeat([]float64{1}, gemm.MaxWidth)

type interval struct{ from, to int }

// worker is one part's scratch memory, and its share of the product.
type worker struct {
	rows        []int32
	roots       []float64 // of the rows' weights
	block, left Block
	doubles     []float64
	singles     []float32
	pairs       []int32
	triples     []uint64
	edge        []float64 // a tile that overhangs the result

	sums         []float64
	stride       int
	down, across interval // of the result
}

type product Engine

// Do multiplies one part's share.
func (job *product) Do(part int) {
	e := (*Engine)(job)
	switch w := &e.workers[part]; e.arithmetic {
	case inIntegers:
		sweep(e, part, gemm.Pairs(), &w.pairs, 2)
	case inTriples:
		sweep(e, part, gemm.Triples(), &w.triples, 3)
	case inSingles:
		sweep(e, part, gemm.Singles(), &w.singles, 1)
	default:
		sweep(e, part, gemm.Doubles(), &w.doubles, 1)
	}
}

// sweep takes a part through its rows of A, of which a step of a panel holds up to three.
func sweep[P gemm.Packed](e *Engine, part int, k *gemm.Kernel[P], memory *[]P, rowsPerStep int) {
	w, rows := &e.workers[part], interval{0, e.shape.Rows}
	w.sums, w.stride = e.Sums(part)
	w.down, w.across = interval{0, e.height}, interval{0, e.cols}
	boundary := func(share float64) int { return min(e.cols, int(share*float64(e.cols+k.Width/2))/k.Width*k.Width) }
	before, after := float64(part)/float64(e.parts), float64(part+1)/float64(e.parts)
	switch {
	case e.summands == e.parts:
		rows.from, rows.to = parallel.Share(e.shape.Rows, part, e.parts)
	case e.symmetric: // equal areas of the triangle
		w.down.from = boundary(math.Sqrt(before))
		if after < 1 {
			w.down.to = boundary(math.Sqrt(after))
		}
	default:
		w.across.from = boundary(before)
		if after < 1 {
			w.across.to = boundary(after)
		}
	}
	for w.down.from < w.down.to && w.across.from < w.across.to {
		rows.from = w.list(e.weights, rows, rowsPerStep*gemm.Depth)
		if len(w.rows) == 0 {
			return
		}
		e.source.Show(&w.block, w.rows)
		multiplyBlock(e, w, k, memory, (len(w.rows)+rowsPerStep-1)/rowsPerStep)
	}
}

// list notes up to so many of the rows that have weight, and returns where it stopped.
func (w *worker) list(weights []float64, rows interval, limit int) int {
	limit = min(limit, rows.to-rows.from)
	list, roots, count, i := parallel.Resize(&w.rows, limit), parallel.Resize(&w.roots, limit), 0, rows.from
	for ; i < rows.to && count < limit; i++ {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		list[count], roots[count] = int32(i), math.Sqrt(weight)
		count += simd.OneIf(weight != 0)
	}
	w.rows = list[:count]
	return i
}

// leftBlock returns the listed rows of B, and the scales of its columns.
func (e *Engine) leftBlock(w *worker) (*Block, []float64) {
	switch {
	case e.symmetric:
		return &w.block, e.scales
	case e.some != nil:
		w.left.pick(&w.block, e.some)
	default:
		width := len(e.given) / e.shape.Rows
		w.left.Bytes, w.left.Singles, w.left.Doubles = nil, nil, e.given
		for k := range parallel.Resize(&w.left.Starts, len(w.rows)) {
			w.left.Starts[k] = int64(w.rows[k]) * int64(width)
		}
	}
	return &w.left, e.leftScales
}

// multiplyBlock packs as many left panels as the second-level cache holds, and
// passes each right panel by them as soon as that is packed.
func multiplyBlock[P gemm.Packed](e *Engine, w *worker, k *gemm.Kernel[P], memory *[]P, depth int) {
	left, leftScales := e.leftBlock(w)
	width, size := k.Width, depth*k.Width
	count := min(gemm.BlockPanels, (w.down.to-w.down.from+width-1)/width)
	panels := parallel.Resize(memory, (count+1)*size)
	for top := w.down.from; top < w.down.to; top += count * width {
		bottom, end := min(w.down.to, top+count*width), w.across.to
		for p := 0; top+p*width < bottom; p++ {
			pack(panels[p*size:][:size], width, left, top+p*width, w.roots, leftScales)
		}
		if e.symmetric {
			end = bottom
		}
		for j := w.across.from; j < end; j += width {
			right, first := panels[count*size:], 0
			if e.symmetric && j >= top {
				first = (j - top) / width
				right = panels[first*size:]
			} else {
				pack(right, width, &w.block, j, w.roots, e.scales)
			}
			for p := first; top+p*width < bottom; p++ {
				for lane, i := 0, top+p*width; lane < width && i < bottom; lane, i = lane+k.Height, i+k.Height {
					addTile(e, w, k, i, j, depth, panels[p*size+lane:], right)
				}
			}
		}
	}
}

func addTile[P gemm.Packed](e *Engine, w *worker, k *gemm.Kernel[P], i, j, depth int, left, right []P) {
	cols, sums := min(k.Width, e.cols-j), w.sums[i*w.stride+j:]
	if e.symmetric {
		cols = min(cols, i+k.Height-j)
	}
	if i+k.Height <= e.height && j+k.Reach(cols) <= e.cols {
		k.Tile(sums, w.stride, cols, depth, left, right, ones)
		return
	}
	clear(parallel.Resize(&w.edge, k.Height*k.Width))
	k.Tile(w.edge, k.Width, cols, depth, left, right, ones)
	for row := range min(k.Height, e.height-i) {
		simd.AddNarrow(sums[row*w.stride:][:cols], 1, w.edge[row*k.Width:])
	}
}
