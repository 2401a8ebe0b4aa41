package solver

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/solver/internal/dispersion"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

func countsOf(s *problem.Sample, d *problem.Data) dispersion.Counts {
	return dispersion.Counts{B: s.Values, Weights: s.Weights, Team: d.Team}
}

// settleTheta alternates between the best θ for the coefficients and the best coefficients for θ. The two
// are nearly orthogonal, so each round gains digits. It always ends on a solve, so the certificate is that of the last θ.
func settleTheta(f *fit) {
	const mostRounds, beyondTol, lastDigits = 50, 0.01, 1e-10
	sample := f.p.Sample
	for range mostRounds {
		z := predictions(f.p, f.run.Image())
		if sample.Offsets != nil {
			floats.Add(z, sample.Offsets)
		}
		theta := []float64{countsOf(sample, f.p.Data).Estimate(z, sample.Fit.Loss.Param)}
		f.p.Agree(theta)
		// A change in θ moves the objective by about its square.
		f.unsettled = math.Abs(math.Log(theta[0]/sample.Fit.Loss.Param)) > max(lastDigits, beyondTol*math.Sqrt(f.s.options.Tol))
		if !f.unsettled || f.p.Work.Exhausted() {
			return
		}
		sample.Fit.Loss.Param = theta[0]
		drive.Refit(f.run)
		f.run.Solve()
	}
}

func thetaNotes(f *fit) []string {
	if !f.s.problem.Loss.estimatesTheta() {
		return nil
	}
	notes := []string{"Theta was estimated by maximum likelihood. The certificate is for the coefficients at that theta, and does not cover theta itself."}
	switch theta := f.p.Sample.Fit.Loss.Param; {
	case f.unsettled:
		notes = append(notes, fmt.Sprintf("The estimate of theta had not settled at %.6g.", theta))
	case theta == dispersion.Most:
		notes = append(notes, "The counts vary no more than Poisson's would, so theta has no finite estimate and was left at its limit: use the poisson loss.")
	}
	return notes
}
