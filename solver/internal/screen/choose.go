package screen

import (
	"container/heap"
	"maps"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/stream"
)

// A candidate is a column that is being kept. Its rank is infinite if it is always needed, above 1 if it is
// used or would enter, the more so the sooner, and otherwise the most of its threshold that it takes up.
type candidate struct {
	column          int32
	rank, footprint float64
	// enters is the first point at which it would, and pull the l1 at which it seems about to.
	enters int
	pull   float64
	pieces stream.Column
	// leads counts the lanes in which it has the largest pull so far, in the first pass. It is needed while it has any.
	leads, place int
}

func (c *candidate) standing() float64 {
	if c.leads > 0 {
		return inf
	}
	return c.rank
}

// candidates is a heap with the lowest rank on top.
type candidates []*candidate

func (c candidates) Len() int           { return len(c) }
func (c candidates) Less(a, b int) bool { return c[a].standing() < c[b].standing() }

func (c candidates) Swap(a, b int) {
	c[a], c[b] = c[b], c[a]
	c[a].place, c[b].place = a, b
}

func (c *candidates) Push(x any) {
	x.(*candidate).place, *c = len(*c), append(*c, x.(*candidate))
}

func (c *candidates) Pop() any {
	last := (*c)[len(*c)-1]
	(*c)[len(*c)-1], *c = nil, (*c)[:len(*c)-1]
	return last
}

// chooser judges the columns as a pass brings them, and keeps the best that fit.
type chooser struct {
	*Screen
	best         candidates
	room, filled float64
	expansion    float64
	// floor is the highest rank that has had to go.
	floor float64

	points int
	// entering counts the columns that first would at each point.
	entering []int
	// records is, in the first pass, each lane's largest pull so far, and holders has their columns.
	records   []float64
	holders   []*candidate
	beaten    []int // the lanes whose records the last column has taken
	measuring []int // samples
	passed    int   // of the old Columns
	nextPull  float64
}

func newChooser(s *Screen) *chooser {
	// Each point takes a product or two with all that is kept, so that is a small part of the file, or a few times the support.
	// A pass over memory costs less than one over a file, and is less worth avoiding.
	const least, fileShare, memoryShare, beyondSupport = 4 << 20, 0.05, 0.02, 4
	c := &chooser{Screen: s, expansion: 1, floor: -1, measuring: slices.Sorted(maps.Keys(s.shares))}
	shape := s.Matrix.Shape()
	if s.Expands {
		whole, _ := stream.Whole(s.Matrix).ExpandedBytes()
		c.expansion += whole / float64(shape.Bytes+1)
	}
	var support float64
	for k, footprint := range s.footprints {
		if _, used := s.support[s.Columns[k]]; used {
			support += footprint
		}
	}
	share := fileShare
	if shape.Resident {
		share = memoryShare
	}
	wanted := max(least, c.expansion*share*float64(shape.Bytes), beyondSupport*support) * math.Pow(2, float64(s.idle))
	c.room = min(s.Room*float64(s.Team.Size()), wanted)
	for _, l := range s.lanes {
		c.points = max(c.points, l.point+1)
	}
	c.entering = make([]int, c.points+1)
	if s.leaders == nil {
		s.leaders, c.records, c.holders = map[int32]bool{}, make([]float64, len(s.lanes)), make([]*candidate, len(s.lanes))
	}
	return c
}

// weights puts the shares of the samples that are to be measured side by side.
func (c *chooser) weights() (all []float64) {
	rows, cols := c.Matrix.Dims()
	width := stream.Padded(len(c.measuring))
	all = make([]float64, rows*width)
	for k, sample := range c.measuring {
		for i, share := range c.shares[sample] {
			all[i*width+k] = share
		}
		c.deviations = append(c.deviations, make([][]float32, max(0, sample+1-len(c.deviations)))...)
		c.deviations[sample] = make([]float32, cols)
	}
	c.shares = nil
	return all
}

// deviation is a little less than a column's. Where its moments cancel, a column of whole numbers is
// constant, and then has 1 as in any solve. Any other gets 0, so it is kept and measured with care.
func deviation(first, second float64, whole bool) float32 {
	const cancelled, roundedDown = 1e-12, 1 - 1e-7
	variance := second - first*first - cancelled*second
	switch {
	case variance > 0:
		return float32(min(math.MaxFloat32, roundedDown*math.Sqrt(variance)))
	case whole:
		return 1
	}
	return 0
}

// judge returns a column as a candidate.
func (c *chooser) judge(j int, sums stream.Sums) candidate {
	t, own := c.Terms(j), candidate{column: int32(j), enters: c.points}
	own.footprint = c.expansion*sums.Footprint + c.ColumnBytes*float64(c.Team.Size())
	wasKept := c.passed < len(c.footprints) && int(c.Columns[c.passed]) == j // a stand-in has no footprint
	if wasKept {
		c.passed++
	}
	first, used := c.support[own.column]
	for k := 0; t.heldAtZero() && k < len(c.lanes); k++ {
		l, g, push, weight := &c.lanes[k], sums.Products[k], 0.0, t.Weight
		if t.Upper > 0 {
			push = max(push, sums.Errors[k]-g)
		}
		if t.Lower < 0 {
			push = max(push, sums.Errors[k]+g)
		}
		if c.Standardize {
			weight *= float64(c.deviations[l.sample][j])
		}
		if push == 0 {
			continue
		}
		pull := push / weight
		switch own.rank = max(own.rank, pull/l.l1); {
		case c.records != nil && pull > c.records[k] && pull < inf:
			c.records[k], c.beaten, own.leads = pull, append(c.beaten, k), own.leads+1
		case c.records == nil && !wasKept && !(push <= l.l1*weight):
			own.enters = min(own.enters, l.point)
		}
		if l.point == c.points-1 {
			own.pull = max(own.pull, pull)
		}
	}
	switch c.entering[own.enters]++; {
	case !t.heldAtZero() || c.leaders[own.column] || used && c.records != nil:
		own.rank = inf
	case used:
		own.rank = c.rankAt(first)
	case c.records == nil && own.rank > 1:
		own.rank = c.rankAt(own.enters) - 0.5 - 0.5/own.rank
	}
	return own
}

// rankAt is that of the columns that a point is the first to use. Those that would enter there come just below.
func (c *chooser) rankAt(point int) float64 { return 2 + float64(c.points-point) }

func (c *chooser) consider(j int, sums stream.Sums) *stream.Column {
	for k, sample := range c.measuring {
		c.deviations[sample][j] = deviation(sums.First[k], sums.Second[k], sums.Whole)
	}
	own := c.judge(j, sums)
	if !(own.standing() > max(c.floor, 0)) {
		c.nextPull = max(c.nextPull, own.pull)
		return nil
	}
	kept := new(own)
	heap.Push(&c.best, kept)
	for _, k := range c.beaten {
		if last := c.holders[k]; last != nil && c.floor < inf {
			last.leads--
			heap.Fix(&c.best, last.place)
		}
		c.holders[k] = kept
	}
	c.beaten = c.beaten[:0]
	// The columns that are needed may take all the room that there is.
	for c.filled += own.footprint; c.filled > c.room && (c.best[0].standing() < inf || c.filled > c.Room*float64(c.Team.Size())); {
		last := heap.Pop(&c.best).(*candidate)
		c.filled, c.floor, c.nextPull = c.filled-last.footprint, max(c.floor, last.standing()), max(c.nextPull, last.pull)
		if len(c.best) == 0 {
			break
		}
	}
	if own.standing() <= c.floor {
		return nil
	}
	return &kept.pieces
}

func (c *chooser) verdict() Verdict {
	v := Verdict{Points: c.points, first: c.records != nil, kept: len(c.best), Outgrown: c.floor == inf}
	for v.Proved < c.points && c.entering[v.Proved] == 0 {
		v.Proved++
	}
	if v.Proved < c.points {
		v.Entering = c.entering[v.Proved]
		added := slices.ContainsFunc(c.best, func(own *candidate) bool { return own.enters == v.Proved })
		v.Outgrown = v.Outgrown || (!added || c.floor >= c.rankAt(v.Proved)) && c.room >= c.Room*float64(c.Team.Size())
	}
	return v
}

// install makes the best columns the kept ones. One that ties with the floor may have come without its entries.
func (c *chooser) install() {
	rows, _ := c.Matrix.Dims()
	best := slices.DeleteFunc(c.best, func(own *candidate) bool { return own.standing() <= c.floor })
	slices.SortFunc(best, func(a, b *candidate) int { return int(a.column - b.column) })
	columns := make([]stream.Column, len(best))
	c.Columns, c.footprints, c.horizon = make([]int32, len(best)), make([]float64, len(best)), c.nextPull
	for k, own := range best {
		c.Columns[k], c.footprints[k], columns[k] = own.column, own.footprint, own.pieces
		own.pieces = nil // so that they are freed as they are merged
		if own.leads > 0 {
			c.leaders[own.column] = true
		}
	}
	if len(best) == 0 { // no column pulls at all
		c.Columns, c.footprints, columns = []int32{0}, nil, make([]stream.Column, 1)
	}
	c.Kept = stream.Join(rows, columns)
	c.Kept.Meter = c.Matrix.Meter
}
