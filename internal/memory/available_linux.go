package memory

import (
	"fmt"
	"math"
	"os"
	"runtime/metrics"
	"strings"
	"syscall"
)

// available is the least of what the machine, the control group and the limit
// on the address space leave.
func available() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	idle, released := float64(samples[0].Value.Uint64()), float64(samples[1].Value.Uint64())

	room := math.Inf(1)
	if free, known := number("/proc/meminfo", "MemAvailable:"); known {
		swap, _ := number("/proc/meminfo", "SwapFree:")
		room = 1024 * (free + swap)
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit, known := number(path, ""); known {
			resident, _ := number("/proc/self/status", "RssAnon:")
			room = min(room, limit-1024*resident)
		}
	}
	var limit syscall.Rlimit
	if mapped, known := number("/proc/self/status", "VmSize:"); known && syscall.Getrlimit(syscall.RLIMIT_AS, &limit) == nil {
		room = min(room, float64(limit.Cur)-1024*mapped+released)
	}
	return max(0, room+idle)
}

// number reads the one that follows a label in a file.
func number(path, label string) (float64, bool) {
	text, _ := os.ReadFile(path)
	_, rest, found := strings.Cut(string(text), label)
	var v float64
	_, err := fmt.Sscan(rest, &v)
	return v, found && err == nil
}
