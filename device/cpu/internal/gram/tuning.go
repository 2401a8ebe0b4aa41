package gram

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

const (
	flopGrain  = 1 << 20 // the fewest flops that are worth a thread
	entryGrain = 1 << 15 // the same for entries of a result
	// privateEntries bounds the private results of all threads together.
	privateEntries = 1 << 21
	// For fewer rows than this, float32 does not repay the pass that scales it.
	roughHeight = 64
	// mirrorBlock is the side of the squares in which a triangle is transposed.
	mirrorBlock = 32

	// Nanoseconds on one thread.
	packTime   = 0.35 // to read and pack an entry of A, less for integers
	rowTime    = 4.0  // to list a row, and take the root of its weight
	resultTime = 1.2  // to clear, scale and mirror an entry of the result
)

func partsFor(pool *parallel.Pool, rows, height, cols int) int {
	return pool.Parts(rows*(cols+gemm.MaxHeight)*(height+gemm.MaxHeight), flopGrain)
}

// Time estimates the nanoseconds that Gram takes for some rows of the result,
// which are all if there are as many as columns.
func Time(pool *parallel.Pool, s Shape, height int, equal, rough bool) float64 {
	speedup, width, pack := 1.0, gemm.Doubles().Width, packTime
	switch choose(s, height, equal, rough) {
	case inIntegers:
		speedup, width, pack = gemm.Pairs().Speedup, gemm.Pairs().Width, packTime/2
	case inTriples:
		speedup = gemm.Triples().Speedup
	case inSingles:
		speedup, width, pack = gemm.Singles().Speedup, gemm.Singles().Width, 2*packTime
	}
	// Tiles overhang the edges and the diagonal.
	flops := float64(s.Cols+width/3) * float64(height+gemm.MaxHeight)
	if height < s.Cols {
		flops *= 2
	}
	perRow := flops*gemm.FlopTime()/speedup + pack*float64(s.Cols+width) + rowTime
	return cost.Threaded(float64(s.Rows)*perRow, partsFor(pool, s.Rows, height, s.Cols)) + ResultTime(pool, height, s.Cols)
}

// ResultTime estimates the nanoseconds that a Result takes.
func ResultTime(pool *parallel.Pool, height, cols int) float64 {
	return cost.Threaded(resultTime*float64(height)*float64(cols), pool.Parts(height*cols, entryGrain))
}
