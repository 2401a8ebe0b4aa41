package gemm

// TripleBits leaves room for the sum of 30 products of bytes.
const TripleBits = 21

const tripleHeight, tripleWidth = 4, panelVectors * 4

var triples = packed[uint64](tripleHeight, tripleWidth/panelVectors, 3)

// Triples returns the exact kernel for bytes that needs no vector instructions.
func Triples() *Kernel[uint64] { return triples }

// tileTriples takes three products with each multiplication. With one operand's bytes in reverse order, the
// third field of the product is their dot product.
func tileTriples(dst []float64, stride, reach, depth int, left, right []uint64, alpha []float64) {
	const steps, field, w = 10, 1<<TripleBits - 1, tripleWidth
	var totals [tripleHeight][tripleWidth]uint64
	var last [steps * w]uint64
	for first := 0; first < depth; first += steps {
		var reversed [tripleHeight][steps]uint64
		for d := range min(steps, depth-first) {
			for i, v := range left[(first+d)*w:][:tripleHeight] {
				reversed[i][d] = v>>(2*TripleBits) | v&(field<<TripleBits) | v&field<<(2*TripleBits)
			}
		}
		block := right[first*w:]
		if first+steps > depth {
			copy(last[:], block)
			block = last[:]
		}
		for i := range reversed {
			a, sums := reversed[i], totals[i][:reach]
			for j := range sums {
				b := (*[9*w + 1]uint64)(block[j:])
				sum := a[0]*b[0] + a[1]*b[w] + a[2]*b[2*w] + a[3]*b[3*w] + a[4]*b[4*w] + (a[5]*b[5*w] + a[6]*b[6*w] + a[7]*b[7*w] + a[8]*b[8*w] + a[9]*b[9*w])
				sums[j] += sum >> (2 * TripleBits) & field
			}
		}
	}
	for i := range totals {
		for j, total := range totals[i][:reach] {
			dst[i*stride+j] += alpha[j] * float64(int64(total))
		}
	}
}
