package score

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// Resident is a Sample's values where they lie on a Device, with its targets and
// weights as a Fit whose Scale is one over their total.
type Resident struct {
	compute.Scorer
	Fit *compute.Fit
	Z   compute.Rows
	// Wait completes the Device's results.
	Wait func()
}

// residentSums returns each measure's sum for each output.
func (s *Sample) residentSums(measures ...compute.Measure) [][]float64 {
	r, sums := s.Resident, make([][]float64, len(measures))
	for k, m := range measures {
		sums[k] = make([]float64, s.Width)
		r.SumMeasure(r.Fit, r.Z, m, s.PerLabel, sums[k])
	}
	r.Wait()
	return sums
}

func (s *Sample) residentMean(m compute.Measure) float64 {
	return floats.Sum(s.residentSums(m)[0]) * s.Resident.Fit.Scale / float64(s.targetsPerRow())
}

func (s *Sample) residentTally() tally {
	sums := s.residentSums(compute.TruePositive, compute.FalsePositive, compute.FalseNegative, compute.TrueNegative)
	right, wronglyClaimed, missed := sums[0], sums[1], sums[2]
	if !s.PerLabel { // one label's false positives are the other's false negatives
		falsePositive, falseNegative := floats.Sum(wronglyClaimed), floats.Sum(missed)
		right = []float64{floats.Sum(sums[3]), floats.Sum(right)}
		wronglyClaimed, missed = []float64{falseNegative, falsePositive}, []float64{falsePositive, falseNegative}
	}
	floats.Add(missed, right)
	floats.Add(wronglyClaimed, right)
	return tally{actual: missed, claimed: wronglyClaimed, right: right}
}

func (s *Sample) residentArea() float64 {
	var sums compute.PairSums
	r := s.Resident
	r.SumPairs(r.Fit, r.Z, s.PerLabel, &sums)
	r.Wait()
	return sums.Wins / (sums.Positive * sums.Negative)
}
