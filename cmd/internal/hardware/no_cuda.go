//go:build !cuda || fallback

package hardware

import (
	"errors"

	"github.com/gpusolve/gpusolve/device"
)

// HasCUDA reports whether this build has the CUDA back end.
const HasCUDA = false

// Cards lists the visible cards, by ordinal.
func Cards() ([]Card, error) { return nil, nil }

func openCard(int) (device.Backend, error) { return nil, errors.New(HowToGetCUDA) }
