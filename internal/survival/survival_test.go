package survival_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/internal/survival/survivaltest"
)

type sample struct {
	survival.Outcomes
	weights, z []float64
	tape       *survival.Tape
}

func normals(r *rand.Rand, n int, spread float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = spread * r.NormFloat64()
	}
	return v
}

func eachSample(spread float64, visit func(*rand.Rand, sample)) {
	for seed := range 6 * survivaltest.Kinds {
		r, round := rand.New(rand.NewPCG(uint64(seed), 1)), seed/survivaltest.Kinds
		rows := []int{1, 2, 9, 40, 130, 300}[round]
		s := sample{Outcomes: survivaltest.Draw(r, normals(r, rows, 1), seed), z: normals(r, rows, spread)}
		for i := 0; round%2 == 0 && i < rows; i++ {
			s.weights = append(s.weights, []float64{3, 0, 0.25, 1}[i%4])
		}
		s.tape = survival.NewTimeline(s.Outcomes).Tape(s.weights)
		visit(r, s)
	}
}

func TestLossAndGradientMatchTheDefinitionAtAnyRangeOfRisks(t *testing.T) {
	for _, spread := range []float64{0, 1, 60, 1000} {
		eachSample(spread, func(_ *rand.Rand, s sample) {
			want, wantGradient := survivaltest.Loss(s.Outcomes, s.weights, s.z)
			gradient, slack := make([]float64, len(s.z)), 1e-13*(1+spread)
			survival.NewRisks(s.tape, nil).Expect(gradient, s.z)
			floats.Sub(gradient, s.tape.Events)
			if got := s.tape.Value(s.z); !(math.Abs(got-want) < slack) || !floats.EqualApprox(gradient, wantGradient, slack) || got < s.tape.Floor-slack {
				t.Fatalf("spread %v, %d rows: %v above %v, want %v; gradient off by %v", spread, len(s.z), got, s.tape.Floor, want, floats.Distance(gradient, wantGradient, 2))
			}
		})
	}
}

func TestAverageCompletesTheHessian(t *testing.T) {
	const step = 1e-4
	for _, spread := range []float64{1, 300} {
		eachSample(spread, func(r *rand.Rand, s sample) {
			n, risks := len(s.z), survival.NewRisks(s.tape, nil)
			v, got, average := normals(r, n, 1), make([]float64, n), make([]float64, n)
			risks.Expect(got, s.z)
			risks.Twin().Expect(nil, v) // which must leave the first alone
			risks.Average(average, v)
			floats.Mul(got, v)
			floats.Sub(got, average)
			_, want := survivaltest.Loss(s.Outcomes, s.weights, floats.AddScaledTo(make([]float64, n), s.z, step, v))
			_, behind := survivaltest.Loss(s.Outcomes, s.weights, floats.AddScaledTo(make([]float64, n), s.z, -step, v))
			floats.Sub(want, behind)
			floats.Scale(0.5/step, want)
			if !floats.EqualApprox(got, want, 1e-7) {
				t.Fatalf("spread %v, %d rows: off by %v", spread, n, floats.Distance(got, want, 2))
			}
		})
	}
}

func TestFloorIsReachedWhereEarlierEventsDwarfTheRest(t *testing.T) {
	for _, breslow := range []bool{false, true} {
		o := survival.Outcomes{Stop: []float64{1, 1, 1, 2, 2, 5}, Event: []float64{1, 1, 1, 1, 0, 1}, Breslow: breslow}
		tape := survival.NewTimeline(o).Tape([]float64{2, 2, 2, 1, 7, 3})
		if got := tape.Value([]float64{300, 300, 300, 200, 0, 100}); math.Abs(got-tape.Floor) > 1e-12 {
			t.Errorf("%v, and the floor is %v", got, tape.Floor)
		}
	}
}

func TestTapeGrowsWithTheRows(t *testing.T) {
	const rows = 20000
	for kind := range survivaltest.Kinds {
		r := rand.New(rand.NewPCG(2, 1))
		o, most := survivaltest.Draw(r, normals(r, rows, 1), kind), 2*rows
		if o.Start != nil {
			most = 8 * rows
		}
		if entries := len(survival.NewTimeline(o).Tape(nil).Row); entries > most {
			t.Errorf("kind %d has %d entries", kind, entries)
		}
	}
}

// Under Breslow's rule a row's expected events are its risk times the hazard that it lived through.
func TestBaselineGivesTheExpectedEvents(t *testing.T) {
	eachSample(1, func(_ *rand.Rand, s sample) {
		if !s.Breslow || s.weights != nil {
			return
		}
		_, gradient := survivaltest.Loss(s.Outcomes, nil, s.z)
		floats.AddConst(2000, s.z)
		hazards := s.tape.Baseline(s.z)
		for i, z := range s.z {
			h := hazards[slices.IndexFunc(hazards, func(h survival.Hazard) bool { return s.Strata == nil || h.Stratum == s.Strata[i] })]
			upTo := func(time float64) float64 {
				if k, _ := slices.BinarySearch(h.Times, math.Nextafter(time, math.Inf(1))); k > 0 {
					return math.Exp(z + h.LogCumulative[k-1])
				}
				return 0
			}
			got := upTo(s.Stop[i])
			if s.Start != nil {
				got -= upTo(s.Start[i])
			}
			if want := gradient[i]*float64(len(s.z)) + s.Event[i]; !(math.Abs(got-want) < 1e-9) {
				t.Fatalf("row %d of %d expects %v, want %v", i, len(s.z), got, want)
			}
		}
	})
}

func TestConcordanceCountsEveryComparablePair(t *testing.T) {
	eachSample(2, func(_ *rand.Rand, s sample) {
		for i, v := range s.z {
			s.z[i] = math.Round(v)
		}
		var concordant, pairs float64
		for i, event := range s.Event {
			for k, other := range s.Event {
				if event == 0 || !survivaltest.AtRisk(s.Outcomes, k, i) || other == 1 && s.Stop[k] == s.Stop[i] {
					continue
				}
				w := 1.0
				if s.weights != nil {
					w = s.weights[i] * s.weights[k]
				}
				concordant, pairs = concordant+w*(1+max(-1, min(1, s.z[i]-s.z[k])))/2, pairs+w
			}
		}
		got, want := survival.NewTimeline(s.Outcomes).Concordance(s.z, s.weights), concordant/pairs
		if math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-12 {
			t.Fatalf("%d rows: %v, want %v", len(s.z), got, want)
		}
	})
}

func TestReadEvents(t *testing.T) {
	for _, c := range []struct {
		statuses, want []float64
		faulty         int
	}{
		{[]float64{0, 1}, []float64{0, 1}, -1}, {[]float64{2, 1}, []float64{1, 0}, -1}, {[]float64{1, 1}, []float64{1, 1}, -1},
		{[]float64{0, 1, 2}, nil, 2}, {[]float64{1, math.NaN()}, nil, 1},
	} {
		if got, faulty := survival.ReadEvents(c.statuses); !slices.Equal(got, c.want) || faulty != c.faulty {
			t.Errorf("%v gave %v and %d", c.statuses, got, faulty)
		}
	}
}
