//go:build cuda && !fallback

package hardware

import (
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda"
)

// HasCUDA reports whether this build has the CUDA back end.
const HasCUDA = true

// Cards lists the visible cards, by ordinal.
func Cards() (cards []Card, err error) {
	found, err := cuda.Cards()
	for _, c := range found {
		cards = append(cards, Card{c.Ordinal, c.Name, c.Memory, c.Major, c.Minor})
	}
	return cards, err
}

func openCard(ordinal int) (device.Backend, error) { return cuda.New(ordinal) }
