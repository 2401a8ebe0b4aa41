package cholesky

import "github.com/gpusolve/gpusolve/internal/parallel"

// Solve solves M·w = v in place.
func (f *Factor) Solve(v []float64) {
	f.load(v)
	f.forward(false)
	f.SolveUpper(f.vector)
	copy(v, f.vector[:f.size])
}

// SolveUpper solves U·w = v in place.
func (f *Factor) SolveUpper(v []float64) {
	f.load(v)
	f.backward()
	copy(v, f.vector[:f.size])
}

// load pads v to whole panels.
func (f *Factor) load(v []float64) {
	padded := f.vector[:f.panelsFor(f.size)*f.width]
	clear(padded[copy(padded, v[:f.size]):])
}

// forward solves Uᵀ·z = vector in place. For a new column of U, it leaves zeros
// in the rows of dependent columns.
func (f *Factor) forward(newColumn bool) {
	for top := 0; top < f.size; top += blockRows {
		f.block = interval{top, min(f.size, top+blockRows)}
		if top > 0 {
			f.run(f.pool.Parts(top*(f.block.to-top), entryGrain), (*Factor).forwardPart)
		}
		for first := top; first < f.block.to; first += f.width {
			p, z := first/f.width, f.vector[first:min(f.size, first+f.width)]
			f.eliminate(f.vector[first:], f.vector[top:], 1, first-top, f.row(p, top), f.signs(p, 0), 1)
			for k := range z {
				row := f.row(p, first+k)[:len(z)]
				inverse := 1 / row[k]
				if newColumn {
					inverse = f.inverse(first+k, row[k])
				}
				known := z[k] * inverse
				z[k] = known
				for j := k + 1; j < len(z); j++ {
					z[j] -= known * row[j]
				}
			}
		}
	}
}

func (f *Factor) forwardPart(part int) {
	first := f.block.from / f.width
	from, to := parallel.Share(f.panelsFor(f.block.to)-first, part, f.parts)
	for p := first + from; p < first+to; p++ {
		f.eliminate(f.vector[p*f.width:], f.vector, 1, f.block.from, f.panels[p], f.signs(p, 0), 1)
	}
}

// backward solves U·w = vector in place.
func (f *Factor) backward() {
	for top := (f.size - 1) / blockRows * blockRows; top >= 0; top -= blockRows {
		f.block = interval{top, min(f.size, top+blockRows)}
		for p := f.panelsFor(f.block.to) - 1; p >= top/f.width; p-- {
			first := p * f.width
			w, triangle := f.vector[first:min(f.size, first+f.width)], f.row(p, first)
			for k := len(w) - 1; k >= 0; k-- {
				known := w[k] * (1 / triangle[k*f.width+k]) // the division waits for no earlier step
				w[k] = known
				for i := range k {
					w[i] -= known * triangle[i*f.width+k]
				}
			}
			f.substitute(f.vector[top:first], f.row(p, top), f.vector[first:])
		}
		if top > 0 {
			f.run(f.pool.Parts(top*(f.block.to-top), entryGrain), (*Factor).backwardPart)
		}
	}
}

func (f *Factor) backwardPart(part int) {
	from, to := parallel.Span(f.block.from, part, f.parts)
	for p := f.block.from / f.width; p*f.width < f.block.to; p++ {
		f.substitute(f.vector[from:to], f.row(p, from), f.vector[p*f.width:])
	}
}
