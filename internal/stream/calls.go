package stream

import (
	"math"
	"math/bits"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// byCode lists what the codes stand for: two of the first allele, a missing call, one, and none. It
// does so twice, for a permutation that also sees the next call's low bit.
func byCode(two, missing, one float64) [8]float64 {
	return [8]float64{two, missing, one, 0, two, missing, one, 0}
}

func (p *Piece) callValues(factor float64) [8]float64 { return byCode(2*factor, p.Mean*factor, factor) }

const missingCall = 1

// For each byte of calls: the counts, and then which are missing.
var counts = func() (counts [256][8]float64) {
	for b := range 256 {
		for k := range 4 {
			code := b >> (2 * k) & 3
			counts[b][k], counts[b][4+k] = [4]float64{2, 0, 1, 0}[code], float64(simd.OneIf(code == missingCall))
		}
	}
	return counts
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
	for words := View[uint64](calls[:count/64*16]); len(words) >= 2; words = words[2:] { // whose bits are interleaved
		lows, highs := words[0]&lowBits|words[1]&lowBits<<1, words[0]>>1&lowBits|words[1]&^lowBits
		low, high, both = low+bits.OnesCount64(lows), high+bits.OnesCount64(highs), both+bits.OnesCount64(lows&highs)
	}
	counts = [4]int{count&^63 - low - high + both, low - both, high - both, both}
	for i := count &^ 63; i < count; i++ {
		counts[calls[i/4]>>(i%4*2)&3]++
	}
	return counts
}
