package drive

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/leastnorm"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// A tolerance of onlyByLuck or less is met or missed by rounding. After such a one, or any
// that was missed, a point is shortened within a relative gap of nearRounding.
const onlyByLuck, nearRounding = 1e-15, 1e-10

// Shorten replaces an optimal point of a problem with no penalty by the shortest with the same
// predictions. It keeps the point that it has if the other's own value is not optimal. With partly
// set, it does the same for the columns that a penalty leaves free, which costs a path its reductions.
func (f *Fit) Shorten(partly bool) leastnorm.Finding {
	p, enough := f.p, f.plan.Tol
	if enough <= onlyByLuck || f.cert.Residual() > enough && !p.Work.Halted() {
		enough = max(enough, nearRounding)
	}
	if !p.Has(secondOrder|role.NoBudget|role.Uncoupled) || f.cert.Residual() > enough || f.cert.Separates() {
		return leastnorm.Unique
	}
	var free []int32
	if p.H.Kinked() || p.H.L2 != nil {
		if partly && !f.cert.Confined() {
			free = freeFeatures(p)
		}
		if free == nil {
			return leastnorm.Unique
		}
	}
	f.normal.leave()
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	shortest, found := scratch.NewPoint(), scratch.NewPoint()
	var finding leastnorm.Finding
	if free == nil {
		finding = leastnorm.Shorten(p, shortest.X, f.best.X, f.cert.Gram(), f.latest.U)
	} else {
		finding = shortenSome(p, shortest.X, f.best.X, free)
	}
	if finding != leastnorm.Shortened {
		return finding
	}
	p.Revalue(&shortest, 0)
	p.Wait()
	p.Assign(&found, &f.best)
	p.Assign(&f.best, &shortest)
	if !(f.cert.Residual() <= enough) {
		p.Assign(&f.best, &found)
		return leastnorm.Many
	}
	f.reset(f)
	f.latest.forget()
	return finding
}

// freeFeatures lists those that h neither penalises nor bounds.
func freeFeatures(p *problem.Problem) (features []int32) {
	groupWeights := p.H.Groups.WeightsByFeature()
	for j := range p.H.Features {
		if t := p.H.Term(j); t.L1+t.L2+vec.Entry(groupWeights, j, 0) == 0 && t.Lower == -inf && t.Upper == inf {
			features = append(features, int32(j))
		}
	}
	return features
}

func shortenSome(p *problem.Problem, dst, x compute.Cols, features []int32) leastnorm.Finding {
	sub := p.Restrict(features)
	defer sub.Free()
	scratch := problem.NewArena(sub.Dev)
	defer scratch.Free()
	from, to := scratch.NewCols(), scratch.NewCols()
	sub.Dev.Gather(from, x)
	finding := leastnorm.Shorten(sub, to, from, nil, 0)
	if finding == leastnorm.Shortened {
		sub.Dev.Cols().Combine(to, 1, to, -1, from)
		sub.Dev.Scatter(dst, to)
		p.Dev.Cols().Combine(dst, 1, dst, 1, x)
	}
	return finding
}
