package parallel

import "golang.org/x/sys/unix"

// yieldCore lets another process run, if one is waiting.
func yieldCore() { _, _, _ = unix.Syscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
