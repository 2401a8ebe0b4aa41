package stream

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

const (
	// As a whole number, a call is so many times its count. A missing one is then within 1/1024 of its mean.
	callUnit = 512
	// The other factor is at most largestShort, and so many of their products make a sum, which cannot overflow.
	largestShort, shortRun = 8191, 1024
	// A unit is a normal number, whose quotients keep all their digits.
	leastUnit = 0x1p-1000
)

// rounded is some vectors as shorts, whose products with calls take a quarter of the time. It is cut
// into runs of rows, each with the vectors in turn, and those are padded to a multiple of three.
type rounded struct {
	shorts []int16
	padded int
	// Each vector's unit, the sum and the norm of what rounding has taken off it, and its own norm.
	units, lostSums, lostNorms, norms []float64
	spreads                           []spread // of the matrix's columns
}

// A spread has no less than a column's ‖a − μ‖ and ‖a − â‖. It is 0 until it has been measured.
type spread struct{ deviation, off float32 }

func spreadOf(p *Piece) spread {
	const roundedUp = 1 + 1e-6
	var square float64
	codes, values := CountCalls(p.Data, int(p.Span)), p.callValues(1)
	for code, count := range codes {
		square += float64(count) * (values[code] - p.Mean) * (values[code] - p.Mean)
	}
	off := math.Abs(p.Mean-math.Round(callUnit*p.Mean)/callUnit) * math.Sqrt(float64(codes[missingCall]))
	return spread{float32(roundedUp * math.Sqrt(square)), float32(roundedUp * off)}
}

// round takes the first columns of a matrix.
func round(matrix []float64, stride, width int) *rounded {
	rows, each := len(matrix)/stride, func() []float64 { return make([]float64, width) }
	r := &rounded{padded: (width + 2) / 3 * 3, units: each(), lostSums: each(), lostNorms: each(), norms: each()}
	r.shorts = make([]int16, (rows+shortRun-1)/shortRun*shortRun*r.padded)
	for i := range rows {
		for k, v := range matrix[i*stride:][:width] {
			r.units[k] = max(r.units[k], math.Abs(v)/largestShort, leastUnit)
		}
	}
	for i := range rows {
		for k, v := range matrix[i*stride:][:width] {
			whole := math.Round(v / r.units[k])
			lost := v/r.units[k] - whole // in units, whose squares cannot underflow
			r.shorts[(i/shortRun*r.padded+k)*shortRun+placeOf(i%shortRun)] = int16(whole)
			r.lostSums[k], r.lostNorms[k], r.norms[k] = r.lostSums[k]+lost, r.lostNorms[k]+lost*lost, r.norms[k]+(whole+lost)*(whole+lost)
		}
	}
	for k := range width {
		r.lostNorms[k], r.norms[k] = math.Sqrt(r.lostNorms[k]), math.Sqrt(r.norms[k])
	}
	return r
}

// shortTime is about a thread's nanoseconds for a call and a rounded vector.
func shortTime() float64 {
	if simd.AVX2 && simd.VNNI {
		return 0.01
	}
	if simd.AVX2 {
		return 0.025
	}
	return 0.5
}

type shortScratch struct {
	block []int16
	lanes [][8]float64
}

// multiply sets, for some whole columns of calls, the products with each vector and bounds on their errors.
// With a and u as they are rounded to â and û, and the mean μ,
//
//	aᵀu = âᵀû + μ·Σ(u − û) + (â − μ)ᵀ(u − û) + (a − â)ᵀu,
//
// and Cauchy and Schwarz bound the last two terms.
func (r *rounded) multiply(columns []Piece, row func(p *Piece) (products, errors []float64), scratch *shortScratch) {
	width, rows := len(r.units), int(columns[0].Span)
	fours := (len(columns) + 3) / 4
	block, lanes := parallel.Resize(&scratch.block, 4*fours*shortRun), parallel.Resize(&scratch.lanes, 4*fours*r.padded)
	clear(lanes)
	tile := func(c, k int) [][8]float64 { return lanes[12*(k/3*fours+c/4):][:12] }
	for first := 0; first < rows; first += shortRun {
		for c := range columns {
			calls := columns[c].Data[first/4:]
			expand(block[c*shortRun:][:shortRun], calls[:min(len(calls), shortRun/4)], columns[c].Mean)
		}
		for k := 0; k < width; k += 3 {
			for c, tiles := 0, lanes[12*(k/3*fours):]; c < len(columns); c, tiles = c+4, tiles[12:] {
				dotShorts(tiles[:12], block[c*shortRun:][:4*shortRun], r.shorts[(first/shortRun*r.padded+k)*shortRun:][:3*shortRun])
			}
		}
	}
	for c := range columns {
		p := &columns[c]
		known := &r.spreads[p.Column]
		if known.deviation == 0 {
			*known = spreadOf(p)
		}
		deviation, off := float64(known.deviation), float64(known.off)
		products, errors := row(p)
		for k, unit := range r.units {
			products[k] = unit * (total(&tile(c, k)[c%4*3+k%3])/callUnit + p.Mean*r.lostSums[k])
			errors[k] = unit * ((deviation+off)*r.lostNorms[k] + off*r.norms[k])
		}
	}
}

// placeOf is where a row lies in a run: the order in which the calls come out of vectors of 16-bit words.
func placeOf(row int) int { return row&^127 | row&7<<4 | row>>3&15 }

// expand fills a run. It may put anything beyond the calls, where the vectors are 0.
func expand(dst []int16, calls []byte, mean float64) {
	const everyWord = 0x0001000100010001
	if len(calls) < shortRun/4 {
		var whole [shortRun / 4]byte
		copy(whole[:], calls)
		calls = whole[:]
	}
	values := [4]int16{2 * callUnit, int16(math.Round(callUnit * mean)), callUnit, 0}
	if simd.AVX2 {
		words := [4]uint64{uint64(values[0]) | uint64(values[1])<<16 | uint64(values[2])<<32, 3 * everyWord, 0x202 * everyWord, 0x100 * everyWord}
		expandCallsAVX2(len(calls), &calls[0], &words, &dst[0])
		return
	}
	for i := range dst {
		dst[placeOf(i)] = values[calls[i/4]>>(i%4*2)&3]
	}
}

// dotShorts adds to the lanes the products of four runs with three.
func dotShorts(lanes [][8]float64, columns, vectors []int16) {
	switch {
	case simd.AVX2 && simd.VNNI:
		dotShortsVNNI(shortRun, &columns[0], &vectors[0], &lanes[0][0])
	case simd.AVX2:
		dotShortsAVX2(shortRun, &columns[0], &vectors[0], &lanes[0][0])
	default:
		for k := range lanes {
			var sum int64
			vector := vectors[k%3*shortRun:][:shortRun]
			for i, a := range columns[k/3*shortRun:][:shortRun] {
				sum += int64(a) * int64(vector[i])
			}
			lanes[k][0] += float64(sum)
		}
	}
}
