//go:build !mpi

package hardware

import "fmt"

// HasMPI reports whether this build can join an MPI job.
const HasMPI = false

// Join returns the job that this process was started in.
func Join() (*Group, error) {
	if _, size := Launched(); size > 1 {
		return nil, fmt.Errorf("started as %d MPI ranks, but this gpusolve was built without MPI, so each would solve the whole problem: "+
			"build it with go build -tags mpi ./cmd/gpusolve, or run it without mpirun", size)
	}
	return Alone(), nil
}
