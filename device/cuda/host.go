//go:build cuda && !fallback

package cuda

import (
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/gpusolve/gpusolve/internal/parallel"
)

// hostGrain is the fewest bytes that are worth a thread. One thread reads memory
// at about a tenth of the rate that the bus can carry.
const hostGrain = 256 << 10

// host runs the host's passes over large arrays on all its threads.
type host struct {
	pool     *parallel.Pool // nil until there is such a pass
	n, parts int
	visit    func(from, to int)
}

func (h *host) Do(part int) { h.visit(parallel.Span(h.n, part, h.parts)) }

func (h *host) threads() *parallel.Pool {
	if h.pool == nil {
		h.pool = parallel.New(runtime.GOMAXPROCS(0))
	}
	return h.pool
}

// inSpans visits n entries of so many bytes.
func (h *host) inSpans(n, entryBytes int, visit func(from, to int)) {
	h.n, h.parts, h.visit = n, h.threads().Parts(n*entryBytes, hostGrain), visit
	h.pool.Run(h.parts, h)
	h.visit = nil
}

func (h *host) close() {
	if h.pool != nil {
		h.pool.Close()
	}
}

func (h *host) copy(dst, src []byte) {
	if len(src) < 2*hostGrain {
		copy(dst, src)
		return
	}
	h.inSpans(len(src), 1, func(from, to int) { copy(dst[from:to], src[from:to]) })
}

func (h *host) allOnes(values []float64) bool {
	var other atomic.Bool
	h.inSpans(len(values), 8, func(from, to int) {
		for piece := range slices.Chunk(values[from:to], hostGrain/8) {
			if other.Load() || slices.ContainsFunc(piece, func(v float64) bool { return v != 1 }) {
				other.Store(true)
				return
			}
		}
	})
	return !other.Load()
}
