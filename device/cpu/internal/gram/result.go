package gram

import (
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Result is a matrix that threads add into. Of a symmetric one, they need fill
// only the lower triangle.
type Result struct {
	pool                 *parallel.Pool
	dst                  []float64
	stride, height, cols int
	symmetric            bool
	summands             int
	passParts            int // of Begin and End
	privates             [][]float64
	left, right          []float64
}

// Begin clears dst. With one summand, all parts of a job add into dst, each in
// places of its own. Otherwise each part is a summand.
func (r *Result) Begin(dst []float64, stride, height, cols, summands int, symmetric bool) {
	r.dst, r.stride, r.height, r.cols, r.summands, r.symmetric = dst, stride, height, cols, summands, symmetric
	r.privates = parallel.Extend(r.privates, summands)
	r.passParts = r.pool.Parts(height*cols*summands, entryGrain)
	r.pool.Run(r.passParts, (*clearing)(r))
}

// Sums returns where a part adds. A part calls it once.
func (r *Result) Sums(part int) (sums []float64, stride int) {
	if part == 0 || r.summands == 1 {
		return r.dst, r.stride
	}
	clear(parallel.Resize(&r.privates[part], r.height*r.cols))
	return r.privates[part], r.cols
}

// End adds up the summands in a fixed order, multiplies entry (i, j) by
// left[i]·right[j] unless those are nil, and fills an upper triangle.
func (r *Result) End(left, right []float64) {
	r.left, r.right = left, right
	r.pool.Run(r.passParts, (*ending)(r))
}

func (r *Result) row(i int) []float64 {
	if r.symmetric {
		return r.dst[i*r.stride:][:i+1]
	}
	return r.dst[i*r.stride:][:r.cols]
}

type clearing Result

// Do clears one part's blocks of rows.
func (job *clearing) Do(part int) {
	r := (*Result)(job)
	for top := part * mirrorBlock; top < r.height; top += r.passParts * mirrorBlock {
		for i := top; i < min(r.height, top+mirrorBlock); i++ {
			clear(r.row(i))
		}
	}
}

type ending Result

// Do completes one part's blocks of rows, and their mirror images.
func (job *ending) Do(part int) {
	r := (*Result)(job)
	for top := part * mirrorBlock; top < r.height; top += r.passParts * mirrorBlock {
		end := min(r.height, top+mirrorBlock)
		for i := top; i < end; i++ {
			row := r.row(i)
			for _, private := range r.privates[1:r.summands] {
				simd.Combine(row, 1, row, 1, private[i*r.cols:])
			}
			if r.left != nil {
				simd.Times(row, row, r.right)
				simd.Scale(row, r.left[i], row)
			}
			for j := top; r.symmetric && j < i; j++ {
				r.dst[j*r.stride+i] = row[j]
			}
		}
		for j := 0; r.symmetric && j < top; j += mirrorBlock {
			simd.Transpose(r.dst[j*r.stride+top:], r.stride, r.dst[top*r.stride+j:], r.stride, end-top, mirrorBlock)
		}
	}
}
