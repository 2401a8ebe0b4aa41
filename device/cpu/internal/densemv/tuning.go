package densemv

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// The constants that trade time against time or memory.
const (
	grain     = 32768 // the fewest entries that are worth a thread
	rowCost   = 12    // the overhead of a row, in entries
	leastRows = 8     // a thread's private sums cost as much as a few rows

	batchRows           = 256      // that one call of a kernel takes
	cachedBatchBytes    = 12 << 10 // of a batch that is read twice
	cachedVectorEntries = 32768    // of the vectors in MulMany
	wideColumns         = 8        // from which rows go to AVX-512; at least 8

	// Four rows of up to shortQuadBytes prefetch whole rows, at least
	// shortRowAhead bytes on. Longer ones prefetch within themselves.
	shortQuadBytes = 16 << 10
	shortRowAhead  = 2048
	longRowAhead   = 256

	// The least sizes of a row and of a matrix at which batches are spread.
	spreadRowBytes, spreadBytes = 512, 16 << 20
	// A spread batch's streams run on from row to row, so it can prefetch further.
	spreadAhead = 512

	// Nanoseconds on one thread for an entry in cache. Bytes take longest to widen.
	byteTimeAVX512, floatTimeAVX512 = 0.075, 0.06
	byteTimeVec, floatTimeVec       = 0.13, 0.1
	entryTimePortable               = 1.0

	// From these shares of nonzeros on, a dense product beats a sparse one, which
	// takes about 0.5 ns a nonzero, or 0.9 if it streams float64s. They do not
	// depend on the processor, and a dense copy takes at most 15 bytes a nonzero.
	denseBytes, denseSingles, denseDoubles = 0.18, 0.4, 0.6
)

// Costs estimates the times of the main operations.
func (m *Matrix) Costs() cost.Estimates {
	each := simd.Choose(entryTimePortable, floatTimeVec, floatTimeAVX512)
	if m.entryBytes == 1 {
		each = simd.Choose(entryTimePortable, byteTimeVec, byteTimeAVX512)
	}
	rows, shape := float64(m.rows), source{m}.Shape()
	return cost.Estimates{
		Product:   cost.Streamed(each*rows*float64(m.cols+rowCost), rows*float64(m.cols*m.entryBytes+8), m.productParts()),
		Gram:      gram.Time(m.pool, shape, m.cols, false, false),
		EqualGram: gram.Time(m.pool, shape, m.cols, true, false),
		RoughGram: gram.Time(m.pool, shape, m.cols, false, true),
	}
}

// Suits reports whether a sparse matrix is better held dense. Together, the two
// forms then take at most 27 bytes a nonzero, and the sparse one's offsets.
func Suits(a *csr.Matrix) bool {
	density := float64(a.NNZ()) / (float64(a.Rows) * float64(a.Cols))
	switch {
	case a.NNZ() == 0 || density < denseBytes:
		return false
	case density >= denseDoubles:
		return true
	}
	size := dense.EntryBytes(a.Values)
	return size == 1 || size == 4 && density >= denseSingles
}
