package drive

import (
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
)

// usualGradientSteps is fewer than nearly any solve takes.
const usualGradientSteps = 100

// compression is what a Fit knows of its stand-in, under one penalty.
type compression struct {
	// compressed is the same fit on a row for each column, without its intercept.
	compressed          *Fit
	compressedIntercept float64
	compressionTried    bool
}

// compress gives gradient steps on a tall least-squares problem a square one with
// the same fit, where that pays. It is tried once for each penalty.
func (f *Fit) compress() {
	p := f.p
	if f.compressionTried || f.plan.Host == nil || !p.SuitsNormalEquations() {
		return
	}
	f.compressionTried = true
	rows, costs := p.Dev.Shape().Rows, p.Dev.Costs()
	order := float64(p.Cols)
	if float64(p.Dev.Shape().NNZ) < 4*order*order || f.normalEquationsTime() > usualGradientSteps*costs.Iteration {
		return
	}
	e := p.NormalEquations(certificate.SumError(rows))
	if e == nil {
		return
	}
	small, err := p.Compressed(e, f.plan.Host)
	if err != nil {
		return
	}
	plan := *f.plan
	plan.Tol, plan.Host, plan.Observe = plan.Tol/2, nil, nil
	f.compressed, f.compressedIntercept = New(small, plan), e.Intercept
	if f.compressed.Start(withoutIntercept(p.FullPenalty()), Warm{X: p.Read(f.best.X)[:p.Cols]}) != nil {
		f.dropCompression()
		f.compressionTried = true
	}
}

func withoutIntercept(h *objective.Penalty) *objective.Penalty {
	own := *h
	for _, part := range []*[]float64{&own.L1, &own.L2, &own.Lower, &own.Upper} {
		*part = (*part)[:min(len(*part), h.Features)]
	}
	return &own
}

// solveCompressed adopts the square problem's answer, and reports whether the
// rows confirm it.
func (f *Fit) solveCompressed() bool {
	if f.compress(); f.compressed == nil {
		return false
	}
	p, small := f.p, f.compressed
	small.SetStrength(p.Strength())
	small.Solve()
	x := small.Solution().Dense()
	if p.Intercept {
		x = append(x, f.compressedIntercept)
	}
	f.sets.discard()
	p.Dev.Cols().Write(f.best.X, x)
	f.best.Fresh, f.holds = false, gradient
	p.Revalue(&f.best, f.latest.U)
	f.cert.Complete(&f.latest)
	f.cert.Offer(f.latest)
	f.cert.Conclude(f.latest.U)
	f.Report()
	return f.cert.Residual() <= f.plan.Tol && !f.cert.Blurred() || p.Work.Exhausted()
}

func (f *Fit) dropCompression() {
	if small := f.compressed; small != nil {
		small.Free()
		small.p.Sample.Free()
		f.p.Work.Fail(small.p.Close())
	}
	f.compression = compression{}
}
