package memory

import (
	"runtime/metrics"
	"sync/atomic"
)

// programBytes is about what is resident outside the runtime's own memory: the code and its tables.
const programBytes = 26 << 20

var limit atomic.Int64

// Limit keeps the process within so many resident bytes, or with 0 lifts that. It is for a program that owns its process.
func Limit(bytes int64) { limit.Store(bytes) }

// RuntimeLimit is the part of the Limit that the Go runtime may have, or 0.
func RuntimeLimit() int64 {
	if bytes := limit.Load(); bytes > 0 {
		return max(1, bytes-programBytes)
	}
	return 0
}

func allowed() room {
	r := available()
	if most := RuntimeLimit(); most > 0 {
		s := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		metrics.Read(s)
		left := max(0, float64(most)-float64(s[0].Value.Uint64()-s[1].Value.Uint64()-s[2].Value.Uint64()))
		r.total, r.whole = min(r.total, left), min(r.whole, left)
	}
	return r
}
