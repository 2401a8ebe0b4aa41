// Command library is a C library with the CUDA back end, for scripts/check-cuda.
package main

import "C"

import "github.com/gpusolve/gpusolve/device/cuda"

//export opens
func opens() C.int {
	if _, err := cuda.New(0); err != nil {
		return 0
	}
	return 1
}

func main() {}
