package spmv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// The constants that trade time against time or memory.
const (
	// A grain is the least work that is worth a thread, in entries.
	sparseGrain = 12288
	denseGrain  = 32768
	pairGrain   = 49152 // Gram matrices are rare, so their threads have to be woken
	// rowCost is the overhead of a row or segment, in entries.
	rowCost = 3
	// A thread gets a private copy of a result only if there is this much work
	// for each number in it. That bounds such copies by a byte an entry.
	workPerPrivate = 8

	// A tile's rows and columns both have to fit 16 bits and, together, the
	// second-level cache. The narrowest panel fits the first level.
	blockRows     = 32768
	widestShift   = 15
	narrowShift   = 11
	segmentTarget = 32   // panels widen until segments are this long on average
	longestPiece  = 32   // longer segments are cut
	runEntries    = 8192 // threads share out runs of at most this size
	sparsestTile  = 256  // with fewer entries a tile on average, tiles are not built
	// Beyond this many columns x is not in cache, and panels are read ahead of use.
	cachedColumns = 65536
	// Beyond this many it is in no second-level cache, and plain products ask ahead for its entries.
	farColumns = 1 << 18
	// Beyond this many entries the tiles are not in cache, and are prefetched by streamAhead.
	cachedEntries = 1 << 19
	streamAhead   = 256

	// Tiles are built once plain products have lost as much time as building
	// takes. All in the time of one entry of a tiled product.
	buildCost     = 10.0 // twice that with values
	plainLoss     = 0.8  // for each entry
	plainRowLoss  = 24.0 // for each row whose length is a surprise
	uncachedLoss  = 1.5  // more for each entry, from none at cachedColumns to all at eight times that
	smallEntries  = 4 << 20
	subsetTileCap = 4 // a subset that is not small gets tiles below 1/this of its parent

	// Beyond largeEntries, tiles and a selection together add at most so many bytes to each entry's 12.
	largeEntries = 16 << 20
	addedBytes   = 16.5

	// A visit fetches the entries and the bounds of the coming rows at these places in their list.
	rowsAhead, boundsAhead = 1, 7

	// A batch of rows that is read twice has about this many entries, and no more rows.
	batchEntries = 1024
	batchRows    = 256
	// One pass over plain rows beats two over tiles of float64s that are not in
	// cache, if rows are this long and both vectors of columns are in cache.
	fusedLength  = 32
	fusedColumns = 32768
	// Threads cut a result of MulTMany by columns if it has more entries than this.
	privateVectorEntries = 1 << 17

	// A Gram matrix of more entries than this is not in cache. If its rows of A
	// are at least sortedLength long, their entries are sorted by column, up to
	// sortedEntries at a time, and each row of the result takes all of its own at once.
	cachedResult  = 1 << 18
	sortedLength  = 16
	sortedEntries = 1 << 18

	// Nanoseconds on one thread.
	entryTime        = 0.5 // for an entry of a tiled product in cache
	portableSlowdown = 2.0
	pairTime         = 0.6 // for a pair of entries, with the result in cache
	uncachedPairTime = 1.2
	visitTime        = 6.0  // to begin the pairs of an entry
	outerVisitTime   = 1.5  // the same where rows are added whole
	outerPairShare   = 0.75 // of a pair's time, since an entry is then loaded once for four
	scanTime         = 0.8  // to see whether an entry's column is wanted
	expandTime       = 1.0  // to copy an entry into a dense row
)

// Costs estimates the times of the main operations, once tiles are built.
func (m *Matrix) Costs() cost.Estimates {
	work, bytes := entryTime*float64(m.work(len(m.starts))), float64(m.entries()*(2+m.valueBytes())+8*(len(m.starts)+m.cols))
	if m.cols > cachedColumns {
		work *= 1.5
	}
	pairs := m.pairsTime(m.cols)
	return cost.Estimates{
		Product:   cost.Streamed(slowdown()*work, bytes, m.productParts()),
		Gram:      min(pairs, m.panelsTime(m.cols, false, false)),
		EqualGram: min(pairs, m.panelsTime(m.cols, true, false)),
		RoughGram: min(pairs, m.panelsTime(m.cols, false, true)),
	}
}

func slowdown() float64 {
	if simd.AVX2 {
		return 1
	}
	return portableSlowdown
}
