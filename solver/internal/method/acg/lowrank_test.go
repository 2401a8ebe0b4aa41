package acg

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

const factorRows, factorCols = 600, 80

// withFactors is an elastic net whose columns share so many strong factors. Its X is not the minimiser.
func withFactors(seed uint64, factors int) methodtest.Planted {
	r := synth.Rand(seed)
	p := methodtest.Plant(r, objective.Squared, factorRows, factorCols, 0.01, 0.001)
	for range factors {
		loadings := synth.Vector(r, factorCols)
		for row := range slices.Chunk(p.A.Values, factorCols) {
			floats.AddScaled(row, 3*r.NormFloat64(), loadings)
		}
	}
	return p
}

func started(b *methodtest.Bench, variant Variant, memory Memory) *scaled {
	return New(b.Problem, &b.Problem.Sample.Fit, b.Start, Settings{Variant: variant}, &memory).(*scaled)
}

// metricOf writes D + U·Uᵀ out.
func metricOf(m *lowRank) *mat.SymDense {
	metric := mat.NewSymDense(factorCols, nil)
	for j, d := range m.p.Read(m.diagonal) {
		metric.SetSym(j, j, d)
	}
	for _, u := range m.u {
		metric.SymRankOne(metric, 1, mat.NewVecDense(factorCols, m.p.Read(u)))
	}
	return metric
}

func TestTheProxStepAndItsSumsAreThoseOfTheWholeMetric(t *testing.T) {
	for seed := range uint64(30) {
		r, b := synth.Rand(seed), withFactors(seed, 1+int(seed%4)).Load(t, true)
		h := *b.Problem.H
		h.L1, h.Lower, h.Upper = slices.Repeat([]float64{5}, factorCols), slices.Repeat([]float64{-inf}, factorCols), slices.Repeat([]float64{1}, factorCols)
		b.Problem.Pose(role.TermSum{H: &h})
		m := started(b, Restart, Memory{iterations: 40}).inner
		if m.lowRank.rank() == 0 {
			t.Fatalf("seed %d: the factors were not found", seed)
		}
		metric := metricOf(&m.lowRank)
		inner := func(u, v []float64) float64 { return floats.Dot(u, methodtest.Product(metric, v)) }
		for range 3 { // all but the first start from an old factor
			y, x, anchor, g := synth.Vector(r, factorCols), synth.Vector(r, factorCols), synth.Vector(r, factorCols), synth.Vector(r, factorCols)
			s := compute.Step{Y: m.ColsOf(y), X: m.ColsOf(x), Anchor: m.ColsOf(anchor), Gradient: m.ColsOf(g), To: m.NewCols()}
			s.Theta, s.Size, s.Pull = r.Float64(), 0.5+r.Float64(), 0.3*r.Float64()
			var got compute.StepSums
			m.p.Dev.Dots(m.lowRank.x[:], m.lowRank.u, s.X, s.Anchor)
			m.p.Dev.Dots(m.lowRank.y[:], m.lowRank.u, s.Y, s.Anchor)
			m.lowRank.proxStep(s, &got)

			to, e := m.p.Read(s.To), minus(x, y)
			from := floats.AddScaledTo(slices.Clone(y), y, s.Theta, e)
			d, c := minus(to, from), minus(from, anchor)
			sums := []float64{got.Penalty, got.Slope, got.DD, got.DE, got.DC, got.EE, got.EC, got.CC}
			want := []float64{h.Value(to), floats.Dot(g, d), inner(d, d), inner(d, e), inner(d, c), inner(e, e), inner(e, c), inner(c, c)}
			if !floats.EqualApprox(sums, want, 1e-8) {
				t.Errorf("seed %d: the sums are %v, want %v", seed, sums, want)
			}

			// The step minimises a strongly convex model, so a subgradient there bounds its error.
			slopes := floats.AddScaledTo(slices.Clone(g), g, 1/s.Size, methodtest.Product(metric, d))
			floats.AddScaled(slopes, s.Pull, methodtest.Product(metric, c))
			if miss := s.Size * leastSubgradient(metric, &h, to, slopes); !(miss <= 0.01*math.Sqrt(got.DD)) || !slices.Contains(to, 0) {
				t.Errorf("seed %d: a step of %v may miss by %v", seed, math.Sqrt(got.DD), miss)
			}
		}
	}
}

// leastSubgradient is about the least dual norm of the slopes plus a subgradient of h at x, and never less.
func leastSubgradient(metric *mat.SymDense, h *objective.Penalty, x, slopes []float64) float64 {
	var inverse mat.Dense
	_ = inverse.Inverse(metric)
	v, low, high := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for j, slope := range slopes {
		t := h.Term(j)
		middle := slope + t.L2*x[j]
		switch low[j], high[j] = middle-t.L1, middle+t.L1; {
		case x[j] == t.Upper:
			low[j], high[j] = high[j], inf
		case x[j] > 0:
			low[j] = high[j]
		case x[j] < 0:
			high[j] = low[j]
		}
		v[j] = max(low[j], min(high[j], 0))
	}
	for range 100 {
		for j := range v {
			v[j] = max(low[j], min(high[j], v[j]-floats.Dot(inverse.RawRowView(j), v)/inverse.At(j, j)))
		}
	}
	return math.Sqrt(floats.Dot(v, methodtest.Product(&inverse, v)))
}

func TestTheTermOfLowRankTakesTheFactorsAndStaysBelowTheHessian(t *testing.T) {
	b := withFactors(1, 3).Load(t, true)
	m := &started(b, Restart, Memory{}).inner.lowRank
	sizes := m.factorise(10)
	var rest mat.SymDense
	rest.SymOuterK(1.0/factorRows, b.A.T())
	var eigen mat.EigenSym
	eigen.Factorize(&rest, false)
	fourth := eigen.Values(nil)[factorCols-4]
	for _, u := range m.u {
		rest.SymRankOne(&rest, -1, mat.NewVecDense(factorCols, m.p.Read(u)))
	}
	eigen.Factorize(&rest, false)
	if values := eigen.Values(nil); len(sizes) != 10 || values[0] < -1e-9 || values[factorCols-1] > 1.01*fourth {
		t.Errorf("%d columns leave eigenvalues from %v to %v, and the fourth was %v", len(sizes), values[0], values[factorCols-1], fourth)
	}
}

func TestSharedFactorsCostFewIterations(t *testing.T) {
	for _, variant := range []Variant{Restart, FISTA} {
		iterations := func(factors int, memory Memory) int {
			b := withFactors(2, factors).Load(t, true)
			m := started(b, variant, memory)
			for m.Step(); m.Stationarity() > 1e-6 && m.age() < 10_000; {
				m.Step()
			}
			return m.age()
		}
		if with, without := iterations(3, Memory{iterations: 40}), iterations(3, Memory{flat: true}); 5*with > without {
			t.Errorf("%s: %d iterations with the term of low rank, and %d without", variant, with, without)
		}
	}
}

func TestThePointsAreCarriedThroughU(t *testing.T) {
	for _, variant := range []Variant{Restart, FISTA, Plain} {
		m := started(withFactors(5, 3).Load(t, true), variant, Memory{iterations: 40})
		inner, rank := m.inner, m.inner.lowRank.rank()
		x, y := make([]float64, rank), make([]float64, rank)
		for range 60 {
			m.Step()
			inner.p.Dev.Dots(x, inner.lowRank.u, inner.x.X, inner.x0.X)
			inner.p.Dev.Dots(y, inner.lowRank.u, inner.y.X, inner.x0.X)
			if rank == 0 || !floats.EqualApprox(x, inner.lowRank.x[:rank], 1e-9) || !floats.EqualApprox(y, inner.lowRank.y[:rank], 1e-9) {
				t.Fatalf("%s, iteration %d: carried %v and %v, want %v and %v", variant, m.age(), inner.lowRank.x[:rank], inner.lowRank.y[:rank], x, y)
			}
		}
	}
}

func TestAFlatSpectrumIsLeftAloneUntilARunIsLong(t *testing.T) {
	b := withFactors(3, 0).Load(t, true)
	first := started(b, Restart, Memory{})
	if first.inner.lowRank.rank() > 0 || first.products == 0 {
		t.Fatalf("%d products gave the rank %d", first.products, first.inner.lowRank.rank())
	}
	second := started(b, Restart, *first.memory)
	for second.products == 0 && second.age() < 10*youth {
		second.Step()
		second.Review(method.Check{})
	}
	if age := second.age(); age < youth || age > 2*youth {
		t.Errorf("the next run tried again after %d iterations", age)
	}
}

func TestAnIterationWithLowRankTakesTwoProductsAndNoAllocation(t *testing.T) {
	b := withFactors(4, 2).Load(t, true)
	m := started(b, Restart, Memory{iterations: 40})
	if b.TakesTwoProducts(t, m); m.inner.lowRank.rank() == 0 {
		t.Error("the factors were not found")
	}
}
