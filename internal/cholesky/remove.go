package cholesky

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/parallel"
)

// removal is the state of Remove. The rows of U that go are reflected into
// those that stay, a panel at a time. A row's reflector takes in the removed
// rows above it.
type removal struct {
	positions  []int
	sources    []int     // by new row or column, the old one
	reflectors []float64 // of the rows from the first position on, end to end
	removed    []float64 // for each panel of a block, its part of the removed rows
	panelsDue  interval
}

// Remove drops some rows and columns, given in increasing order, in one sweep.
// For each it costs about 2·k² flops, if k rows follow it.
func (f *Factor) Remove(positions []int) {
	for len(positions) > 0 && positions[len(positions)-1] == f.size-1 {
		positions, f.size = positions[:len(positions)-1], f.size-1
	}
	if len(positions) == 0 {
		return
	}
	f.positions, f.size = positions, f.size-len(positions)
	gone, length := 0, 0
	for i := range parallel.Resize(&f.sources, f.size) {
		for gone < len(positions) && positions[gone] == i+gone {
			gone++
		}
		f.sources[i], f.noise[i] = i+gone, f.noise[i+gone]
		length += gone + min(gone, 1)
	}
	f.reflectors = parallel.Resize(&f.reflectors, length)[:0]
	panels, perBlock := f.panelsFor(f.size), blockRows/f.width
	parallel.Resize(&f.removed, min(panels, perBlock)*len(positions)*f.width)
	for first := positions[0] / f.width; first < panels; first += perBlock {
		f.panelsDue = interval{first, min(panels, first+perBlock)}
		for p := first; p < f.panelsDue.to; p++ {
			f.compact(p)
		}
		known := len(f.reflectors)
		f.run(min(f.pool.Parts(4*known*blockRows, flopGrain/4), f.panelsDue.to-first), (*Factor).reflectPart)
		for p := first; p < f.panelsDue.to; p++ {
			f.reflectRows(p, interval{first * f.width, p * f.width}, f.reflectors[known:])
			f.makeReflectors(p)
		}
	}
	f.positions = nil
}

func (f *Factor) removedPart(p int) []float64 {
	length := len(f.positions) * f.width
	return f.removed[(p-f.panelsDue.from)*length:][:length]
}

// compact moves the columns that stay into panel p, and its part of the removed
// rows out. Entries move only up and to the left, so that it can work in place.
func (f *Factor) compact(p int) {
	removed := f.removedPart(p)
	clear(removed)
	sources := f.sources[p*f.width : min(f.size, (p+1)*f.width)]
	for lane := 0; lane < len(sources); {
		first, count := sources[lane], 1
		for lane+count < len(sources) && sources[lane+count] == first+count && (first+count)%f.width != 0 {
			count++
		}
		src, dst, gone := f.column(first, 0), f.panels[p][lane:], 0
		for i := range first + count {
			run := src[i*f.width:][:count]
			if gone < len(f.positions) && f.positions[gone] == i {
				copy(removed[gone*f.width+lane:], run)
				gone++
			} else {
				copy(dst[(i-gone)*f.width:], run)
			}
		}
		lane += count
	}
	for lane := range sources {
		clear(f.row(p, p*f.width+lane)[:lane])
	}
}

func (f *Factor) reflectPart(part int) {
	for p := f.panelsDue.from + part; p < f.panelsDue.to; p += f.parts {
		f.reflectRows(p, interval{0, f.panelsDue.from * f.width}, f.reflectors)
	}
}

// reflectRows applies the reflectors of some rows to a panel.
func (f *Factor) reflectRows(p int, rows interval, reflectors []float64) {
	for i := max(rows.from, f.positions[0]); i < rows.to; {
		count, end := f.sources[i]-i, rows.to
		if count < len(f.positions) {
			end = min(end, f.positions[count]-count)
		}
		f.reflect(end-i, count, f.row(p, i), f.removedPart(p), reflectors)
		i, reflectors = end, reflectors[(end-i)*(count+1):]
	}
}

// makeReflectors zeroes the removed rows in the panel's columns, one by one.
func (f *Factor) makeReflectors(p int) {
	removed := f.removedPart(p)
	for i := max(p*f.width, f.positions[0]); i < min(f.size, (p+1)*f.width); i++ {
		row, lane, count := f.row(p, i), i-p*f.width, f.sources[i]-i
		squares := row[lane] * row[lane]
		for k := range count {
			squares += removed[k*f.width+lane] * removed[k*f.width+lane]
		}
		norm, start := math.Sqrt(squares), len(f.reflectors)
		inverse := 1 / (row[lane] + norm)
		f.reflectors = append(f.reflectors, 1+row[lane]/norm)
		for k := range count {
			f.reflectors = append(f.reflectors, removed[k*f.width+lane]*inverse)
		}
		f.reflect(1, count, row, removed, f.reflectors[start:])
		row[lane] = norm
		for k := range count {
			removed[k*f.width+lane] = 0
		}
	}
}
