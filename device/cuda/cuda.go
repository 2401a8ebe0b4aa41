//go:build cuda && !fallback

package cuda

import (
	"errors"
	"fmt"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda/internal/libcuda"
)

// What the embedded PTX needs.
const (
	oldestDriver = 12000
	oldestMajor  = 7
)

// Card describes an NVIDIA card.
type Card struct {
	// Ordinal is the card's number for New, after CUDA_VISIBLE_DEVICES.
	Ordinal int
	Name    string
	// Memory is the card's total memory in bytes.
	Memory int64
	// Major and Minor are its compute capability.
	Major, Minor int
}

// Cards lists the visible cards. It is no error if there is no driver, or if it
// finds none: New says which.
func Cards() ([]Card, error) {
	cards, err := listCards()
	if errors.Is(err, libcuda.ErrNoDriver) || errors.Is(err, libcuda.ErrNoCard) {
		return nil, nil
	}
	return cards, err
}

func listCards() ([]Card, error) {
	if err := libcuda.Start(); err != nil {
		return nil, err
	}
	count, err := cu.NumDevices()
	if err != nil {
		return nil, fmt.Errorf("cuda: counting the cards: %w", err)
	}
	cards := make([]Card, count)
	for ordinal := range cards {
		if cards[ordinal], err = describe(ordinal); err != nil {
			return nil, fmt.Errorf("cuda:%d: describing the card: %w", ordinal, err)
		}
	}
	return cards, nil
}

func describe(ordinal int) (Card, error) {
	handle, err := cu.GetDevice(ordinal)
	if err != nil {
		return Card{}, err
	}
	name, nameErr := handle.Name()
	memory, memoryErr := handle.TotalMem()
	major, majorErr := handle.Attribute(cu.ComputeCapabilityMajor)
	minor, minorErr := handle.Attribute(cu.ComputeCapabilityMinor)
	return Card{ordinal, name, memory, major, minor}, errors.Join(nameErr, memoryErr, majorErr, minorErr)
}

// New returns the back end on one card, which is named "cuda:N". It may serve
// several solves at once. From the first solve on, the process keeps the card's
// context and kernels, and between solves up to 256 MiB of its memory.
func New(ordinal int) (device.Backend, error) {
	cards, err := listCards()
	switch {
	case err != nil:
		return nil, err
	case len(cards) == 0:
		return nil, libcuda.ErrNoCard
	case ordinal < 0 || ordinal >= len(cards):
		return nil, fmt.Errorf("cuda:%d: no such card: the ordinals here are 0 to %d", ordinal, len(cards)-1)
	}
	if version := cu.Version(); version < oldestDriver {
		return nil, fmt.Errorf("cuda: the driver supports CUDA %d.%d, and 12.0 or later is needed", version/1000, version%1000/10)
	}
	if card := cards[ordinal]; card.Major < oldestMajor {
		return nil, fmt.Errorf("cuda:%d: %s has compute capability %d.%d, and %d.0 or later is needed",
			ordinal, card.Name, card.Major, card.Minor, oldestMajor)
	}
	return backendOf(ordinal), nil
}
