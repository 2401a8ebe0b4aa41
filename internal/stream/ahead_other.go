//go:build !linux

package stream

import "os"

// ReadAhead leaves that to the system, which sees that the reads are in order.
func ReadAhead(*os.File, int64, int64) {}
