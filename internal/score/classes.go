package score

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/link"
)

// ChancesOfRow sets each label's probability, for each of a row's targets in turn.
func (t Task) ChancesOfRow(out, z []float64) {
	labels := len(t.Labels)
	width := len(z) / (len(out) / labels)
	for k := range len(out) / labels {
		link.LogChances(t.Loss, out[k*labels:][:labels], z[k*width:][:width])
	}
	for k, v := range out {
		out[k] = math.Exp(v)
	}
}

func (s *Sample) logLoss() float64 {
	logs := make([]float64, len(s.Labels))
	return s.mean(compute.LogLoss, func(z []float64, b float64) float64 {
		k, known := slices.BinarySearch(s.Labels, b)
		if !known {
			return math.Inf(1)
		}
		link.LogChances(s.Loss, logs, z)
		return -logs[k]
	})
}

// A tally holds, for each label, the weight of the rows that have it, that are
// predicted to, and both.
type tally struct {
	actual, claimed, right []float64
	unknown                int // distinct targets that are no label
}

func (s *Sample) tally() tally {
	if s.Resident != nil {
		return s.residentTally()
	}
	n := len(s.Labels)
	sums, unknown := make([]float64, 3*n), map[float64]bool{}
	t := tally{actual: sums[:n], claimed: sums[n : 2*n], right: sums[2*n:]}
	s.each(func(_ int, z []float64, b, weight float64) {
		predicted := link.Class(z)
		t.claimed[predicted] += weight
		k, known := slices.BinarySearch(s.Labels, b)
		if !known {
			unknown[b] = true
			return
		}
		if t.actual[k] += weight; k == predicted {
			t.right[k] += weight
		}
	})
	s.sum(sums)
	t.unknown = len(unknown) // only new data has any, and one process scores that
	return t
}

func (t tally) accuracy() float64 { return floats.Sum(t.right) / floats.Sum(t.claimed) }

func (t tally) meanRecall() float64 {
	recalls, classes := 0.0, t.unknown
	for k, weight := range t.actual {
		if weight > 0 {
			recalls, classes = recalls+t.right[k]/weight, classes+1
		}
	}
	return recalls / float64(classes)
}

// areaUnderCurve is the chance that a row with the larger label has a higher
// value than another row, with ties counting half.
func (s *Sample) areaUnderCurve() float64 {
	if s.Resident != nil {
		return s.residentArea()
	}
	var pairs []float64
	s.each(func(_ int, z []float64, b, weight float64) {
		row := s.ranked(z, b, weight)
		pairs = append(pairs, row[:]...)
	})
	if s.Team != nil {
		pairs = s.Team.Gather(pairs)
	}
	rows := make([][2]float64, len(pairs)/2)
	for i := range rows {
		rows[i] = [2]float64(pairs[2*i:])
	}
	return areaOf(rows)
}

// ranked returns a row's value, and its weight with the sign of its class.
func (t Task) ranked(z []float64, b, weight float64) [2]float64 {
	value := z[len(z)-1]
	if len(z) == 2 {
		value -= z[0]
	}
	if b != t.Labels[1] {
		weight = -weight
	}
	return [2]float64{value, weight}
}

func areaOf(rows [][2]float64) float64 {
	slices.SortFunc(rows, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	var wins, positives, below, tiedPositive, tiedOther float64
	for i, row := range rows {
		tiedPositive, tiedOther = tiedPositive+max(row[1], 0), tiedOther+max(-row[1], 0)
		if i+1 == len(rows) || rows[i+1][0] != row[0] {
			wins += tiedPositive * (below + tiedOther/2)
			positives, below, tiedPositive, tiedOther = positives+tiedPositive, below+tiedOther, 0, 0
		}
	}
	return wins / (positives * below)
}
