package modelfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/link"
)

// Hazard is a solver.Hazard in the file.
type Hazard struct {
	Stratum       string  `json:"stratum"`
	Times         numbers `json:"times"`
	LogCumulative numbers `json:"log_cumulative"`
}

// Survival is the chance that a row with the value z outlasts a time.
func (h *Hazard) Survival(z, time float64) float64 {
	passed, _ := slices.BinarySearch(h.Times, math.Nextafter(time, math.Inf(1)))
	switch {
	case math.IsNaN(time):
		return time
	case passed == 0:
		return 1
	}
	return math.Exp(-math.Exp(z + h.LogCumulative[passed-1]))
}

// Hazards looks a model's up by their strata.
type Hazards map[string]*Hazard

// Hazards refuses a model that has none.
func (m *File) Hazards() (Hazards, error) {
	if m.Baseline == nil {
		return nil, fmt.Errorf("only a cox model with its baseline hazard gives survival, and this model of the %s loss has none", m.Loss)
	}
	all := make(Hazards, len(m.Baseline))
	for k := range m.Baseline {
		all[m.Baseline[k].Stratum] = &m.Baseline[k]
	}
	return all, nil
}

// Of takes any name for a model without strata.
func (all Hazards) Of(stratum string) (*Hazard, error) {
	if h, found := all[stratum]; found {
		return h, nil
	}
	if h, found := all[""]; found && len(all) == 1 {
		return h, nil
	}
	if stratum == "" {
		return nil, errors.New("the model has strata, so survival needs each row's")
	}
	return nil, fmt.Errorf("the model has no stratum %.40q", stratum)
}

func (m *File) checkBaseline() error {
	if m.Baseline != nil && !link.IsSurvival(m.Loss) {
		return fmt.Errorf("the %s loss cannot have a baseline hazard", m.Loss)
	}
	seen := map[string]bool{}
	for _, h := range m.Baseline {
		if len(h.Times) != len(h.LogCumulative) || !finite(h.Times...) || !finite(h.LogCumulative...) || !increasing(h.Times) || !slices.IsSorted(h.LogCumulative) {
			return fmt.Errorf("the baseline hazard of the stratum %.40q does not rise through finite times", h.Stratum)
		}
		if seen[h.Stratum] {
			return fmt.Errorf("the stratum %.40q has two baseline hazards", h.Stratum)
		}
		seen[h.Stratum] = true
	}
	return nil
}
