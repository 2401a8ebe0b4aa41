// Package survival defines Cox's partial likelihood once, with its baseline hazard and the
// concordance. The CUDA kernels mirror Risks, and are tested against it.
package survival

import (
	"math"
	"slices"
)

// Outcomes says what happened to each row. It is at risk from after its Start up to its Stop.
type Outcomes struct {
	Stop []float64
	// These may be nil: then every row ends in an event, is at risk from the first, and is in one stratum.
	Event, Start, Strata []float64
	// Breslow lets tied events each face the whole risk set. Otherwise they leave it in equal steps, as Efron has it.
	Breslow bool
}

// Dies reports whether a row ends in an event.
func (o *Outcomes) Dies(row int) bool { return o.Event == nil || o.Event[row] != 0 }

// IsSound reports whether a row has all its numbers, and a stop that is not negative and is after its start.
func (o *Outcomes) IsSound(row int) bool {
	known := func(v []float64) bool { return v == nil || !math.IsNaN(v[row]) }
	stop := o.Stop[row]
	return stop >= 0 && !math.IsInf(stop, 1) && (o.Start == nil || o.Start[row] < stop) && known(o.Event) && known(o.Strata)
}

// Timeline is the distinct stops of each stratum in increasing order, one stratum after another.
// It is sorted once, and serves any weights.
type Timeline struct {
	Outcomes
	// Labels are those of the strata, in increasing order.
	Labels []float64
	times  []float64
	// firstOf has each stratum's first place among the times, and then their number.
	firstOf []int32
	// A row is at risk at the places from enters to leaves, both included.
	stratum, enters, leaves []int32
}

// NewTimeline takes checked outcomes: stops that are finite and not negative, and after their starts.
func NewTimeline(o Outcomes) *Timeline {
	rows := len(o.Stop)
	t := &Timeline{Outcomes: o, Labels: []float64{0}, stratum: make([]int32, rows), enters: make([]int32, rows), leaves: make([]int32, rows)}
	order := make([]keyed, rows)
	for i, stop := range o.Stop {
		order[i] = keyed{math.Float64bits(math.Abs(stop)), int32(i)}
	}
	order = sortByKey(order)
	if o.Strata != nil {
		t.numberStrata()
		for k, at := range order {
			order[k].key = uint64(t.stratum[at.row])
		}
		order = sortByKey(order)
	}
	for _, at := range order {
		stop := math.Float64frombits(at.key)
		if o.Strata != nil {
			stop = o.Stop[at.row]
		}
		fresh := len(t.firstOf) == 0 || o.Strata != nil && int(at.key) == len(t.firstOf)
		if fresh {
			t.firstOf = append(t.firstOf, int32(len(t.times)))
		}
		if fresh || stop != t.times[len(t.times)-1] {
			t.times = append(t.times, stop)
		}
		t.leaves[at.row] = int32(len(t.times) - 1)
	}
	t.firstOf = append(t.firstOf, int32(len(t.times)))
	for i, s := range t.stratum {
		t.enters[i] = t.firstOf[s]
		if o.Start != nil {
			before, _ := slices.BinarySearch(t.times[t.firstOf[s]:t.firstOf[s+1]], math.Nextafter(o.Start[i], math.Inf(1)))
			t.enters[i] += int32(before)
		}
	}
	return t
}

func (t *Timeline) numberStrata() {
	numbers := map[float64]int32{}
	t.Labels = nil
	for _, label := range t.Strata {
		if _, seen := numbers[label]; !seen {
			numbers[label], t.Labels = 0, append(t.Labels, label)
		}
	}
	slices.Sort(t.Labels)
	for k, label := range t.Labels {
		numbers[label] = int32(k)
	}
	for i, label := range t.Strata {
		t.stratum[i] = numbers[label]
	}
}

type keyed struct {
	key uint64
	row int32
}

// sortByKey is a stable radix sort, since comparing would take a third of a tall fit.
func sortByKey(v []keyed) []keyed {
	const bits, mask = 11, 1<<11 - 1
	var varying uint64
	for _, at := range v {
		varying |= at.key ^ v[0].key
	}
	spare := make([]keyed, len(v))
	for shift := 0; shift < 64; shift += bits {
		if varying>>shift&mask == 0 {
			continue
		}
		var next [mask + 2]int32
		for _, at := range v {
			next[at.key>>shift&mask+1]++
		}
		accumulate(next[:])
		for _, at := range v {
			digit := at.key >> shift & mask
			spare[next[digit]] = at
			next[digit]++
		}
		v, spare = spare, v
	}
	return v
}

func accumulate(counts []int32) {
	for k := 1; k < len(counts); k++ {
		counts[k] += counts[k-1]
	}
}

func weightOf(weights []float64, row int) float64 {
	if weights == nil {
		return 1
	}
	return weights[row]
}

// ReadEvents turns statuses into 1 for an event and 0 for a censored row. They are those already, or as in R are
// 2 and 1 if the largest is 2. It also returns the first that is neither, or −1.
func ReadEvents(statuses []float64) (events []float64, faulty int) {
	var censored float64
	if slices.Contains(statuses, 2) && !slices.Contains(statuses, 0) {
		censored = 1
	}
	events = slices.Clone(statuses)
	for i, status := range statuses {
		if events[i] = status - censored; events[i] != 0 && events[i] != 1 {
			return nil, i
		}
	}
	return events, -1
}
