package job

import (
	"fmt"
	"math"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// survivalColumns makes the predictions those of -type survival.
func (p *predictor) survivalColumns() {
	p.hazards, p.names = modelfile.Hazards{}, nil
	for _, h := range p.model.Baseline {
		p.hazards[h.Stratum] = &modelfile.Hazard{Times: h.Times, LogCumulative: h.LogCumulative}
	}
	for _, time := range p.Times {
		p.names = append(p.names, fmt.Sprint("survival at ", time))
	}
	p.headings = append(p.headings, fmt.Sprintf("the columns are the chances of outlasting the times %v", p.Times))
}

// survival sets a row's chances. They are NaN if the model has not seen its stratum.
func (p *predictor) survival(out []float64, b *ingest.Batch, row int, z float64) error {
	var stratum string
	if b.Strata != nil && b.Strata[row] >= 0 {
		stratum = b.StrataNames[int(b.Strata[row])]
	}
	h, err := p.hazards.Of(stratum)
	if err != nil && b.Strata == nil {
		return fmt.Errorf("%w: give a table with the column that -strata-column named in training, or name one", err)
	}
	for k, time := range p.Times {
		if out[k] = math.NaN(); h != nil {
			out[k] = h.Survival(z, time)
		}
	}
	return nil
}

// livesOf returns a batch's outcomes, or nil if it lacks some that the concordance needs.
func (p *predictor) livesOf(b *ingest.Batch) *survival.Outcomes {
	s, stratified := p.model.Inputs(), len(p.model.Baseline) > 1
	if b.Event == nil || s.Start != nil && b.Start == nil || stratified && b.Strata == nil {
		p.noticeOnce("nothing is scored, as the concordance needs a table with the events (see -event-column), and any start times and strata that training had")
		return nil
	}
	lives := &survival.Outcomes{Stop: b.B, Event: b.Event, Start: b.Start}
	for _, label := range b.Strata {
		if label < 0 {
			label = math.NaN()
		}
		lives.Strata = append(lives.Strata, label)
	}
	return lives
}
