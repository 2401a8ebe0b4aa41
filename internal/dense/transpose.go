package dense

// A matrix that arrives by columns is turned in place, so that it never needs
// twice its memory. Its columns are padded to a whole number of chunks.

// chunkLength is long enough to move fast, and at most an eighth of a column.
func chunkLength(rows int) int { return max(1, min(64, rows/8)) }

// transpose turns cols columns of the given length into rows.
func transpose[T any](a []T, length, cols, chunk int) {
	if a == nil {
		return
	}
	// First the chunks are transposed as if they were entries, cycle by cycle.
	chunks := length / chunk
	placed, held := make([]bool, chunks*cols), make([]T, chunk*cols)
	for first := range placed {
		if placed[first] {
			continue
		}
		copy(held, a[first*chunk:][:chunk])
		for to := first; !placed[to]; {
			from := to%cols*chunks + to/cols
			source := a[from*chunk:]
			if from == first {
				source = held
			}
			copy(a[to*chunk:][:chunk], source)
			placed[to], to = true, from
		}
	}
	// That leaves each chunk of rows together, and still by columns.
	for k := range chunks {
		rows := a[k*len(held):][:len(held)]
		copy(held, rows)
		for j := range cols {
			for i, v := range held[j*chunk:][:chunk] {
				rows[i*cols+j] = v
			}
		}
	}
}
