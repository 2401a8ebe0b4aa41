//go:build !mpi && unix

package main

import "testing"

func TestWithoutMPIOnlyALoneTaskSolves(t *testing.T) {
	workspace(t)
	task := func(variables ...string) outcome { return start(t, words(sparseSignal), variables...).finish() }
	task("SLURM_NTASKS=4", "SLURM_PROCID=0").want(0).prints("optimal")
	task("PMIX_RANK=0").want(0).prints("optimal")
	for _, refused := range []outcome{
		task("SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=0").want(2, "-tags mpi"),
		task("SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=3").want(0),
		task("PMIX_RANK=1").want(2, "-tags mpi"),
	} {
		if refused.stdout != "" {
			t.Error(refused.stdout)
		}
	}
}
