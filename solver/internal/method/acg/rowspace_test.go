package acg

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

func wideRidge(seed uint64) methodtest.Planted {
	return methodtest.Plant(synth.Rand(seed), objective.Squared, 30, 400, 0, 0.5)
}

func TestTheRowSpaceHasTheSameIteratesFromAnyStart(t *testing.T) {
	for seed := range uint64(6) {
		p := wideRidge(seed)
		plain, spanned := p.Load(t, false), p.Load(t, false)
		x0 := floats.ScaleTo(make([]float64, p.A.Cols), float64(seed%2), synth.Vector(synth.Rand(seed), p.A.Cols))
		for _, b := range []*methodtest.Bench{plain, spanned} {
			b.Problem.Dev.Cols().Write(b.Start.Point.X, x0)
			b.Start.Point.Fresh = false
			b.Problem.Revalue(&b.Start.Point, 0)
		}
		const L, lambda = 30, 0.5
		level := floats.Max(spanned.Problem.Columns.Squares())
		want := New(plain.Problem, &plain.Problem.Sample.Fit, plain.Start, Settings{Variant: Restart, Lipschitz: L, Lambda: lambda}, &Memory{})
		got := NewInRowSpace(spanned.Problem, &spanned.Problem.Sample.Fit, spanned.Start, Settings{Variant: Restart, Lipschitz: L / level, Lambda: lambda * level}, &Memory{})
		for k := range 25 {
			want.Step()
			got.Step()
			at, d := got.Answer()
			wantAt, wantD := want.Answer()
			if !floats.EqualApprox(spanned.Problem.Read(at.X), plain.Problem.Read(wantAt.X), 1e-9) || !near(at.Objective(), wantAt.Objective(), 1e-10) ||
				!floats.EqualApprox(spanned.Problem.Read(d.G), plain.Problem.Read(wantD.G), 1e-9) {
				t.Fatalf("seed %d, iteration %d: the objective is %v, want %v", seed, k, at.Objective(), wantAt.Objective())
			}
		}
		if plain.Problem.Work.Outer == 0 {
			t.Errorf("seed %d: there was no outer step", seed)
		}
	}
}

func TestAGradientIsOfItsOwnSlopesAfterOtherProducts(t *testing.T) {
	b := wideRidge(7).Load(t, true)
	m := NewInRowSpace(b.Problem, &b.Problem.Sample.Fit, b.Start, Settings{Variant: Restart}, &Memory{}).(*inRowSpace)
	m.Step()
	m.fitLowRank()
	_, d := m.Answer()
	u := make([]float64, b.A.Rows)
	b.Problem.Dev.Rows().Read(u, d.U)
	if got, want := b.Problem.Read(d.G), methodtest.Product(b.A.T(), u); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("G is %v, want %v", got, want)
	}
}

func TestTheRowSpaceConvergesWithItsOwnMetric(t *testing.T) {
	b := wideRidge(8).Load(t, true)
	b.Converges(t, NewInRowSpace(b.Problem, &b.Problem.Sample.Fit, b.Start, Settings{Variant: Restart}, &Memory{}), 40)
}
