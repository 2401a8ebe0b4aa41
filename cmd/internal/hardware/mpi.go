//go:build mpi

package hardware

import (
	"fmt"

	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/device/mpi"
	"github.com/gpusolve/gpusolve/internal/compute"
)

// HasMPI reports whether this build can join an MPI job.
const HasMPI = true

// Join returns the job that this process was started in. Outside one it leaves
// MPI alone, which would otherwise start a daemon.
func Join() (*Group, error) {
	launch := Launched()
	if launch.Size == 1 {
		return Alone(), nil
	}
	world, err := mpi.Init()
	if err != nil {
		return nil, err
	}
	if size := max(launch.Size, launch.Rank+1); size > world.Size() {
		world.Close()
		return nil, fmt.Errorf("%d ranks were started, but MPI sees %d: start gpusolve with the mpirun of the MPI it was built with, "+
			"or give srun the --mpi that it needs", size, world.Size())
	}
	return &Group{Team: compute.TeamOf(world.Backend(cpu.New(1))), LocalRank: world.LocalRank(), Leave: world.Close}, nil
}
