package densemv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// entries is all that depends on the type of the entries. It leaves out the scale.
type entries interface {
	dot(dst []float64, b batch, x []float64, scale, shift float64)
	add(dst []float64, b batch, weights []float64, squared bool)
	dotRow(start int, x []float64) float64
	addRow(dst []float64, factor float64, start int)
	widen(dst []float64, start int)
	show(b *gram.Block)
	// like returns room for so many entries of the same type, in old's memory if it can.
	like(old entries, count int) entries
	pick(dst entries, at int, b batch, columns []int32)
}

type typed[T simd.Element] struct{ values []T }

// vectorised returns how many rows of a batch the assembly takes, and whether in AVX-512.
func (b batch) vectorised() (rows int, wide bool) {
	if !simd.Vec || b.cols < 4 {
		return 0, false
	}
	return len(b.starts) &^ 3, simd.AVX512 && b.cols >= wideColumns
}

func either[F any](wide bool, vec, avx512 F) F {
	if wide {
		return avx512
	}
	return vec
}

func (t *typed[T]) dot(dst []float64, b batch, x []float64, scale, shift float64) {
	values := t.values[b.offset:]
	done, wide := b.vectorised()
	if done > 0 {
		kernel := simd.ForElement[T](either(wide, dotBytesVec, dotBytesAVX512), either(wide, dotSinglesVec, dotSinglesAVX512), either(wide, dotDoublesVec, dotDoublesAVX512))
		kernel.(func(int, int, int, *int64, *float64, *float64, *T, float64, float64))(done/4, b.cols, b.ahead, &b.starts[0], &dst[0], &x[0], &values[0], scale, shift)
	}
	for ; done+4 <= len(b.starts); done += 4 {
		for k, sum := range dotFour(x, values, b.starts[done:]) {
			dst[done+k] = scale*sum + shift
		}
	}
	for i := done; i < len(b.starts); i++ {
		dst[i] = scale*simd.DotNarrow(x, values[b.starts[i]:]) + shift
	}
}

func (t *typed[T]) add(dst []float64, b batch, weights []float64, squared bool) {
	values := t.values[b.offset:]
	done, wide := b.vectorised()
	if done > 0 {
		kernel := simd.ForElement[T](either(wide, addBytesVec, addBytesAVX512), either(wide, addSinglesVec, addSinglesAVX512), either(wide, addDoublesVec, addDoublesAVX512))
		if squared {
			kernel = simd.ForElement[T](either(wide, addSquaredBytesVec, addSquaredBytesAVX512), either(wide, addSquaredSinglesVec, addSquaredSinglesAVX512), either(wide, addSquaredDoublesVec, addSquaredDoublesAVX512))
		}
		kernel.(func(int, int, int, *int64, *float64, *float64, *T))(done/4, b.cols, b.ahead, &b.starts[0], &dst[0], &weights[0], &values[0])
	}
	for ; done+4 <= len(b.starts); done += 4 {
		addFour(dst, values, b.starts[done:], weights[done:], squared)
	}
	for i := done; i < len(b.starts); i++ {
		row, weight := values[b.starts[i]:][:len(dst)], weights[i]
		if !squared {
			simd.AddNarrow(dst, weight, row)
			continue
		}
		for j, v := range row {
			dst[j] += weight * float64(v) * float64(v)
		}
	}
}

func (t *typed[T]) dotRow(start int, x []float64) float64 { return simd.DotNarrow(x, t.values[start:]) }

func (t *typed[T]) addRow(dst []float64, factor float64, start int) {
	simd.AddNarrow(dst, factor, t.values[start:])
}

func (t *typed[T]) widen(dst []float64, start int) { simd.Widen(dst, 1, t.values[start:]) }

func (t *typed[T]) show(b *gram.Block) {
	b.Bytes, b.Singles, b.Doubles = nil, nil, nil
	*simd.ForElement[T](&b.Bytes, &b.Singles, &b.Doubles).(*[]T) = t.values
}

func (t *typed[T]) like(old entries, count int) entries {
	room, _ := old.(*typed[T])
	switch {
	case room == nil:
		return &typed[T]{hugepage.Make[T](count, count)}
	case count > cap(room.values): // working sets grow
		room.values = hugepage.Make[T](count, max(count, min(count+count/2, len(t.values))))
	}
	room.values = room.values[:count]
	return room
}

func (t *typed[T]) pick(dst entries, at int, b batch, columns []int32) {
	gram.Pick(dst.(*typed[T]).values[at:], t.values[b.offset:], b.starts, columns)
}
