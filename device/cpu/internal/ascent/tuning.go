package ascent

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

const (
	// The nanoseconds of a step for each entry of a sparse or a dense row, and for the row itself.
	sparseEntry, denseEntry, rowTime = 2, 0.5, visitEntries * sparseEntry
	// visitEntries is what a visit costs beyond the row's own entries.
	visitEntries = 20
	// The nanoseconds that a batch takes each of its threads: to meet the others, and for each column.
	meetingTime, columnTime = 10_000, 1.5
	// Beyond so many columns, the threads' copies of x drive each other out of the cache, which takes this much more.
	cachedColumns, uncachedTime = 1 << 19, 4.0
	// leastWalk is how many times that long a thread's share of a pass must be, for each batch.
	leastWalk = 2

	// batches is how often in a pass the threads or the ranks add up their moves.
	batches = 2
	// fewestShared is the rows of a block below which one thread takes the whole pass.
	fewestShared = 16
)

// threadsAtOnce is how many threads step at once. One is the plain sequential ascent.
func threadsAtOnce(pool *parallel.Pool, m Matrix, shape compute.Shape) int {
	return pool.Parts(int(walkTime(m, shape)), int(leastWalk*batches*batchTime(shape)))
}

func walkTime(m Matrix, shape compute.Shape) float64 {
	rows := float64(shape.Rows)
	if _, sparse := m.(Sparse); sparse {
		return sparseEntry*float64(shape.NNZ) + rowTime*rows
	}
	return (denseEntry*float64(shape.Cols) + rowTime) * rows
}

func batchTime(shape compute.Shape) float64 {
	return meetingTime + columnTime*float64(shape.Cols) + uncachedTime*float64(max(0, shape.Cols-cachedColumns))
}

// Traits describes the passes over a matrix.
func Traits(pool *parallel.Pool, m Matrix, shape compute.Shape) compute.AscentTraits {
	threads := threadsAtOnce(pool, m, shape)
	_, sparse := m.(Sparse)
	return compute.AscentTraits{Blocks: threads, Batches: batches, Rows: walkTime(m, shape) / float64(threads), Batch: batchTime(shape), Damps: sparse}
}
