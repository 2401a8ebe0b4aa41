//go:build cuda && !fallback

package main

import (
	"github.com/gpusolve/gpusolve/device/cuda"
	"github.com/gpusolve/gpusolve/internal/compute"
)

func openCard(ordinal int) (compute.Backend, error) { return cuda.New(ordinal) }
