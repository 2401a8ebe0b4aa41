//go:build !linux

package memory

// available is unknown here, but no machine has more than this.
func available() float64 { return 1 << 42 }
