//go:build cuda && !fallback && linux

package cuda

import (
	"math"
	"math/bits"
	"testing"

	"gorgonia.org/cu"
)

// The tests here compare the kernels scalars and collectives of testdata/simulator.cu with Go.

const testThreads = 2 * warp

// testWords returns two words for each thread: extremes, and then random ones.
func testWords() []uint64 {
	random := seeded()
	words := generate(2*testThreads, func(int) uint64 { return random.Uint64() })
	nan, one := math.Float64bits(math.NaN()), math.Float64bits(1)
	copy(words, []uint64{0, 0, math.MaxUint64, 1, 1 << 63, 0, 1 << 31, math.MaxUint32, nan, one, one, nan, 5, 31})
	return words
}

// compareThreads runs a kernel, and requires of each thread the results that Go gives.
func compareThreads(t *testing.T, q *queue, kernel string, words []uint64, want func(thread int) []uint64, more ...cu.DevicePtr) {
	got := make([]int64, testThreads*len(want(0)))
	in, out := uploadNew(q, generate(len(words), func(k int) int64 { return int64(words[k]) })), q.alloc(8*len(got))
	q.start(kernel).arrays(in, out).arrays(more...).run(1, testThreads)
	if download(q, got, out); q.err != nil {
		t.Fatal(q.err)
	}
	for thread := range testThreads {
		for k, result := range want(thread) {
			if got := uint64(got[k*testThreads+thread]); got != result {
				t.Errorf("result %d of %#x is %#x, want %#x", k, words[2*thread:][:2], got, result)
			}
		}
	}
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

func scalarResults(a, b uint64) []uint64 {
	c, d := uint32(a), uint32(b)
	sa, sb, sc, sd := int64(a), int64(b), int32(c), int32(d)
	x, y := math.Float64frombits(a), math.Float64frombits(b)
	high, _ := bits.Mul64(a, b)
	least, greatest := min(x, y), max(x, y)
	if math.IsNaN(x) {
		least, greatest = y, y
	} else if math.IsNaN(y) {
		least, greatest = x, x
	}
	return []uint64{
		uint64(min(sa, sb)), max(a, b), uint64(min(sc, sd)), uint64(max(sc, -sc)), uint64(c*d + 7),
		uint64(c) * uint64(d) >> 32, uint64(int64(sc) * int64(sd) >> 32), high, high - bit(sa < 0)*b - bit(sb < 0)*a,
		uint64(int64(sc) * int64(sd)), uint64(sa / 7), a % (b | 1), uint64(sc / int32(d%100+1)),
		uint64(sa >> (b % 64)), uint64(c << (d % 32)), (b<<32 | uint64(c)) << (b >> 32 % 32) >> 32,
		uint64(bits.OnesCount64(a)), uint64(bits.LeadingZeros64(a)), uint64(bits.TrailingZeros32(c)+1) % 33, uint64(bits.Reverse32(c)),
		uint64(c&0xff | d&0xff<<8 | d>>24<<16 | c>>16<<24),
		uint64(c >> (d % 64) & 0x7ff), uint64(uint32(sc >> (d % 64) << 21 >> 21)), uint64(d&^(0x1ff<<5) | c&0x1ff<<5),
		uint64(int8(a >> 24)), uint64(uint16(b >> 16)), uint64(int16(a >> 32)),
		uint64(int64(uint8(b)) + int64(uint8(b>>8))*int64(uint8(b>>16)) - int64(uint8(b>>24))), uint64(int8(c + d)),
		math.Float64bits(float64(a)), math.Float64bits(float64(sc)), uint64(math.Float32bits(float32(sa))),
		uint64(int64(math.RoundToEven(float64(sc) / 2))), uint64(sc >> 3), uint64(min(max(4*int64(sc), 0), math.MaxUint32)),
		math.Float64bits(float64(float32(int16(c))*float32(uint8(d))/3 + 1)),
		math.Float64bits(least), math.Float64bits(greatest), bit(x < y) + 2*(1-bit(x >= y)) + 4*bit(x != y),
	}
}

func TestSimulatorComputesScalars(t *testing.T) {
	words := testWords()
	compareThreads(t, faultyQueue(t), "scalars", words, func(thread int) []uint64 {
		return scalarResults(words[2*thread], words[2*thread+1])
	})
}

func TestSimulatorComputesCollectives(t *testing.T) {
	q, words := faultyQueue(t), testWords()
	own := generate(testThreads, func(thread int) uint64 { return words[2*thread] })
	totals := q.zeros(8 * 5)
	compareThreads(t, q, "collectives", words, func(thread int) []uint64 {
		lanes, lane := own[thread/warp*warp:][:warp], thread%warp
		up, down := lane-3*int(bit(lane >= 3)), lane+3*int(bit(lane%8 < 5))
		var odd, alike, oddCount, alikeCount uint64
		for k, a := range lanes {
			odd, alike = odd|a&1<<k, alike|bit(a%4 == own[thread]%4)<<k
		}
		for _, a := range own {
			oddCount, alikeCount = oddCount+a&1, alikeCount+bit(a%4 == own[thread]%4)
		}
		return []uint64{
			lanes[up], lanes[down], lanes[lane&16+5], lanes[lane^5], odd, alike, 2 - bit(thread >= warp), oddCount, 1, alikeCount,
		}
	}, totals)

	got, want := [5]int64{}, [5]int64{4: testThreads}
	for _, a := range own {
		want = [5]int64{want[0] + int64(a), int64(max(uint64(want[1]), a)), min(want[2], int64(a)), want[3] ^ int64(a), want[4]}
	}
	if download(q, got[:], totals); got != want {
		t.Errorf("the atomics gave %v, want %v", got, want)
	}
}
