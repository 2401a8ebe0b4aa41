package main

import (
	"context"
	"fmt"
	"time"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/internal/devicetest"
)

func (v *invocation) selftest(ctx context.Context, args []string) error {
	var (
		choice            hardware.Choice
		threads, nonzeros int
	)
	f := flags.NewSet(selftestUsage)
	f.Section("Flags")
	f.Custom("device NAME", "auto (default: a card if there is one), cpu, cuda or cuda:N", choice.Set)
	f.Threads(&threads)
	flags.Count(f, &nonzeros, 10_000, 1e9, "nonzeros N", "the size of the matrices that are timed (default 2e7)")
	if err := f.Parse(args, v.out); err != nil {
		return err
	}
	if v.Group.Size() > 1 {
		return flags.Usagef("selftest runs in one process: start it without mpirun")
	}
	picker, err := choice.Open(0, threads)
	if err != nil {
		return err
	}
	backend, usual := picker.Best(), 20_000_000
	switch card := picker.Card; {
	case card == nil:
		v.sayf("device %s: no card is being tested", backend.Name())
	case card.Simulated():
		v.sayf("device %s: a simulated card that runs on the CPU, so the rates below are not GPU timings", backend.Name())
		usual = 10_000
	default:
		v.sayf("device %s: %s", backend.Name(), card.Name)
	}
	if nonzeros == 0 {
		nonzeros = usual
	}
	if err := v.conform(ctx, backend, append(devicetest.Checks(), devicetest.Genotypes()...)); err != nil {
		return err
	}
	return v.measure(ctx, backend, nonzeros)
}

// sayf prints a line now, as a self-test is slow.
func (v *invocation) sayf(format string, args ...any) {
	fmt.Fprintf(v.out, format+"\n", args...)
	v.out.Flush()
}

func (v *invocation) conform(ctx context.Context, backend device.Backend, checks []devicetest.Check) error {
	failed := 0
	for _, check := range checks {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := check.Run(backend); err != nil {
			v.sayf("FAIL %s: %v", check.Name, err)
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d conformance checks failed on %s: do not trust its results", failed, len(checks), backend.Name())
	}
	v.sayf("ok: %d conformance checks agree with the CPU reference", len(checks))
	return nil
}

func (v *invocation) measure(ctx context.Context, backend device.Backend, nonzeros int) error {
	v.sayf("bandwidth, counting %d bytes a nonzero:", hardware.BytesPerNonzero)
	span := min(time.Second, time.Duration(nonzeros)*50)
	for _, trial := range hardware.Trials() {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		a := trial.Make(nonzeros)
		forward, transposed, err := hardware.Bandwidth(backend, a, span)
		if err != nil {
			return err
		}
		v.sayf("  %-10s A·x %7.3g GB/s   Aᵀ·y %7.3g GB/s   (%d × %d, %d nonzeros)", trial.Name, forward/1e9, transposed/1e9, a.Rows, a.Cols, a.NNZ())
	}
	return nil
}
