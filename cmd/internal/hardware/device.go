// Package hardware finds what the command runs on: the MPI job around it, its
// share of the cores, and a card. It alone knows the command's build tags.
package hardware

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/oncard"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// HowToGetCUDA is what to tell a user whose build has no CUDA back end.
const HowToGetCUDA = "this gpusolve was built without CUDA: in a checkout, run scripts/build-cuda, " +
	"or go build -tags cuda ./cmd/gpusolve with CUDA 12's headers (see docs/gpu.md)"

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
	// Card is nil until one has been looked for and found.
	Card *Card

	choice             Choice
	localRank, threads int
	cpu, gpu           device.Backend
}

// Open finds a card that is asked for, so that a missing one fails before any data
// is read. For auto it leaves the driver alone. Each rank takes the card of its local rank.
func (c Choice) Open(localRank, threads int) (*Picker, error) {
	p := &Picker{choice: c, localRank: localRank, threads: cmp.Or(threads, runtime.GOMAXPROCS(0)), cpu: cpu.New(threads)}
	if c.kind != "cuda" {
		return p, nil
	}
	return p, p.findCard()
}

func (p *Picker) findCard() error {
	cards, err := Cards()
	if err != nil {
		return err
	}
	ordinal := p.localRank % max(len(cards), 1)
	if p.choice.ordinal != nil {
		ordinal = *p.choice.ordinal
	}
	if p.gpu, err = openCard(ordinal); err == nil {
		p.Card = &cards[ordinal]
	}
	return err
}

// Best returns a card if the choice allows one and there is one, and otherwise the CPU.
func (p *Picker) Best() device.Backend {
	if p.choice.kind == "" {
		_ = p.findCard() // auto does without
	}
	if p.Card == nil {
		return p.cpu
	}
	thisProcess.noteOpened()
	return p.gpu
}

// Pick returns the back end that should finish a workload first. Where it had the
// choice, it says what it took.
func (p *Picker) Pick(w Workload, notice func(string)) device.Backend {
	if p.choice.kind != "" {
		return p.Best()
	}
	if why := p.whyCPU(w); why != "" {
		notice(fmt.Sprintf("device: cpu (%s)", why))
		return p.cpu
	}
	thisProcess.noteOpened()
	notice(fmt.Sprintf("device: %s (%s)", p.gpu.Name(), p.Card.Name))
	return &withSpare{p.gpu, p.cpu, notice}
}

// whyCPU is empty if a card should be taken, and has then found it.
func (p *Picker) whyCPU(w Workload) string {
	if !HasCUDA {
		return "this build has no CUDA"
	}
	onCPU, onCard := w.forecast(p.threads)
	worth, start := thisProcess.repays(onCPU-onCard, likelyCompiled)
	switch {
	case !worth && start > compilation:
		return "a card would first take seconds to compile its kernels; after one run with -device cuda the driver keeps them"
	case !worth:
		return fmt.Sprintf("%d nonzeros are too few to repay a card; -device cuda takes it anyway", w.Nonzeros)
	}
	if err := p.findCard(); err != nil {
		return err.Error()
	}
	return ""
}

// Holder returns the back end of the card that holds an array. A choice of another device is refused.
func (c Choice) Holder(a oncard.Array) (oncard.Importer, error) {
	if c.kind == "cpu" {
		return nil, oncard.InputError("it is on a card, and the device is cpu: copy it to the host, or leave the device to auto")
	}
	cards, _ := Cards()
	usable, err := openCard(0)
	for ordinal := 1; err != nil && ordinal < len(cards); ordinal++ {
		usable, err = openCard(ordinal)
	}
	if err != nil {
		return nil, fmt.Errorf("it is on a card, but %w", err)
	}
	ordinal, err := usable.(oncard.Importer).CardOf(a)
	if err != nil {
		return nil, err
	}
	if c.ordinal != nil && *c.ordinal != ordinal {
		return nil, oncard.Faultf("it is on cuda:%d, and the device is cuda:%d", ordinal, *c.ordinal)
	}
	holder, err := openCard(ordinal)
	if err != nil {
		return nil, err
	}
	thisProcess.noteOpened()
	return holder.(oncard.Importer), nil
}

// withSpare becomes its spare if the matrix cannot be loaded. It serves one
// solve at a time.
type withSpare struct {
	device.Backend
	spare  device.Backend
	notice func(string)
}

func (b *withSpare) Wrapped() compute.Backend { return b.Backend }

func (b *withSpare) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	return b.load(func(on device.Backend) (compute.Device, error) { return on.Load(a, intercept) })
}

func (b *withSpare) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	return b.load(func(on device.Backend) (compute.Device, error) { return on.LoadDense(a, intercept) })
}

func (b *withSpare) LoadStream(a *stream.Matrix, intercept bool) (compute.Device, error) {
	return b.load(func(on device.Backend) (compute.Device, error) { return compute.LoadStream(on, a, intercept) })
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
