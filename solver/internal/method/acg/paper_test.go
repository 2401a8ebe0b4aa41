package acg

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

var minus, squared, near = methodtest.Minus, methodtest.Square, methodtest.Near

func lasso(seed uint64) methodtest.Planted {
	return methodtest.Plant(synth.Rand(seed), objective.Squared, 30, 50, 0.1, 0)
}

func textbookACG(t *testing.T, p methodtest.Planted) *acg {
	b := p.Load(t, false)
	return newACG(b.Problem, &b.Problem.Sample.Fit, &b.Start.Point, Settings{Textbook: true})
}

// printedACG is Algorithm 1 and Lemma 2.2's Γ, symbol for symbol.
type printedACG struct {
	p             methodtest.Planted
	L, mu, tau, A float64
	x0, x, y      []float64
	weighted      []func(u []float64) float64 // aⱼγⱼ
}

func (m *printedACG) psi(u []float64) float64 { return m.p.Phi(u) + m.mu/2*squared(minus(u, m.x0)) }

func (m *printedACG) model(u []float64) (sum float64) {
	for _, term := range m.weighted {
		sum += term(u)
	}
	return sum / m.A
}

func (m *printedACG) step() (a float64) {
	L, mu, A := m.L, m.mu, m.A
	a = (m.tau + math.Sqrt(m.tau*m.tau+4*m.tau*A)) / 2
	m.tau, m.A = m.tau+mu*a/L, A+a
	xTilde := floats.ScaleTo(slices.Clone(m.y), A/m.A, m.y)
	floats.AddScaled(xTilde, a/m.A, m.x)
	g := m.p.Gradient(xTilde)
	floats.AddScaled(g, mu, minus(xTilde, m.x0))
	yTilde := m.p.Prox(floats.AddScaledTo(slices.Clone(g), xTilde, -1/(L+mu), g), 1/(L+mu))
	for j := range m.x {
		m.x[j] = ((L+mu)*a*yTilde[j] - A*a*L/m.A*m.y[j]) / (m.A*mu + 1)
	}
	if m.psi(yTilde) <= m.psi(m.y) {
		m.y = yTilde
	}
	d, l1 := minus(yTilde, xTilde), m.p.L1
	atYTilde := m.psi(xTilde) + l1*(floats.Norm(yTilde, 1)-floats.Norm(xTilde, 1)) + floats.Dot(g, d) + mu/2*squared(d)
	m.weighted = append(m.weighted, func(u []float64) float64 {
		return a * (atYTilde - L*floats.Dot(d, minus(u, yTilde)) + mu/2*squared(minus(u, yTilde)))
	})
	return a
}

func TestACGIsAlgorithm1AndMeetsItsLemmas(t *testing.T) {
	for seed, mu := range []float64{0, 0.01, 0.3} {
		p := lasso(uint64(seed))
		m := textbookACG(t, p)
		m.start(&m.x0, mu)
		L, zero := m.L, func() []float64 { return make([]float64, 50) }
		printed := &printedACG{p: p, L: L, mu: mu, tau: 1 / L, x0: zero(), x: zero(), y: zero()}
		for j := 1.0; j <= 40; j++ {
			before := m.A
			printed.step()
			if !m.iterate() {
				t.Fatal("a textbook step was rejected")
			}
			x, y, a := m.p.Read(m.x.X), m.p.Read(m.y.X), m.A-before
			if !floats.EqualApprox(x, printed.x, 1e-9) || !floats.EqualApprox(y, printed.y, 1e-9) || !near(m.modelX, printed.model(x), 1e-9) {
				t.Fatalf("μ = %v: iteration %v departs from the printed one", mu, j)
			}
			if !near(printed.tau, (1+mu*m.A)/L, 1e-12) || !near(m.A*(1+mu*before)/L, a*a, 1e-10) {
				t.Errorf("μ = %v: Lemma 2.1 fails at %v", mu, j)
			}
			if m.A*printed.psi(y) > m.A*printed.model(x)+squared(x)/2+1e-10 {
				t.Errorf("μ = %v: Lemma 2.3 fails at %v", mu, j)
			}
			if m.A*(1+1e-12) < max(j*j/(4*L), math.Pow(1+math.Sqrt(mu/L)/2, 2*(j-1))/L) {
				t.Errorf("μ = %v: Lemma 2.4 fails at %v", mu, j)
			}
		}
	}
}

func TestTextbookLipschitzIsAboveTheTrueOne(t *testing.T) {
	for seed := range uint64(20) {
		p := lasso(seed)
		var svd mat.SVD
		svd.Factorize(p.A, mat.SVDNone)
		exact := math.Pow(svd.Values(nil)[0], 2) / 30
		if L := textbookACG(t, p).L; L < exact || L > 1.03*exact {
			t.Errorf("seed %d: L = %v for a true %v", seed, L, exact)
		}
	}
}

func TestTextbookFISTAIsBeckAndTeboulles(t *testing.T) {
	p := lasso(4)
	m := newFISTA(textbookACG(t, p), Settings{Textbook: true})
	x, y, momentum := make([]float64, 50), make([]float64, 50), 1.0
	for k := range 200 {
		next := p.Prox(floats.AddScaledTo(slices.Clone(y), y, -1/m.L, p.Gradient(y)), 1/m.L)
		nextMomentum := (1 + math.Sqrt(1+4*momentum*momentum)) / 2
		floats.AddScaledTo(y, next, (momentum-1)/nextMomentum, minus(next, x))
		x, momentum = next, nextMomentum
		if m.Step(); !floats.EqualApprox(m.p.Read(m.y.X), x, 1e-9) {
			t.Fatalf("iteration %d differs", k)
		}
	}
}

func TestRestartACGMeetsTheorem25AndProposition28(t *testing.T) {
	for seed, lambdaL := range []float64{1, 10, 100, 1e4} {
		r := synth.Rand(uint64(seed))
		p := lasso(uint64(seed))
		phi, best, inner := p.Phi, p.X, textbookACG(t, p)
		lambda := lambdaL / inner.L
		m := newRestartACG(inner, Settings{Lambda: lambda, Textbook: true})
		most := math.Ceil(min(2*math.Sqrt(6*lambdaL), (0.5+math.Sqrt(lambdaL))*math.Log(6*lambdaL)))
		for k, B := 1.0, 0.0; k <= 40; k++ {
			b := (lambda + math.Sqrt(lambda*lambda+4*lambda*B)) / 2
			B += b
			for j := 1.0; m.iterate() && !m.tripleFound(); j++ {
				if j >= most {
					t.Fatalf("λL = %v: inner run %v passed Proposition 2.8's %v iterations", lambdaL, k, most)
				}
			}
			x0, x, w, z := m.p.Read(m.x0.X), m.p.Read(m.x.X), m.p.Read(m.y.X), m.p.Read(m.z.X)
			u := floats.ScaleTo(slices.Clone(x), 1/m.A+1/lambda, minus(x0, x))
			eta := phi(w) - (m.modelX - squared(minus(x, x0))/(2*lambda)) - floats.Dot(u, minus(w, x))
			p.CheckSubgradient(t, r, w, u, eta)
			miss := floats.AddScaledTo(slices.Clone(w), minus(w, x0), lambda, u)
			if squared(miss)+2*lambda*eta > 0.9*squared(minus(w, x0))+1e-13*lambda {
				t.Fatalf("λL = %v: the triple at step %v fails the A-HPE test", lambdaL, k)
			}
			m.outerStep()
			if floats.AddScaled(z, -b, u); !floats.EqualApprox(m.p.Read(m.z.X), z, 1e-9) {
				t.Fatalf("λL = %v: z is not z − b·u at step %v", lambdaL, k)
			}
			if excess := phi(m.p.Read(m.w.X)) - phi(best); excess > 2*squared(best)/(lambda*k*k) || excess < -1e-13 {
				t.Fatalf("λL = %v: Theorem 2.5 fails at step %v with %v", lambdaL, k, excess)
			}
		}
	}
}

func TestAnIterationTakesTwoProductsAndNoAllocation(t *testing.T) {
	for _, variant := range []Variant{Restart, Plain, FISTA} {
		b := lasso(1).Load(t, true)
		b.TakesTwoProducts(t, New(b.Problem, &b.Problem.Sample.Fit, b.Start, Settings{Variant: variant}, new(Memory)))
	}
}
