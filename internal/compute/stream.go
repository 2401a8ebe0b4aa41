package compute

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/stream"
)

// Streaming is a Backend that takes a matrix as it is stored.
type Streaming interface {
	LoadStream(a *stream.Matrix, intercept bool) (Device, error)
}

// LoadStream refuses any other Backend.
func LoadStream(b Backend, a *stream.Matrix, intercept bool) (Device, error) {
	if streaming, ok := b.(Streaming); ok {
		return streaming.LoadStream(a, intercept)
	}
	return nil, fmt.Errorf("%s cannot take a matrix that stays in its file", b.Name())
}

// Card is a Backend with memory of its own. It takes a stored matrix by rows, unless that holds calls.
type Card interface {
	// Multiplier is a stream.Scan's Offload.
	Multiplier(vectors []float64, width int, hostTime float64) stream.Multiplier
}

// Wrapper is a Backend that runs on another.
type Wrapper interface{ Wrapped() Backend }

// CardOf returns the one that this process runs on, or nil.
func CardOf(b Backend) Card {
	if wrapper, ok := b.(Wrapper); ok {
		return CardOf(wrapper.Wrapped())
	}
	card, _ := b.(Card)
	return card
}
