package spmv

// The constants that trade time against time or memory.
const (
	// A grain is the least work that is worth a thread, in entries.
	sparseGrain = 12288
	denseGrain  = 32768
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
	// Beyond this many entries the tiles are not, and are prefetched by streamAhead.
	cachedEntries = 1 << 19
	streamAhead   = 96

	// Tiles are built once plain products have lost as much time as building
	// takes. All in the time of one entry of a tiled product.
	buildCost     = 10.0 // twice that with values
	plainLoss     = 0.8  // for each entry
	plainRowLoss  = 24.0 // for each row whose length is a surprise
	uncachedLoss  = 3.0  // more for each entry beyond cachedColumns
	smallEntries  = 4 << 20
	subsetTileCap = 4 // a subset that is not small gets tiles below 1/this of its parent

	// nearlyFull is the share of entries from which a small matrix stores its zeros.
	nearlyFull = 0.7

	// Gram matrices go through dense patches once a pair of entries, at this
	// many patch operations, costs more. Rows are packed a few at a time.
	pairCost   = 6
	packedRows = 64
)
