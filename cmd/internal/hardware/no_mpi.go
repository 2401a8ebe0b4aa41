//go:build !mpi

package hardware

import "errors"

// HasMPI reports whether this build can join an MPI job.
const HasMPI = false

// Join returns the job that this process was started in.
func Join() (*Group, error) {
	if launch := Launched(); launch.Size > 1 || launch.Rank > 0 {
		return nil, errors.New("started as several MPI ranks or tasks, but this gpusolve was built without MPI, so each would solve the whole problem: " +
			"build it with go build -tags mpi ./cmd/gpusolve, or run it without mpirun, or with srun -n 1")
	}
	return Alone(), nil
}
