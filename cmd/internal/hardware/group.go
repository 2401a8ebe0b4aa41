package hardware

import (
	"os"
	"runtime"
	"strings"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/shard"
)

// Group is the processes that run one command together.
type Group struct {
	compute.Team
	// LocalRank counts the processes on this host from 0.
	LocalRank int
	// Leave is called by every process before it exits.
	Leave func()
}

// Alone returns the group of a plain run.
func Alone() *Group { return &Group{Team: compute.TeamOf(nil), Leave: func() {}} }

// Threads divides this process's cores among the ranks that share them. Ranks
// that the launcher has bound to different cores share nothing. Every rank calls it.
func (g *Group) Threads() int {
	host, _ := os.Hostname()
	status, _ := os.ReadFile("/proc/self/status") // elsewhere, all of a host's ranks share
	_, allowed, _ := strings.Cut(string(status), "Cpus_allowed:")
	allowed, _, _ = strings.Cut(allowed, "\n")
	sharing := 0
	for _, cores := range shard.GatherText(g, host+allowed) {
		if cores == host+allowed {
			sharing++
		}
	}
	return max(1, runtime.GOMAXPROCS(0)/sharing)
}
