package acg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// lowRank is the metric D + U·Uᵀ, where U holds the directions in which the Hessian
// is far above the diagonal D. In that norm, L is that of the other directions.
// The zero value has no U.
type lowRank struct {
	p        *problem.Problem
	arena    *problem.Arena
	diagonal compute.Cols
	// u is the first of the columns, which are kept from one fit to the next.
	u, columns []compute.Cols
	work       compute.Cols
	*tilt
}

// Each column of U takes a product with the Hessian, and a few are needed to see what is left.
const fewestProducts, mostRank = 4, compute.MaxRank

// suitsLowRank leaves out the smoothed rows of a Coupling, whose Hessian changes too fast.
func suitsLowRank(p *problem.Problem, fit *compute.Fit) bool {
	return p.Has(role.Scaling|role.Terms) && (fit.Sigma == 0 || p.Has(role.Uncoupled)) && p.H.Budget == objective.NoBudget
}

// sampleShare is that of the rows which show the leading directions well enough.
func sampleShare(p *problem.Problem) float64 {
	const entriesPerColumn = 3000 // give each direction to a few percent
	if share := entriesPerColumn * float64(p.Dev.Cols().Len()) / float64(p.Dev.Shape().NNZ); share < 0.5 && p.Outputs == 1 && !p.WideRidge() {
		return share
	}
	return 1
}

// iterationTime is in nanoseconds, for a U with so many columns.
func iterationTime(p *problem.Problem, rank int) float64 {
	const calls, waits = 6, 2 // that a prox step adds
	const solve = 4           // nanoseconds for each entry of its small system
	c, k := p.Dev.Costs(), float64(rank)
	if rank == 0 {
		return c.Iteration
	}
	// Latencies outweigh an iteration only on a problem that any route solves at once. They
	// are capped, so that every device keeps a U that about halves the iterations.
	const mostLatency = 0.7 // iterations
	return c.Iteration + min(calls*c.Call+waits*c.Wait, mostLatency*c.Iteration) + solve*k*k + vectorTime(p, rank)
}

// vectorTime is the part of that which grows with the columns.
func vectorTime(p *problem.Problem, rank int) float64 {
	// A step reads each column's vectors and each entry of U so many more times, which are twice as dear beyond the cache.
	const columnReads, entryReads, cacheEntries = 14, 1.5, 1 << 17
	n, k := float64(p.Dev.Cols().Len()), float64(rank)
	reads := entryReads * k
	if n*k > cacheEntries {
		reads *= 2
	}
	return (columnReads + reads) * n * p.Dev.Costs().Entry
}

// affordableRank lets U's further columns add half to an iteration. That bounds its memory too.
func affordableRank(p *problem.Problem) (rank int) {
	const dearest = 1.5
	for rank < min(mostRank, p.Dev.Cols().Len()/2) && iterationTime(p, rank+1) < dearest*iterationTime(p, 1) {
		rank++
	}
	return rank
}

func (m *lowRank) init(p *problem.Problem, arena *problem.Arena) {
	*m = lowRank{p: p, arena: arena, work: arena.NewCols(), tilt: new(tilt)}
}

func (m *lowRank) rank() int { return len(m.u) }

// fit takes U from so many products with the Device's Hessian, and returns the L that is left.
func (m *lowRank) fit(diagonal compute.Cols, products int) (L float64) {
	m.diagonal = diagonal
	rank, L := m.worthKeeping(m.factorise(products))
	m.u, m.factored = m.u[:rank], false
	// With twice its due, U leaves L free to fall as the support shrinks.
	for _, u := range m.u {
		m.p.Dev.Cols().Combine(u, math.Sqrt(2)/math.Sqrt(L), u, 0, 0)
	}
	return L
}

// worthKeeping finds the rank of the shortest solve, whose iterations grow with √L. Near ties go
// to the higher rank, whose gain the sizes understate, but no rank at all has to be clearly beaten.
func (m *lowRank) worthKeeping(sizes []float64) (rank int, L float64) {
	const tie = 1.1 // is about the error of these times
	if len(sizes) < 2 {
		return 0, 0
	}
	least := math.Sqrt(slices.Max(sizes)) * iterationTime(m.p, 0) / tie
	for k := 1; k <= len(sizes); k++ {
		left := slices.Max(sizes[min(k, len(sizes)-2):]) // one size alone may be far too low
		if time := math.Sqrt(left) * iterationTime(m.p, k); left > 0 && (time < least || rank > 0 && time < tie*least) {
			rank, L, least = k, left, min(least, time)
		}
	}
	return rank, L
}

// factorise makes U·Uᵀ the Nyström approximation of the Hessian H on a Krylov space: each
// column is a step of the power method on H − U·Uᵀ. It returns their squares over D, which
// are lower bounds on the norm of what was left before each.
func (m *lowRank) factorise(products int) (sizes []float64) {
	const exhausted = 1e-8 // is the share of the curvature below which what is left is mostly rounding
	dev, cols, v := m.p.Dev, m.p.Dev.Cols(), m.work
	m.randomDirection(v)
	for m.u = m.columns[:0]; len(m.u) < products; {
		k := len(m.u)
		if k == len(m.columns) {
			m.columns = append(m.columns, m.arena.NewCols())
		}
		u, dots := m.columns[k], m.a[:k+1]
		dev.MulHessian(u, v)
		dev.Dots(dots, m.columns[:k+1], v, 0)
		m.p.Wait()
		whole, earlier := dots[k], dots[:k]
		bend := whole - floats.Dot(earlier, earlier)
		if !(bend > exhausted*whole && bend < inf) {
			break
		}
		if k > 0 {
			floats.Scale(-1, earlier)
			dev.AddColumns(u, u, m.u, earlier)
		}
		cols.Combine(u, 1/math.Sqrt(bend), u, 0, 0)
		if m.diagonal == 0 {
			cols.Combine(v, 1, u, 0, 0)
		} else {
			cols.Over(v, u, m.diagonal)
		}
		cols.Dot(u, v, &m.d[k])
		m.u = m.columns[:k+1]
	}
	m.p.Wait()
	return m.d[:len(m.u)]
}

// randomDirection has one sign, as the leading direction often does.
func (m *lowRank) randomDirection(v compute.Cols) {
	dev, cols := m.p.Dev, m.p.Dev.Cols()
	cols.Randomize(v)
	if m.diagonal == 0 {
		return
	}
	if len(m.columns) == 0 {
		m.columns = append(m.columns, m.arena.NewCols())
	}
	spare := m.columns[0]
	cols.Fill(spare, 1)
	cols.Combine(v, 1, v, 0.5, spare)
	dev.Deviations(spare, m.diagonal, 0)
	cols.Over(v, v, spare)
}
