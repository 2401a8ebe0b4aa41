package ascent

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/hugepage"
)

// Near copies may lie on different ranks, which cannot afford an exchange for each step. So
// every rank gets the rows that stood out the most, as guests, and all take the same steps.

// A guest travels as these numbers, and then a column and a value for each entry.
const (
	guestLength = iota
	guestGain
	guestTarget
	guestOffset
	guestWeight
	guestSlope
	guestSquare
	guestSigma
	guestLean
	guestLoss
	guestHead
)

// guestShare is the most of a rank's entries that it sends in a pass, which takes about as
// long as visiting them several times.
const guestShare = 0.1

func (r *Run) guestRoom() int { return int(math.Ceil(guestShare * float64(r.Shape.NNZ))) }

func (r *Run) revisitTogether(due []int32, least float64, budget int) {
	own := r.chooseGuests(due, least)
	if r.guestPacket == nil && len(own) > 0 {
		size := 2*r.guestRoom() + 2*guestHead*len(own) // which later passes seldom outgrow
		r.guestPacket, r.allGuests = hugepage.Make[float64](0, size), hugepage.Make[float64](0, size*r.Team.Size())
	}
	packet := r.guestPacket[:0]
	for _, k := range own {
		i, row := int(due[k]), &r.rows[due[k]]
		packet = append(packet, float64(r.sparse.RowLength(i)), r.gains[k], r.Targets[i], row.offset, row.weight, row.slope, row.square, row.sigma, row.lean, row.loss)
		packet = r.sparse.AppendRow(packet, i)
	}
	r.guestPacket = packet
	// Behind each rank's count of guests comes the budget of all.
	counts := make([]float64, r.Team.Size()+1)
	counts[r.Team.Rank()], counts[r.Team.Size()] = float64(len(own)), float64(budget)
	r.Team.Sum(counts)

	r.allGuests = r.Team.AppendGathered(r.allGuests[:0], packet)
	guests := r.receive(r.allGuests)
	r.repeat(guests, guests.order, least, int(counts[r.Team.Size()]))
	first := 0
	for _, count := range counts[:r.Team.Rank()] {
		first += int(count)
	}
	for place, k := range own {
		r.rows[due[k]] = guests.rows[first+place]
	}
}

// chooseGuests returns places in due.
func (r *Run) chooseGuests(due []int32, least float64) (places []int) {
	if r.sparse == nil {
		return nil
	}
	for k, gain := range r.gains[:len(due)] {
		if gain > least {
			places = append(places, k)
		}
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(r.gains[b], r.gains[a]), a-b) })
	room := r.guestRoom()
	for count, k := range places {
		if room -= r.sparse.RowLength(int(due[k])); room < 0 {
			return places[:count]
		}
	}
	return places
}

// receive gives every rank the same rota.
func (r *Run) receive(packet []float64) *rota {
	r.meetings++
	g := &r.guests
	entries, _ := g.matrix.(guestRows)
	entries, *g = entries[:0], rota{random: rand.New(rand.NewPCG(7, r.meetings)), order: g.order[:0], gains: g.gains[:0], rows: g.rows[:0], rests: g.rests[:0]}
	for len(packet) > 0 {
		head, length := packet[:guestHead], int(packet[guestLength])
		ascent, _ := r.Loss.Ascent(head[guestTarget])
		g.order, g.gains, g.rests = append(g.order, int32(len(entries))), append(g.gains, head[guestGain]), append(g.rests, rest{})
		g.rows = append(g.rows, row{
			Ascent: ascent, offset: head[guestOffset], weight: head[guestWeight], slope: head[guestSlope],
			square: head[guestSquare], sigma: head[guestSigma], lean: head[guestLean], loss: head[guestLoss],
		})
		entries, packet = append(entries, packet[guestHead:][:2*length]), packet[guestHead+2*length:]
	}
	g.matrix, g.shape = entries, compute.Shape{Rows: len(entries)}
	return g
}

// guestRows is a sparse Matrix that reads its rows as they arrived.
type guestRows [][]float64

func (g guestRows) RowLength(i int) int { return len(g[i]) / 2 }

func (g guestRows) DotRow(i int, x []float64, _ []int32) float64 {
	var a, b, c, d float64
	e := g[i]
	for ; len(e) >= 8; e = e[8:] {
		a, b, c, d = a+x[int(e[0])]*e[1], b+x[int(e[2])]*e[3], c+x[int(e[4])]*e[5], d+x[int(e[6])]*e[7]
	}
	for ; len(e) >= 2; e = e[2:] {
		a += x[int(e[0])] * e[1]
	}
	return a + b + (c + d)
}

func (g guestRows) AddRow(dst []float64, factor float64, i int) {
	for e := g[i]; len(e) >= 2; e = e[2:] {
		dst[int(e[0])] += factor * e[1]
	}
}

func (g guestRows) AddDampedRow(dst []float64, factor float64, i int, damping []float64) {
	for e := g[i]; len(e) >= 2; e = e[2:] {
		dst[int(e[0])] += factor * damping[int(e[0])] * e[1]
	}
}
