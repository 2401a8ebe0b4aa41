package stream

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// byCode lists what the codes stand for: two of the first allele, a missing call, one, and none. It
// does so twice, for a permutation that also sees the next call's low bit.
func byCode(two, missing, one float64) [8]float64 {
	return [8]float64{two, missing, one, 0, two, missing, one, 0}
}

func (p *Piece) callValues(factor float64) [8]float64 { return byCode(2*factor, p.Mean*factor, factor) }

const (
	missingCall = 1
	// As a whole number, a call is so many times its count. A missing one is then within 1/1024 of its mean.
	callUnit = 512
	// The other factor is at most largestShort, and so many of their products make a sum, which cannot overflow.
	largestShort, shortRun = 8191, 1024
	// A unit is a normal number, whose quotients keep all their digits.
	leastUnit = 0x1p-1000
)

// For each byte of calls: the counts and then which are missing, and the same as four shorts, with counts in the callUnit.
var counts, shorts, missing = func() (counts [256][8]float64, shorts, missing [256]uint64) {
	for b := range uint64(256) {
		for k := range 4 {
			code := b >> (2 * k) & 3
			count, lacks := [4]uint64{2, 0, 1, 0}[code], uint64(simd.OneIf(code == missingCall))
			counts[b][k], counts[b][4+k] = float64(count), float64(lacks)
			shorts[b], missing[b] = shorts[b]|count*callUnit<<(16*k), missing[b]|lacks<<(16*k)
		}
	}
	return counts, shorts, missing
}()

// shifts has the bits of the place of each call in a word.
var shifts = func() (shifts [32]float64) {
	for k := range shifts {
		shifts[k] = math.Float64frombits(uint64(2 * k))
	}
	return shifts
}()

// vectorised is how many of so many calls the kernels take. Those for AVX2 need values in proportion to the counts.
func vectorised(count int, values *[8]float64) int {
	return simd.OneIf(simd.AVX2 && simd.AVX512 || simd.AVX2 && values[0] == 2*values[2]) * (count &^ 31)
}

func dotCalls(y []float64, calls []byte, values [8]float64) (sum float64) {
	var lanes [8]float64
	i := vectorised(len(y), &values)
	switch calls = calls[:Calls.Size(len(y))]; {
	case i > 0 && simd.AVX512:
		dotCallsAVX512(i/4, &calls[0], &shifts[0], &values[0], &y[0], &lanes[0])
	case i > 0:
		dotCallsAVX2(i/4, &calls[0], &counts[0][0], &values[0], &y[0], &lanes[0])
	}
	for ; i < len(y); i++ {
		lanes[i%4] += values[calls[i/4]>>(i%4*2)&3] * y[i]
	}
	return total(&lanes)
}

func total(v *[8]float64) float64 {
	return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))
}

func addCalls(dst []float64, calls []byte, values [8]float64) {
	i := vectorised(len(dst), &values)
	switch calls = calls[:Calls.Size(len(dst))]; {
	case i > 0 && simd.AVX512:
		addCallsAVX512(i/4, &calls[0], &shifts[0], &values[0], &dst[0])
	case i > 0:
		addCallsAVX2(i/4, &calls[0], &counts[0][0], &values[0], &dst[0])
	}
	for ; i < len(dst); i++ {
		dst[i] += values[calls[i/4]>>(i%4*2)&3]
	}
}

// CountCalls returns how many of so many calls have each code.
func CountCalls(calls []byte, count int) (counts [4]int) {
	const lowBits = 0x5555555555555555
	var low, high, both int
	for _, word := range View[uint64](calls[:count/32*8]) {
		low, high, both = low+bits.OnesCount64(word&lowBits), high+bits.OnesCount64(word>>1&lowBits), both+bits.OnesCount64(word&(word>>1)&lowBits)
	}
	counts = [4]int{count&^31 - low - high + both, low - both, high - both, both}
	for i := count &^ 31; i < count; i++ {
		counts[calls[i/4]>>(i%4*2)&3]++
	}
	return counts
}

// rounded is some vectors as shorts, whose products with calls take a quarter of the time. It is cut
// into runs of rows, each with the vectors in turn, and those are padded to a multiple of three.
type rounded struct {
	shorts []int16
	padded int
	// Each vector's unit, the sum and the norm of what rounding has taken off it, and its own norm.
	units, lostSums, lostNorms, norms []float64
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
			r.shorts[(i/shortRun*r.padded+k)*shortRun+i%shortRun] = int16(whole)
			r.lostSums[k], r.lostNorms[k], r.norms[k] = r.lostSums[k]+lost, r.lostNorms[k]+lost*lost, r.norms[k]+(whole+lost)*(whole+lost)
		}
	}
	for k := range width {
		r.lostNorms[k], r.norms[k] = math.Sqrt(r.lostNorms[k]), math.Sqrt(r.norms[k])
	}
	return r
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
			expand(block[c*shortRun:][:shortRun], calls[:min(len(calls), shortRun/4)], uint64(math.Round(callUnit*columns[c].Mean)))
		}
		for k := 0; k < width; k += 3 {
			for c := 0; c < len(columns); c += 4 {
				dotShorts(tile(c, k), block[c*shortRun:][:4*shortRun], r.shorts[(first/shortRun*r.padded+k)*shortRun:][:3*shortRun])
			}
		}
	}
	for c := range columns {
		p := &columns[c]
		var square float64
		codes, values := CountCalls(p.Data, rows), p.callValues(1)
		for code, count := range codes {
			square += float64(count) * (values[code] - p.Mean) * (values[code] - p.Mean)
		}
		off := math.Abs(p.Mean-math.Round(callUnit*p.Mean)/callUnit) * math.Sqrt(float64(codes[missingCall]))
		products, errors := row(p)
		for k, unit := range r.units {
			products[k] = unit * (total(&tile(c, k)[c%4*3+k%3])/callUnit + p.Mean*r.lostSums[k])
			errors[k] = unit * ((math.Sqrt(square)+off)*r.lostNorms[k] + off*r.norms[k])
		}
	}
}

// expand leaves whatever was in dst beyond the calls, where the vectors are 0.
func expand(dst []int16, calls []byte, mean uint64) {
	fours := unsafe.Slice((*uint64)(unsafe.Pointer(&dst[0])), len(dst)/4)[:len(calls)]
	for k, b := range calls {
		fours[k] = shorts[b] + mean*missing[b]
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
