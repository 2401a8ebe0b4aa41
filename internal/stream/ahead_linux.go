package stream

import (
	"os"

	"golang.org/x/sys/unix"
)

// ReadAhead asks the system to bring some bytes into its cache, and returns at once.
func ReadAhead(file *os.File, offset, length int64) {
	if length > 0 { // 0 would mean all the rest
		_ = unix.Fadvise(int(file.Fd()), offset, length, unix.FADV_WILLNEED) // it is only advice
	}
}
