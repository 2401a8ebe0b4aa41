package objective

import (
	"github.com/gpusolve/gpusolve/internal/simd"
)

// multinomial is log Σₖ exp(zₖ) less the label's z. The label's terms come from
// the sum of the others, which keeps their digits where it is nearly certain.
type multinomial struct{ logarithmic }

func (multinomial) slopes(_, b float64) (low, high float64) { return -b, 1 - b }

func (multinomial) eval(classes float64, z, b []float64, out Terms) {
	value, slope, chance := out.first(len(z))
	k := int(classes)
	for first := 0; first < len(z); first += k {
		row, below := z[first:first+k], slope[first:first+k]
		top := row[0]
		for _, v := range row {
			top = max(top, v)
		}
		for j, v := range row {
			below[j] = v - top
		}
	}
	simd.Exp(chance, slope)
	clear(value)
	logs := logarithms{dst: value}
	for first := 0; first < len(z); first += k {
		label, row := labelOf(b[first:first+k]), chance[first:first+k]
		own, others := row[label], 0.0
		row[label] = 0
		for _, v := range row {
			others += v
		}
		value[first+label] = -slope[first+label]
		logs.add(first+label, 1, others+(own-1))
		inverse, slopes := 1/(own+others), slope[first:first+k]
		for j, v := range row {
			row[j], slopes[j] = v*inverse, v*inverse
		}
		row[label], slopes[label] = own*inverse, -others*inverse
	}
	logs.flush()
}

// logarithms adds terms factor·log(1 + v) to some entries. It takes them in batches, for vector instructions.
type logarithms struct {
	dst             []float64
	count           int
	at              [logBatch]int
	factor, onePlus [logBatch]float64
}

const logBatch = 32

func (l *logarithms) add(at int, factor, v float64) {
	sum := 1 + v
	l.dst[at] += factor * (v - (sum - 1)) / sum // what that sum has rounded off
	l.at[l.count], l.factor[l.count], l.onePlus[l.count] = at, factor, sum
	l.count++
	if l.count == logBatch {
		l.flush()
	}
}

func (l *logarithms) flush() {
	simd.Log(l.onePlus[:l.count], l.onePlus[:l.count])
	for k, at := range l.at[:l.count] {
		l.dst[at] += l.factor[k] * l.onePlus[k]
	}
	l.count = 0
}

// labelOf takes no branch, since labels are unpredictable.
func labelOf(targets []float64) (label int) {
	for j, b := range targets {
		label += j * simd.OneIf(b == 1)
	}
	return label
}

// The conjugate is Σ q·log q for the probabilities q = u + b.
func (multinomial) conjugate(classes float64, u, b, out []float64) {
	out, k := out[:len(u)], int(classes)
	simd.Combine(out, 1, u, 1, b)
	for i, q := range out {
		out[i] = positive(q) + tiny
	}
	simd.Log(out, out)
	simd.Times(out, out, u)
	logs := logarithms{dst: out}
	for first := 0; first < len(u); first += k {
		label, others, valid := labelOf(b[first:first+k]), 0.0, true
		for j, q := range u[first : first+k] {
			q *= float64(simd.OneIf(j != label))
			others, valid = others+q, valid && q >= 0
		}
		switch at := first + label; {
		case !valid || !(others <= 1+rounding && abs(others+u[at]) <= rounding*others+tiny):
			out[at] = inf
		case others < 1:
			out[at] = 0
			logs.add(at, 1-others, -others)
		default:
			out[at] = 0
		}
	}
	logs.flush()
}

// Couple multiplies each row of dz by diag(c) − c·cᵀ/Σc, into dst, which may be
// either. With the probabilities for c, that is the multinomial loss's Hessian.
func Couple(dst, c, dz []float64, classes int) {
	for first := 0; first < len(dst); first += classes {
		weights, row, out := c[first:first+classes], dz[first:first+classes], dst[first:first+classes]
		var total, mean float64
		for j, w := range weights {
			total, mean = total+w, mean+w*row[j]
		}
		if total > 0 {
			mean /= total
		}
		for j, w := range weights {
			out[j] = w * (row[j] - mean)
		}
	}
}

// CloseRows sets each label's slope so that its row sums to zero.
func CloseRows(u, b []float64, classes int) {
	for first := 0; first < len(u); first += classes {
		label, others := first+labelOf(b[first:first+classes]), 0.0
		u[label] = 0
		for _, q := range u[first : first+classes] {
			others += q
		}
		u[label] = -others
	}
}
