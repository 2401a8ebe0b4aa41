package hardware

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestLaunchersAreRecognised(t *testing.T) {
	const (
		batch = "SLURM_JOB_ID=7 SLURM_NTASKS=8 SLURM_PROCID=0 "
		step  = batch + "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 "
		shell = step + "SLURM_PTY_PORT=4000 SLURM_TASK_PID=-1 "
	)
	alone := Launch{0, 1}
	for name, c := range map[string]struct {
		variables string
		terminal  bool
		want      Launch
	}{
		"no launcher":             {"", true, alone},
		"a batch script":          {batch, false, alone},
		"salloc's shell":          {step + "SLURM_STEP_ID=4294967290", true, alone},
		"the shell of srun --pty": {shell + "PMIX_RANK=0", true, alone},
		"srun from that shell":    {shell, false, Launch{0, 4}},
		"srun --pty gpusolve":     {shell + fmt.Sprint("SLURM_TASK_PID=", os.Getpid()), true, Launch{0, 4}},
		"srun":                    {step + "SLURM_PROCID=3", false, Launch{3, 4}},
		"srun with one task":      {step + "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0", false, alone},
		"srun with PMIx":          {step + "SLURM_PROCID=2 PMIX_RANK=2", false, Launch{2, 4}},
		"mpirun under Slurm":      {step + "OMPI_COMM_WORLD_SIZE=8 OMPI_COMM_WORLD_RANK=5", false, Launch{5, 8}},
		"MPICH":                   {"PMI_SIZE=2 PMI_RANK=1", false, Launch{1, 2}},
		"PMIx alone":              {batch + "PMIX_RANK=2", false, Launch{2, 0}},
	} {
		variables := map[string]string{}
		for _, setting := range strings.Fields(c.variables) {
			key, value, _ := strings.Cut(setting, "=")
			variables[key] = value
		}
		if got := launchIn(func(key string) string { return variables[key] }, func() bool { return c.terminal }); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
