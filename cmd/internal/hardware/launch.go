package hardware

import (
	"os"
	"strconv"
)

// Launch is what mpirun, srun or a launcher like them has put in the environment.
type Launch struct {
	Rank int
	// Size is 1 without a launcher, and 0 if the launcher does not say, as PMIx does not.
	Size int
}

// Launched describes how this process was started.
func Launched() Launch { return launchIn(os.Getenv, hasTerminal) }

// Speaks reports whether this process must explain a failure to join the job.
// Rank 0 does so for all, if it can know that there are others.
func (l Launch) Speaks() bool { return l.Rank == 0 || l.Size == 0 }

// firstSpecialStep is the least of the numbers that Slurm gives to a batch
// script, salloc's shell and other steps that are not srun's tasks.
const firstSpecialStep = 0xfffffff0

func launchIn(variable func(string) string, hasTerminal func() bool) Launch {
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(variable(name), 10, 64)
		return n
	}
	// An MPI's own launcher comes first, since it may start its daemons with srun.
	for _, prefix := range []string{"OMPI_COMM_WORLD_", "PMI_", "MV2_COMM_WORLD_"} {
		if size := number(prefix + "SIZE"); size > 0 {
			return Launch{int(number(prefix + "RANK")), int(size)}
		}
	}
	// A batch script has SLURM_NTASKS and SLURM_PROCID too, but only srun sets this.
	if size := number("SLURM_STEP_NUM_TASKS"); size > 0 {
		rank := number("SLURM_PROCID")
		typedInShell := rank == 0 && variable("SLURM_PTY_PORT") != "" && number("SLURM_TASK_PID") != int64(os.Getpid()) && hasTerminal()
		if typedInShell || number("SLURM_STEP_ID") >= firstSpecialStep {
			return Launch{Size: 1}
		}
		return Launch{int(rank), int(size)}
	}
	if variable("PMIX_RANK") != "" {
		return Launch{Rank: int(number("PMIX_RANK"))}
	}
	return Launch{Size: 1}
}

// hasTerminal tells the shell of srun --pty from a step started in it, which inherits its variables.
func hasTerminal() bool {
	terminal, err := os.Open("/dev/tty")
	if err == nil {
		terminal.Close()
	}
	return err == nil
}
