package hugepage

import "golang.org/x/sys/unix"

// advise ignores a refusal, after which small pages serve as well.
func advise(pages []byte) { _ = unix.Madvise(pages, unix.MADV_HUGEPAGE) }
