package qp

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// face is the coordinates that are off their kinks and bounds, with the
// Cholesky factor of the Hessian among them.
type face struct {
	factor  placedFactor
	fill    func([]float64, int) // faceRow, made once
	members []member             // in the factor's order
	place   []int32              // by coordinate: among the members, or −1

	stale bool // the last step on the face fell far short

	// By member.
	residue, step, image, row []float64
	leaving                   []int
	breakpoints               []breakpoint
}

type member struct {
	j        int
	diagonal float64 // as it was factored
}

// Forget drops the factor.
func (f *face) Forget() {
	f.factor.Reset()
	f.members, f.stale = f.members[:0], false
}

// Renumber keeps the factor for a matrix in which coordinate j has become
// to[j], or is gone if that is negative.
func (f *face) Renumber(to []int32) {
	f.leaving = f.leaving[:0]
	for k := range f.members {
		m := &f.members[k]
		m.j = int(to[m.j])
		if m.j < 0 {
			f.leaving = append(f.leaving, k)
		}
	}
	f.dropLeaving()
}

// Factored is the order of the factor.
func (f *face) Factored() int { return len(f.members) }

func (f *face) dropLeaving() {
	f.factor.Remove(f.leaving)
	f.members = without(f.members, f.leaving)
}

// without deletes the entries at some increasing positions.
func without[T any](all []T, positions []int) []T {
	kept := all[:0]
	for k, v := range all {
		if len(positions) > 0 && positions[0] == k {
			positions = positions[1:]
		} else {
			kept = append(kept, v)
		}
	}
	return kept
}

func (s *Solver) interior(j int) bool {
	return s.terms[j].Interior(s.y[j]) && (s.h.Groups == nil || j >= s.h.Features || s.groups.norms[s.groups.groupOf[j]] > 0)
}

// survey lists the members that have left the face. It returns the size of the
// face, the flops of updating the factor, and whether a new factor takes fewer.
func (s *Solver) survey() (size, flops float64, anew bool) {
	if s.h.Groups != nil {
		s.groups.measure()
		anew = true // their curvature follows y
	}
	for j := range s.y {
		if s.interior(j) {
			size++
		}
	}
	s.leaving = s.leaving[:0]
	for k, m := range s.members {
		anew = anew || m.diagonal != s.diagonal[m.j]+s.terms[m.j].L2
		if !s.interior(m.j) {
			const rotationFlops = 8 // they run at a quarter of a product's speed
			after := float64(len(s.members) - k)
			s.leaving, flops = append(s.leaving, k), flops+rotationFlops*after*after
		}
	}
	kept, whole := float64(len(s.members)-len(s.leaving)), size*size*size/3
	flops += whole - kept*kept*kept/3
	if anew || flops > whole {
		return size, whole, true
	}
	return size, flops, false
}

// newtonTime estimates the nanoseconds of a Newton step from here.
func (s *Solver) newtonTime() float64 {
	size, flops, _ := s.survey()
	return s.factor.time(size, flops) + size*(size+float64(len(s.y)))*EntryTime(len(s.y))
}

// Factor makes the factor that of the face of the last solution.
func (s *Solver) Factor() {
	size, flops, anew := s.survey()
	s.Spent += s.factor.time(size, flops)
	if anew {
		s.Forget()
	} else {
		s.dropLeaving()
	}
	s.locate()
	for j, place := range s.place {
		if place < 0 && s.interior(j) {
			s.place[j], s.members = int32(len(s.members)), append(s.members, member{j, s.diagonal[j] + s.terms[j].L2})
		}
	}
	s.factor.Grow(len(s.members), s.fill)
}

func (s *Solver) locate() {
	for j := range parallel.Resize(&s.place, len(s.y)) {
		s.place[j] = -1
	}
	for k, m := range s.members {
		s.place[m.j] = int32(k)
	}
}

// faceRow writes a row of the face's Hessian, from its first column on.
func (s *Solver) faceRow(dst []float64, row int) {
	own := s.members[row]
	all := s.q.row(own.j)
	for k, m := range s.members[:len(dst)] {
		dst[k] = all[m.j]
	}
	dst[row] = own.diagonal
	if s.h.Groups != nil && own.j < s.h.Features {
		s.groups.addCurvature(dst, own.j)
	}
}

// Precondition multiplies v by the inverse of the face's Hessian, which leaves
// zeros off the face. It follows Factor.
func (s *Solver) Precondition(dst, v []float64) {
	step := parallel.Resize(&s.step, len(s.members))
	for k, m := range s.members {
		step[k] = v[m.j]
	}
	s.solve(step)
	clear(dst)
	for k, m := range s.members {
		dst[m.j] = step[k]
	}
}

func (s *Solver) solve(v []float64) {
	s.factor.Solve(v)
	s.Spent += float64(len(v)*len(v)) * EntryTime(len(v))
}

// breakpoint is the length at which a member reaches the end of its piece.
type breakpoint struct {
	member      int
	length, end float64
}

// descendFace minimises over the face, or what is left of it. A squared residual below the floor is good enough.
func (s *Solver) descendFace(floor float64) {
	if s.stale {
		s.Forget()
	}
	s.Factor()
	s.residue = s.residue[:0]
	for _, m := range s.members {
		s.residue = append(s.residue, s.descent(m.j))
	}
	before := s.faceResidual()
	s.followFace()
	for j := range s.y {
		s.sync(j)
	}
	// Updates spoil a factor that has dependent columns. Its steps then gain no more than sweeps do.
	const spoilt = 1e-3
	s.stale = s.faceResidual() > max(spoilt*before, floor)
}

func (s *Solver) faceResidual() (square float64) {
	for _, m := range s.members {
		d := s.descent(m.j)
		square += d / m.diagonal * d
	}
	return square
}

// followFace takes Newton steps for the residue, dropping the coordinates that
// reach the ends of their pieces, until one step is whole.
func (s *Solver) followFace() {
	for began := s.Spent; len(s.members) > 0 && s.Spent-began < mostTime; {
		s.step = append(s.step[:0], s.residue...)
		s.solve(s.step)
		s.findBreakpoints()
		s.followProjection()
		if len(s.leaving) == 0 {
			break
		}
		slices.Sort(s.leaving)
		s.Spent += 2 * float64(len(s.members)*len(s.members)) * EntryTime(len(s.members))
		s.residue = without(s.residue, s.leaving)
		s.dropLeaving()
	}
	s.locate()
}

// findBreakpoints lists those before the end of the step, in order.
func (s *Solver) findBreakpoints() {
	s.breakpoints = s.breakpoints[:0]
	for k, m := range s.members {
		low, end := s.terms[m.j].Piece(s.y[m.j], s.step[k])
		if s.step[k] < 0 {
			end = low
		}
		if length := (end - s.y[m.j]) / s.step[k]; length <= 1 && s.step[k] != 0 {
			s.breakpoints = append(s.breakpoints, breakpoint{k, length, end})
		}
	}
	slices.SortFunc(s.breakpoints, func(a, b breakpoint) int {
		if a.length != b.length {
			return cmp.Compare(a.length, b.length)
		}
		return a.member - b.member
	})
}

// followProjection goes along the step's projection onto the pieces for as long
// as that descends, and lists the members that it leaves at their ends.
func (s *Solver) followProjection() {
	s.leaving, s.image = s.leaving[:0], append(s.image[:0], s.residue...)
	at, stop := 0.0, 1.0
	for _, b := range s.breakpoints {
		if b.length > stop {
			break
		}
		simd.Combine(s.residue, 1, s.residue, at-b.length, s.image)
		j, pinned := s.members[b.member].j, s.step[b.member]
		s.y[j], s.step[b.member], s.leaving, at = b.end, 0, append(s.leaving, b.member), b.length
		s.faceRow(parallel.Resize(&s.row, len(s.members)), b.member)
		simd.Combine(s.image, 1, s.image, -pinned, s.row)
		stop = at
		if simd.Dot(s.step, s.image) > 0 {
			stop = min(1, at+max(0, simd.Dot(s.step, s.residue)/simd.Dot(s.step, s.image)))
		}
	}
	simd.Combine(s.residue, 1, s.residue, at-stop, s.image)
	for k, m := range s.members {
		if d := s.step[k]; d != 0 {
			low, high := s.terms[m.j].Piece(s.y[m.j], d)
			s.y[m.j] = max(low, min(high, s.y[m.j]+stop*d))
		}
	}
}
