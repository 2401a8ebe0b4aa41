// Package hardware finds what the command runs on: the MPI job around it, its
// share of the cores, and a card. It alone knows the command's build tags.
package hardware

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
)

// HowToGetCUDA is what to tell a user whose build has no CUDA back end.
const HowToGetCUDA = "this gpusolve was built without CUDA: in a checkout, run scripts/build-cuda, " +
	"or go build -tags cuda ./cmd/gpusolve with CUDA 12's headers (see docs/gpu.md)"

// cardWorthy is the number of nonzeros from which a card is expected to repay
// its start-up and upload. It is an estimate, not a measurement.
const cardWorthy = 2_000_000

// Card describes an NVIDIA card.
type Card struct {
	Ordinal      int
	Name         string
	Memory       int64
	Major, Minor int
}

// Simulated reports whether the card is that of the test driver.
func (c Card) Simulated() bool { return c.Name == "simulated" }

// WhyNoCard returns what keeps the first card from being used, or nil.
func WhyNoCard() error {
	_, err := openCard(0)
	return err
}

// Choice is a value of -device. The zero value is auto.
type Choice struct {
	kind    string // "", "cpu" or "cuda"
	ordinal *int
}

// Set parses a choice.
func (c *Choice) Set(text string) error {
	kind, number, numbered := strings.Cut(text, ":")
	ordinal, err := strconv.Atoi(number)
	switch {
	case text == "auto":
		*c = Choice{}
	case text == "cpu" || text == "cuda":
		*c = Choice{kind: text}
	case kind == "cuda" && numbered && err == nil && ordinal >= 0:
		*c = Choice{kind, &ordinal}
	default:
		return errors.New("choose from auto, cpu, cuda and cuda:N")
	}
	return nil
}

// A Picker holds what is available under a Choice.
type Picker struct {
	// Card is nil if the CPU is all there is.
	Card *Card

	auto     bool
	cpu, gpu device.Backend
	whyCPU   string
}

// Open finds the card that a choice allows, so that asking for a missing one
// fails before any data is read. Each rank takes the card of its local rank.
func (c Choice) Open(localRank, threads int) (*Picker, error) {
	p := &Picker{auto: c.kind == "", cpu: cpu.New(threads)}
	if c.kind == "cpu" {
		return p, nil
	}
	cards, err := Cards()
	ordinal := localRank % max(len(cards), 1)
	if c.ordinal != nil {
		ordinal = *c.ordinal
	}
	if err == nil {
		p.gpu, err = openCard(ordinal)
	}
	switch {
	case err == nil:
		p.Card = &cards[ordinal]
	case !p.auto:
		return nil, err
	case HasCUDA:
		p.whyCPU = err.Error()
	default:
		p.whyCPU = "this build has no CUDA"
	}
	return p, nil
}

// Best returns the card if there is one, and otherwise the CPU.
func (p *Picker) Best() device.Backend {
	if p.gpu != nil {
		return p.gpu
	}
	return p.cpu
}

// Pick returns the back end for so many nonzeros. Where it had the choice, it
// says what it took.
func (p *Picker) Pick(nonzeros int64, notice func(string)) device.Backend {
	switch {
	case !p.auto:
		return p.Best()
	case p.gpu == nil:
		notice(fmt.Sprintf("device: cpu (%s)", p.whyCPU))
	case nonzeros < cardWorthy:
		notice(fmt.Sprintf("device: cpu (%d nonzeros are too few to repay a card; -device cuda takes it anyway)", nonzeros))
	default:
		notice(fmt.Sprintf("device: %s (%s)", p.gpu.Name(), p.Card.Name))
		return &withSpare{p.gpu, p.cpu, notice}
	}
	return p.cpu
}

// withSpare becomes its spare if the matrix cannot be loaded. It serves one
// solve at a time.
type withSpare struct {
	device.Backend
	spare  device.Backend
	notice func(string)
}

func (b *withSpare) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	return b.load(func(on device.Backend) (compute.Device, error) { return on.Load(a, intercept) })
}

func (b *withSpare) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	return b.load(func(on device.Backend) (compute.Device, error) { return on.LoadDense(a, intercept) })
}

func (b *withSpare) load(load func(device.Backend) (compute.Device, error)) (compute.Device, error) {
	d, err := load(b.Backend)
	if err == nil {
		return d, nil
	}
	b.notice(fmt.Sprintf("device: %s instead (%v)", b.spare.Name(), err))
	b.Backend = b.spare
	return load(b.spare)
}
