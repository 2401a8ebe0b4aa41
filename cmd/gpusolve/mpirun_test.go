//go:build mpi && unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// mpirun starts real ranks, each of which leaves its process id in pid.RANK.
func mpirun(t *testing.T, ranks int, line string) *process { return mpirunAfter(t, ranks, ":", line) }

func needMPI(t *testing.T) {
	if os.Getenv("GPUSOLVE_TEST_MPIRUN") == "" {
		t.Skip("run scripts/check-mpi, which keeps MPI's traffic on this machine")
	}
}

// mpirunAfter has each rank run a shell command first.
func mpirunAfter(t *testing.T, ranks int, first, line string) *process {
	needMPI(t)
	script := `echo $$ >pid.$OMPI_COMM_WORLD_RANK; ` + first + `; exec "$0" "$@"`
	launcher := []string{"mpirun", "--timeout", "60", "-n", fmt.Sprint(ranks), "sh", "-c", script}
	return start(t, slices.Concat(launcher, words(line)))
}

func pidOf(rank int) int {
	return must(strconv.Atoi(strings.TrimSpace(read(fmt.Sprint("pid.", rank)))))
}

func TestMPIRanksReachTheSameCertifiedObjective(t *testing.T) {
	shardedWorkspace(t)
	// Vectors this long are summed in shares, and shorter ones by every rank.
	write(t, "wide.svm", read("all.svm")+"1 5000:1\n")
	const smooth, kinked = "-loss logistic -l1 0.01 -intercept", "-loss absolute -rhs b -l2 0.5 -tol 0.01"
	// On three ranks, part-[1-3].svm leaves the second without rows.
	for k, line := range []string{
		"-data wide.svm " + smooth, "-data wide.svm -method restart-acg " + smooth,
		"-data part-[1-3].svm -method acg " + smooth, "-data half-?.gz -method fista -weights w " + smooth,
		"-data part-*.svm -method mpb " + kinked, "-data all.svm.gz -method subgradient " + kinked,
		"path -data examples/signal.mtx -points 4", "cv -data part-*.svm -loss logistic -points 4 -folds 3",
	} {
		line += " -json -device cpu"
		want, sizes := gpusolve(t, line).want(0).json(), []int{2, 3}
		if k == 0 {
			wantSame(t, "without mpirun", start(t, words(line)).finish().want(0).json(), want)
			sizes = []int{1, 2, 3}
		}
		for _, ranks := range sizes {
			got := mpirun(t, ranks, line).finish().want(0).json()
			if wantSame(t, line, got, want); ranks > 1 && got["device"] != fmt.Sprintf("cpu (%d MPI ranks)", ranks) {
				t.Error(got)
			}
		}
	}
}

// mpirun stands in for the other launchers: it serves PMIx, and its own variables are taken away.
func TestMPITasksOfSrunAndPMIxShareOneSolve(t *testing.T) {
	workspace(t)
	const pmix = "unset OMPI_COMM_WORLD_SIZE OMPI_COMM_WORLD_RANK"
	for _, first := range []string{pmix, pmix + "; export SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=$PMIX_RANK"} {
		if got := mpirunAfter(t, 2, first, sparseSignal+"-json -device cpu").finish().want(0).json(); got["device"] != "cpu (2 MPI ranks)" {
			t.Error(got)
		}
	}
}

func TestMPITasksThatCannotMeetSolveNothing(t *testing.T) {
	needMPI(t)
	workspace(t)
	start(t, words(sparseSignal), "SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=0").finish().want(2, "4 ranks were started, but MPI sees 1")
	start(t, words(sparseSignal), "SLURM_NTASKS=4", "SLURM_PROCID=0").finish().want(0).prints("optimal")
}

func TestMPIABadFileEndsTheJob(t *testing.T) {
	workspace(t, "s1.svm", "1 1:1\n", "s2.svm", "1 1:x\n")
	makePipe(t, "s0.svm") // so that rank 0 would read for ever
	mpirun(t, 3, "-data s?.svm -out x.mtx").finish().want(1, "rank 2: s2.svm: line 1")
	if o := mpirun(t, 2, "-tol 0").finish().want(2); strings.Count(o.stderr, "above 0") != 1 {
		t.Error(o.stderr)
	}
}

func TestMPIADeadRankEndsTheJob(t *testing.T) {
	workspace(t, "x.mtx", "old")
	p := mpirun(t, 3, checkpointing+" -checkpoint-every 50ms")
	waitFor(t, "c.mtx")
	send(t, pidOf(1), syscall.SIGKILL)
	p.finish().want(128+int(syscall.SIGKILL), "rank 1")
	if read("x.mtx") != "old" {
		t.Error("the old output was replaced")
	}
	gpusolve(t, slow+"-max-iter 1 -x0 c.mtx").want(3)
}

func TestMPIASignalStopsEveryRankAtTheBestPoint(t *testing.T) {
	for _, toLauncher := range []bool{false, true} {
		workspace(t)
		p := mpirun(t, 3, checkpointing)
		if waitFor(t, "c.mtx"); toLauncher {
			send(t, p.Process.Pid, syscall.SIGUSR1)
		} else {
			send(t, pidOf(2), syscall.SIGTERM)
		}
		wantBestPointWritten(t, p.finish())
		if left := must(filepath.Glob(".gpusolve-*")); left != nil {
			t.Error(left)
		}
	}
}
