package shard_test

import (
	"math"
	"testing"

	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/internal/shard/shardtest"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

func TestRanksShareAFilesPasses(t *testing.T) {
	r := synth.Rand(1)
	a, b := synth.Uniform(r, 300, 9000, 900, synth.Normal), synth.Vector(r, 300)
	file := packedtest.Stream(t, a)
	for _, sweep := range []solver.Sweep{{Points: 12, MinRatio: 0.3}, {Over: solver.OverL2, Values: []float64{3, 1}}} {
		p := solver.Problem{A: a, B: b, Intercept: true, Standardize: true}
		want, _ := solver.CrossValidate(t.Context(), p, sweep, solver.Folds{Count: 3}, solver.Options{Tol: 1e-9})
		for _, ranks := range []int{2, 3} {
			shardtest.Run(ranks, func(m *shardtest.Member) {
				own := p
				from, to := file.Shape().Share(m.Rank(), ranks)
				own.A, own.B = file.Rows(from, to), b[from:to]
				o := solver.Options{Tol: 1e-9, Backend: shard.Wrap(m, cpu.New(1+m.Rank())), Threads: 1 + m.Rank(), Memory: int64(5+m.Rank()) << 20}
				got, err := solver.CrossValidate(t.Context(), own, sweep, solver.Folds{Count: 3}, o)
				if err != nil || got.Status != solver.Optimal {
					t.Errorf("%+v, %v", got, err)
					return
				}
				for k, point := range got.Path.Points {
					if w := want.Path.Points[k].Objective; math.Abs(point.Objective-w) > 1e-7*w || math.Abs(got.Mean[k]-want.Mean[k]) > 1e-4 || point.Rows != 300 {
						t.Errorf("point %d on %d ranks: %v and %v, want %v and %v", k, ranks, point.Objective, got.Mean[k], w, want.Mean[k])
					}
				}
			})
		}
	}
}
