package solver

import (
	"cmp"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/solver/internal/cox"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Survival completes the outcomes of the Cox loss, whose B holds the times. Each vector is nil, or has a value for each row.
type Survival struct {
	// Event is 1 where a row ends in an event, and 0 where it is censored. As in R, the codes may
	// also be 2 and 1. Nil means that every row ends in an event.
	Event []float64
	// Start makes a row at risk only after that time.
	Start []float64
	// Strata labels the rows that share a baseline hazard.
	Strata []float64
	// StrataNames, if given, has what the baseline calls the labels 0, 1 and so on.
	StrataNames []string
	// Breslow takes his approximation for tied events, in place of Efron's.
	Breslow bool
}

// Hazard is a stratum's baseline. A row with the value z = a·x + offset survives past a time with the chance
// exp(−exp(z + LogCumulative[k])), where k is the last of the Times up to then. Before the first, that chance is 1.
type Hazard struct {
	// Stratum is its name, or else its label in digits. It is empty if there are no strata.
	Stratum              string
	Times, LogCumulative []float64
}

func (v *Survival) given() bool {
	return v.Event != nil || v.Start != nil || v.Strata != nil || v.Breslow
}

func (v *Survival) name(label float64) string {
	if v.Strata == nil {
		return ""
	}
	if k := int(label); float64(k) == label && k >= 0 && k < len(v.StrataNames) {
		return v.StrataNames[k]
	}
	return strconv.FormatFloat(label, 'f', -1, 64)
}

// timeline checks the outcomes of some rows, whose times have been checked.
func (v *Survival) timeline(times, weights []float64) (*survival.Timeline, error) {
	events, faulty := survival.ReadEvents(v.Event)
	err := cmp.Or(finite.check("Survival.Event", v.Event, len(times), "rows"), finite.check("Survival.Strata", v.Strata, len(times), "rows"),
		aTime.check("Survival.Start", v.Start, len(times), "rows"))
	if err != nil {
		return nil, err
	}
	if faulty >= 0 {
		return nil, dataErrorf("Survival.Event", faulty, "%v is no status: write 1 for an event and 0 for a censored row, or else 2 and 1 throughout", v.Event[faulty])
	}
	for i, start := range v.Start {
		if !(times[i] > start) {
			return nil, dataErrorf("Survival.Start", i, "the stop %v is not after its start %v", times[i], start)
		}
	}
	o := survival.Outcomes{Stop: times, Event: events, Start: v.Start, Strata: v.Strata, Breslow: v.Breslow}
	for i := range times {
		if o.Dies(i) && vec.Entry(weights, i, 1) > 0 {
			return survival.NewTimeline(o), nil
		}
	}
	return nil, dataErrorf("Survival.Event", -1, "there are no events: every row is censored or has no weight, so the partial likelihood is empty")
}

var aTime = rule{"a time of 0 or more, which the cox loss needs", func(v float64) bool { return v >= 0 && v < inf }}

// joinRows gives a source the loss, if that is Cox's.
func joinRows(source *problem.Source, p *Problem, ranks int) error {
	if p.Loss != Cox() {
		return nil
	}
	if ranks > 1 {
		return settingsErrorf("the cox loss runs in one process, since its risk sets cut across the ranks' rows: start it without mpirun")
	}
	timeline, err := p.Survival.timeline(p.B, p.Weights)
	if err == nil {
		source.Joint, source.Intercept = cox.Loss{Timeline: timeline}, true
	}
	return err
}

// eventsOf is the targets that the Device gets: 1 for an event, and else 0.
func eventsOf(loss cox.Loss) []float64 {
	if loss.Event == nil {
		return vec.Filled(len(loss.Stop), 1)
	}
	return loss.Event
}

// baselineOf is that of the best point.
func baselineOf(f *fit, loss cox.Loss) (hazards []Hazard) {
	z := predictions(f.p, f.run.Image())
	floats.AddConst(-f.run.Solution().Ignored, z)
	if offsets := f.p.Sample.Offsets; offsets != nil {
		floats.Add(z, offsets)
	}
	for _, h := range loss.Tape(f.p.Sample.Weights).Baseline(z) {
		hazards = append(hazards, Hazard{f.s.problem.Survival.name(h.Stratum), slices.Clip(h.Times), slices.Clip(h.LogCumulative)})
	}
	return hazards
}
