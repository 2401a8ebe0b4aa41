//go:build mpi && linux

package mpi

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const (
	ranks = 3
	// rankVariable makes the test binary one of the ranks.
	rankVariable = "GPUSOLVE_TEST_RANK"
)

func TestMPIGetsItsOwnBuffersAndOneThread(t *testing.T) {
	if os.Getenv(rankVariable) != "" {
		beRank(t)
		return
	}
	if os.Getenv("GPUSOLVE_TEST_MPIRUN") == "" {
		t.Skip("run scripts/check-mpi, which keeps MPI's traffic on this machine")
	}
	watch := filepath.Join(t.TempDir(), "watch.so")
	build := exec.Command("sh", "-c", `cc -shared -fPIC -o "$0" testdata/watch.c $(pkg-config --cflags --libs mpi)`, watch)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	out, err := exec.Command("mpirun", "--timeout", "60", "-n", fmt.Sprint(ranks),
		"env", "LD_PRELOAD="+watch, rankVariable+"=1", os.Args[0], "-test.run", t.Name()).CombinedOutput()
	if err != nil || strings.Count(string(out), "all is well") != ranks {
		t.Errorf("%v\n%s", err, out)
	}
}

func beRank(t *testing.T) {
	// This goroutine keeps its thread from the one that closes the world.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	world, err := Init()
	if err != nil {
		t.Fatal(err)
	}
	rank := float64(world.Rank())
	for _, n := range []int{0, 1, 5, fewNumbers, 100_001, 2} {
		sums, maxima := make([]float64, n), make([]float64, n)
		for k := range n {
			sums[k], maxima[k] = float64(k)+rank, float64(k)-rank
		}
		world.team.Sum(sums)
		world.team.Max(maxima)
		for k := range n {
			if sums[k] != float64(ranks*k+3) || maxima[k] != float64(k) {
				t.Fatalf("entry %d of %d has the sum %v and the maximum %v", k, n, sums[k], maxima[k])
			}
		}
	}
	joined := world.team.Gather(slices.Repeat([]float64{rank}, world.Rank()))
	if none := world.team.Gather(nil); !slices.Equal(joined, []float64{1, 2, 2}) || len(none) != 0 {
		t.Errorf("gathered %v and %v", joined, none)
	}
	closed := make(chan struct{})
	go func() {
		world.Close()
		close(closed)
	}()
	<-closed
}
