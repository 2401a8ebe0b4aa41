// Package shard spreads one solve over a team of processes, each of which holds
// a block of the rows and a copy of every column vector. It needs no cgo:
// device/mpi supplies the Team.
//
// Members must take the same branches, so every number that a method can see is
// made identical on all of them, even where their back ends round differently.
// Sums over rows come from the Team, which gives all members the same bits.
// Sums over columns, and column vectors that are read, are member 0's.
package shard

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Wrap returns the Backend, also a Team, that runs local on each member.
// Every member calls it.
func Wrap(team compute.Team, local compute.Backend) compute.Backend {
	if team.Size() == 1 {
		return local
	}
	b := &backend{Team: team, local: local}
	b.agreeName()
	return b
}

type backend struct {
	compute.Team
	local compute.Backend
	name  string
}

func (b *backend) Name() string { return b.name }

func (b *backend) Wrapped() compute.Backend { return b.local }

func (b *backend) agreeName() {
	names := slices.Compact(slices.Sorted(slices.Values(GatherText(b, b.local.Name()))))
	b.name = fmt.Sprintf("%s (%d MPI ranks)", strings.Join(names, "+"), b.Size())
}

func (b *backend) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	local, err := b.local.Load(a, intercept)
	return b.join(local, err, a.Cols)
}

func (b *backend) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	local, err := b.local.LoadDense(a, intercept)
	return b.join(local, err, a.Cols)
}

func (b *backend) LoadStream(a *stream.Matrix, intercept bool) (compute.Device, error) {
	_, cols := a.Dims()
	local, err := compute.LoadStream(b.local, a, intercept)
	return b.join(local, err, cols)
}

func (b *backend) join(local compute.Device, localErr error, cols int) (compute.Device, error) {
	b.agreeName() // a back end may settle on its hardware only now
	err := FirstError(b, localErr)
	if widths := b.Gather([]float64{float64(cols)}); err == nil && slices.Min(widths) != slices.Max(widths) {
		err = fmt.Errorf("the ranks have from %.0f to %.0f columns, and must agree", slices.Min(widths), slices.Max(widths))
	}
	if err != nil {
		if localErr == nil {
			err = errors.Join(err, local.Close())
		}
		return nil, err
	}
	return newDevice(local, newLedger(b.Team, local), 1), nil
}
