package shard_test

import (
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/routetest"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

func TestRanksTakeTheFastRoutes(t *testing.T) {
	skew := onRank1(func(d compute.Device) (compute.Device, error) { return skewed{d}, nil })
	r := synth.Rand(2)
	wide := solver.Problem{
		A: synth.PowerLaw(r, 60, 30_000, 30, synth.Ones), B: synth.Vector(r, 60), Weights: slices.Repeat([]float64{1, 2}, 30),
		Loss: solver.Huber(1), Intercept: true, Penalty: solver.Penalty{L2: 0.01},
	}
	inRowSpace := routetest.Case{Name: "restart ACG in the row space", Problem: wide, Method: solver.RestartACG, Stage: "restart-acg"}
	for _, c := range append(routetest.Cases(), inRowSpace) {
		want, err := c.Solve(t.Context(), c.Problem, cpu.New(1))
		if err != nil {
			t.Fatal(err)
		}
		m := len(c.Problem.B)
		for _, cut := range [][]int{{0, m / 2, m}, {0, 0, 1, m}} {
			var got []solver.Summary
			for _, r := range sharded(t, c.Problem, cut, skew, func(p solver.Problem, backend compute.Backend) (results []solver.Result, err error) {
				fits, err := c.Solve(t.Context(), p, backend)
				for _, fit := range fits {
					results = append(results, solver.Result{Summary: fit})
				}
				return results, err
			}) {
				got = append(got, r.Summary)
			}
			if err := c.Compare(got, want); err != nil {
				t.Errorf("%s, cut at %v: %v", c.Name, cut, err)
			}
		}
	}
}
