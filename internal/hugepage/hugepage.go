// Package hugepage allocates large arrays on pages of 2 MB, where the system
// gives those on request, as Linux does by default. They take a 512th of the
// page faults and address translations. NumPy asks for them too; Go does not.
package hugepage

import "unsafe"

const (
	pageBytes = 2 << 20
	// leastBytes is the smallest array for which it asks: one with a whole page in it.
	leastBytes = 2 * pageBytes
)

// Make is like make. Up to a page beyond the entries in use may become resident.
func Make[T any](length, capacity int) []T {
	s := make([]T, length, capacity)
	var entry T
	if size := capacity * int(unsafe.Sizeof(entry)); size >= leastBytes {
		advise(wholePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), size)))
	}
	return s
}

func wholePages(memory []byte) []byte {
	memory = memory[-uintptr(unsafe.Pointer(unsafe.SliceData(memory)))%pageBytes:]
	return memory[:len(memory)/pageBytes*pageBytes]
}
