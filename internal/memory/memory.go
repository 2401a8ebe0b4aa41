// Package memory refuses work that cannot fit, before the runtime would end the
// process over it.
package memory

import "fmt"

// small is the bytes below which it is not worth asking the system.
const small = 64 << 20

// Require reports an error, which names the work, unless so many bytes can be had.
func Require(what string, bytes float64) error {
	if bytes < small {
		return nil
	}
	if room := available(); bytes > room {
		return fmt.Errorf("%s would take about %.3g GB of memory, and %.3g GB is available", what, bytes/1e9, room/1e9)
	}
	return nil
}
