package hugepage

import (
	"slices"
	"testing"
	"unsafe"
)

func TestAdviceCoversOnlyWholePagesOfTheArray(t *testing.T) {
	memory := Make[byte](leastBytes+100, 2*leastBytes)
	if len(memory) != leastBytes+100 || cap(memory) != 2*leastBytes || slices.Max(memory) != 0 {
		t.Fatalf("got %d bytes of %d, up to %d", len(memory), cap(memory), slices.Max(memory))
	}
	for _, skipped := range []int{0, 1, 100} {
		array := memory[skipped:]
		pages := wholePages(array)
		offset := cap(array) - cap(pages)
		if uintptr(unsafe.Pointer(&pages[0]))%pageBytes != 0 || len(pages)%pageBytes != 0 || offset >= pageBytes || offset+len(pages) > len(array) {
			t.Errorf("%d bytes from byte %d of %d", len(pages), offset, len(array))
		}
	}
}
