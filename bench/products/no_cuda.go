//go:build !cuda || fallback

package main

import (
	"errors"

	"github.com/gpusolve/gpusolve/internal/compute"
)

func openCard(int) (compute.Backend, error) {
	return nil, errors.New("this build has no CUDA back end")
}
