package simd

import "unsafe"

// Element is a type in which the entries of a matrix are stored.
type Element interface{ uint8 | float32 | float64 }

// ForElement returns the one of three things that goes with a type.
func ForElement[T Element](bytes, singles, doubles any) any {
	switch any((*T)(nil)).(type) {
	case *uint8:
		return bytes
	case *float32:
		return singles
	}
	return doubles
}

var byteValues = func() (all [256]float64) {
	for k := range all {
		all[k] = float64(k)
	}
	return all
}()

// Float is float64(v). For a byte, a table is faster than a processor's conversion.
func Float[T Element](v T) float64 {
	if unsafe.Sizeof(v) == 1 {
		return byteValues[uint8(v)]
	}
	return float64(v)
}

// FromBytes sets dst = x/divisor, correctly rounded.
func FromBytes(dst []float64, x []uint8, divisor float64) {
	if divisor == 1 {
		Widen(dst, 1, x)
		return
	}
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		fromBytesVec(n, &x[0], &dst[0], divisor)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float64(x[i]) / divisor
	}
}

// Widen sets dst = a·x.
func Widen[T Element](dst []float64, a float64, x []T) {
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		switch first := any(&x[0]).(type) {
		case *uint8:
			scaleBytesVec(n, first, &dst[0], a)
		case *float32:
			scaleSinglesVec(n, first, &dst[0], a)
		case *float64:
			scaleVec(n, &dst[0], first, a)
		}
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a * Float(x[i])
	}
}

// DotNarrow returns xᵀy.
func DotNarrow[T Element](x []float64, y []T) (sum float64) {
	y = y[:len(x)]
	n := whole(len(x))
	if n > 0 {
		switch first := any(&y[0]).(type) {
		case *uint8:
			sum = dotBytesVec(n, first, &x[0])
		case *float32:
			sum = dotSinglesVec(n, first, &x[0])
		case *float64:
			sum = dotVec(n, &x[0], first)
		}
	}
	return sum + dotInGo(x[n:], y[n:])
}

// dotInGo keeps four sums going, to hide their latency.
func dotInGo[T Element](x []float64, y []T) float64 {
	var s0, s1, s2, s3 float64
	y = y[:len(x)]
	for i := 3; i < len(x); i += 4 {
		s0, s1, s2, s3 = s0+x[i-3]*Float(y[i-3]), s1+x[i-2]*Float(y[i-2]), s2+x[i-1]*Float(y[i-1]), s3+x[i]*Float(y[i])
	}
	for i := len(x) &^ 3; i < len(x); i++ {
		s0 += x[i] * Float(y[i])
	}
	return s0 + s1 + (s2 + s3)
}

// AddNarrow adds a·x to dst.
func AddNarrow[T Element](dst []float64, a float64, x []T) {
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		switch first := any(&x[0]).(type) {
		case *uint8:
			addBytesVec(n, first, &dst[0], a)
		case *float32:
			addSinglesVec(n, first, &dst[0], a)
		case *float64:
			combineVec(n, &dst[0], &dst[0], first, 1, a)
		}
	}
	for i := n; i < len(dst); i++ {
		dst[i] += a * Float(x[i])
	}
}

// ToBytes sets dst = x·divisor, and reports whether FromBytes gives x back. If
// it does not, the count of nonzeros and dst mean nothing.
func ToBytes(dst []uint8, x []float64, divisor float64) (nonzeros int, exact bool) {
	dst = dst[:len(x)]
	var count, misfits float64
	n := whole(len(x))
	if n > 0 {
		count, misfits = toBytesVec(n, &dst[0], &x[0], divisor)
	}
	for i := n; i < len(x); i++ {
		dst[i] = uint8(int64(x[i]*divisor + 0.5))
		if float64(dst[i])/divisor != x[i] {
			return 0, false
		}
		nonzeros += min(1, int(dst[i]))
	}
	return nonzeros + int(count), misfits == 0
}

// ToSingles is like ToBytes. A number that is not finite is not exact.
func ToSingles(dst []float32, x []float64) (nonzeros int, exact bool) {
	dst = dst[:len(x)]
	var count, misfits float64
	n := whole(len(x))
	if n > 0 {
		count, misfits = toSinglesVec(n, &dst[0], &x[0])
	}
	for i := n; i < len(x); i++ {
		dst[i] = float32(x[i])
		if float64(dst[i])-x[i] != 0 {
			return 0, false
		}
		if x[i] != 0 {
			nonzeros++
		}
	}
	return nonzeros + int(count), misfits == 0
}

// OneIf is 1 where the condition holds, and 0 elsewhere. It compiles to no branch.
func OneIf(holds bool) (bit int) {
	if holds {
		bit = 1
	}
	return bit
}

// Count returns the number of nonzeros in x, if all of it is finite.
func Count(x []float64) (nonzeros int, finite bool) {
	var count, misfits float64
	n := whole(len(x))
	if n > 0 {
		count, misfits = countVec(n, &x[0])
	}
	for _, v := range x[n:] {
		if v-v != 0 {
			return 0, false
		}
		if v != 0 {
			nonzeros++
		}
	}
	return nonzeros + int(count), misfits == 0
}

// Transpose writes the transpose of a rows × cols matrix. The two must not overlap.
func Transpose(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	if rows == 0 || cols == 0 {
		return
	}
	_, _ = dst[(cols-1)*dstStride+rows-1], src[(rows-1)*srcStride+cols-1]
	wholeRows, wholeCols := whole(rows), whole(cols)
	for i := 0; i < wholeRows; i += 4 {
		transposeVec(wholeCols, dstStride, srcStride, &dst[i], &src[i*srcStride])
	}
	for i := range rows {
		j := 0
		if i < wholeRows {
			j = wholeCols
		}
		for ; j < cols; j++ {
			dst[j*dstStride+i] = src[i*srcStride+j]
		}
	}
}
