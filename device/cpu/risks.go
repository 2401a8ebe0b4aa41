package cpu

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/survival"
)

type risks struct {
	rows        *space[compute.Rows]
	kept, trial *survival.Risks
}

func (f *family) NewRisks(tape *survival.Tape) compute.Risks {
	kept := survival.NewRisks(tape, f.rows.sweeper.pool)
	return &risks{&f.rows, kept, kept.Twin()}
}

func (r *risks) Expect(expected, z compute.Rows, sum *float64) {
	*sum = r.trial.Expect(r.rows.at(expected), r.rows.at(z))
}

func (r *risks) Keep() { r.kept, r.trial = r.trial, r.kept }

func (r *risks) Average(dst, v compute.Rows) { r.kept.Average(r.rows.at(dst), r.rows.at(v)) }

func (r *risks) Free() { *r = risks{} }
