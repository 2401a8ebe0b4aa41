package cholesky

import (
	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// growth is the state of Grow.
type growth struct {
	old    int // the size before
	fill   func(dst []float64, row int)
	filled [][]float64 // for each part, a few rows of M
}

// fillRows is how many rows of M are turned into columns together.
const fillRows = 4

// Grow enlarges M to the given size. It calls fill once for each new row, to
// write its entries from column 0 to the diagonal. Calls come in any order, and
// from several threads at once; they must not use the pool.
func (f *Factor) Grow(size int, fill func(dst []float64, row int)) {
	if size <= f.size {
		return
	}
	f.reserve(size)
	f.clearColumns(size)
	if size-f.size <= fewRows {
		for f.size < size {
			f.growByOne(fill)
		}
		return
	}
	f.clearDropped(size)
	f.old, f.size, f.fill = f.size, size, fill
	first, panels := f.old/f.width, f.panelsFor(size)
	parts := min(f.pool.Parts((size-f.old)*size/2, entryGrain), panels-first)
	for len(f.filled) < parts {
		f.filled = append(f.filled, nil)
	}
	f.run(parts, (*Factor).fillPart)
	f.fill = nil
	for top := 0; top < size; top += blockRows {
		f.block = interval{top, min(size, top+blockRows)}
		columns := size - max(f.old, top)
		if top > 0 {
			f.run(f.pool.Parts(2*top*(f.block.to-top)*columns, flopGrain), (*Factor).updatePart)
		}
		beyond := max(first, f.panelsFor(f.block.to))
		for p := max(first, top/f.width); p < beyond; p++ {
			f.finish(p)
		}
		if beyond < panels {
			f.run(min(f.pool.Parts(blockRows*blockRows*columns, flopGrain), panels-beyond), (*Factor).finishPart)
		}
	}
}

// clearColumns readies panels for new columns. Kernels work on whole panels, so
// even the columns beyond the size have to be finite.
func (f *Factor) clearColumns(size int) {
	for p := f.panelsFor(f.size); p < f.panelsFor(size); p++ {
		if (p+1)*f.width > size {
			clear(f.panels[p])
		} else {
			clear(f.row(p, p*f.width))
		}
	}
}

// clearDropped zeroes what earlier columns have left beyond a size. Tiles would
// eliminate it again at every call, until it overflowed.
func (f *Factor) clearDropped(size int) {
	if p := size / f.width; p < f.panelsFor(f.size) {
		for i := range (p + 1) * f.width {
			clear(f.row(p, i)[size%f.width : f.width])
		}
	}
}

func (f *Factor) growByOne(fill func(dst []float64, row int)) {
	j := f.size
	v := f.vector[:f.panelsFor(j+1)*f.width]
	fill(v[:j+1], j)
	f.noise[j] = v[j]
	clear(v[j:])
	f.forward(true)
	v[j] = f.pivot(j, f.noise[j]-simd.Dot(v[:j], v))
	clear(v[j+1:])
	column := f.column(j, 0)
	for i, u := range v {
		column[i*f.width] = u
	}
	f.size++
}

// fillPart writes rows of M into the columns of U that they will become.
func (f *Factor) fillPart(part int) {
	rows := parallel.Resize(&f.filled[part], fillRows*len(f.vector))
	for p := f.old/f.width + part; p*f.width < f.size; p += f.parts {
		end := min(f.size, (p+1)*f.width)
		for j := max(f.old, p*f.width); j < end; j += fillRows {
			count := min(fillRows, end-j)
			length := j + count
			for k := range count {
				row := rows[k*length:][:length]
				f.fill(row[:j+k+1], j+k)
				f.noise[j+k] = row[j+k]
				clear(row[j+k+1:])
			}
			simd.Transpose(f.column(j, 0), f.width, rows, length, count, length)
		}
	}
}

// updatePart takes all rows above the block off the block's new columns. Parts
// share out the panels, or the block's rows if the panels are few.
func (f *Factor) updatePart(part int) {
	first, height := max(f.old, f.block.from)/f.width, f.kernel.Height
	panels, rows, step := f.panelsFor(f.size), f.block, f.parts
	if panels-first >= 4*f.parts {
		first += part
	} else {
		from, to := parallel.Share((rows.to-rows.from+height-1)/height, part, f.parts)
		rows, step = interval{rows.from + from*height, rows.from + to*height}, 1
	}
	for above := 0; above < f.block.from; above += gemm.Depth {
		for p := first; p < panels; p += step {
			for i := rows.from; i < min(rows.to, (p+1)*f.width); i += height {
				f.update(p, i, above, gemm.Depth)
			}
		}
	}
}

// update takes some rows, from the one above on, off a tile of a panel.
func (f *Factor) update(p, i, above, depth int) {
	cols := min(f.width, f.size-p*f.width)
	f.kernel.Tile(f.row(p, i), f.width, cols, depth, f.column(i, above), f.row(p, above), f.signs(p, max(f.old, i)))
}

func (f *Factor) finishPart(part int) {
	for p := max(f.old, f.block.to)/f.width + part; p*f.width < f.size; p += f.parts {
		f.finish(p)
	}
}

// finish completes the block's rows of a panel, given those of the block's earlier panels.
func (f *Factor) finish(p int) {
	end := min(f.block.to, (p+1)*f.width)
	for top := f.block.from; top < end; top += f.kernel.Height {
		f.update(p, top, f.block.from, top-f.block.from)
		above, weights := f.row(p, top), f.column(top, top)
		for k := range min(f.kernel.Height, end-top) {
			i, row := top+k, above[k*f.width:]
			if lane := i - p*f.width; lane >= 0 && i >= f.old {
				left := row[lane]
				for d := range k {
					left -= weights[d*f.width+k] * weights[d*f.width+k]
				}
				clear(row[:lane])
				row[lane] = f.pivot(i, left)
			}
			f.eliminate(row, weights[k:], f.width, k, above, f.signs(p, max(f.old, i+1)), f.inverse(i, weights[k*f.width+k]))
		}
	}
}
