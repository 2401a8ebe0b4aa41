package call

import (
	"cmp"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// What a fit may hold at its peak, on the costliest route. Most take far less.
// python/tests/test_memory.py runs fits in just the room that these give.
const (
	vectorsPerFit = 28
	// A bundle has up to so many cuts, but no more entries than the matrix or bundleEntries.
	mostCuts, bundleEntries = 60, 1 << 24
	// An image has so many. A sparse factor checks for its own room.
	differencesPerColumn = 2
	// Tiles, a working set and its own tiles.
	bytesPerNonzero = 28
	// An operator's columns are stored, up to so many entries.
	storedOfOperator = 1 << 25
	// A narrower or centred copy of a dense matrix, and a working set.
	denseCopies = 2
	// The widest Gram matrix, and its copies and factors.
	gramSide, gramCopies = 4096, 3
	// A point of a path has an index and a value for each nonzero, and the outputs have them again.
	bytesPerCoefficient, bytesPerPoint = 32, 4 << 10
)

// A demand is the most memory that a call may take, judged from its sizes.
type demand struct {
	shared, eachFit float64
	// So many classes or folds could be fitted at once.
	tasks int
}

func (d demand) bytes(threads int) float64 {
	fits := min(threads, d.tasks)
	if fits > 1 {
		fits++ // the whole problem waits beside them
	}
	return d.shared + float64(fits)*d.eachFit
}

// demand needs a request that is filled.
func (arrays Arrays) demand(r *request.Request) demand {
	rows, cols, entries, copies := arrays.sizes()
	if r.Problem.Operator != nil {
		copies = bytesPerNonzero * min(rows*cols, storedOfOperator)
	}
	if r.Identity || r.Problem.F != nil {
		rows = float64(max(arrays["b"].Rows, len(r.Options.X0)))
		cols, entries, copies = rows, rows, bytesPerNonzero*rows
	}
	if r.Problem.Penalty.TV > 0 || r.Sweep.Over == solver.OverTV || r.Problem.Constraints.Monotone != 0 {
		rows += differencesPerColumn * cols
	}
	if arrays.matrixOnCard() {
		copies = 0
	}
	classes, outputs := r.Classes(), float64(r.Outputs())
	d := demand{tasks: classes}
	if r.Kind == request.Multiclass {
		d.shared = 8 * float64(classes) * (2*cols + rows)
	}
	if r.Kind == request.CV {
		d.tasks = r.FoldCount()
	}
	vector, side := 8*outputs*(rows+cols), min(gramSide, outputs*(cols+1))
	d.eachFit = vectorsPerFit*vector + copies + 8*gramCopies*side*side
	if !r.Problem.Loss.Smooth() || r.Options.Method == solver.MPB {
		d.eachFit += max(float64(r.Options.Cuts)*vector, min(mostCuts*vector, 8*outputs*max(entries, bundleEntries)))
	}
	if _, transposed := arrays["At"]; transposed {
		d.shared += copies / denseCopies
	}
	if r.Kind == request.Path || r.Kind == request.CV {
		d.shared += pathBytes(r, rows, cols, outputs)
	}
	return d
}

// sizes also returns the bytes of the solver's copies of the matrix.
func (arrays Arrays) sizes() (rows, cols, entries, copies float64) {
	if shape, _ := arrays["A.shape"].Entries.([]int64); len(shape) == 2 {
		entries = float64(arrays["A.values"].Rows)
		return float64(shape[0]), float64(shape[1]), entries, bytesPerNonzero * entries
	}
	a, transposed := arrays["At"]
	if rows, cols = float64(a.Cols), float64(a.Rows); !transposed {
		a = arrays["A"]
		rows, cols = float64(a.Rows), float64(a.Cols)
	}
	entryBytes := 8.0
	switch a.Entries.(type) {
	case []uint8:
		entryBytes = 1
	case []float32:
		entryBytes = 4
	}
	return rows, cols, rows * cols, denseCopies * entryBytes * rows * cols
}

func pathBytes(r *request.Request, rows, cols, outputs float64) float64 {
	points := r.Points()
	if r.Kind == request.CV && len(r.Sweep.Values)+r.Sweep.Points == 0 {
		points *= 2 // a default grid may be extended
	}
	support := cols
	if h := &r.Problem.Penalty; r.Sweep.Over == solver.OverL1 && h.L2+h.Group == 0 && cmp.Or(r.Sweep.L1Ratio, 1) == 1 {
		support = min(cols, 2*rows) // a lasso has about as many nonzeros as rows at most
	}
	return float64(points) * (bytesPerPoint + bytesPerCoefficient*outputs*support)
}
