package survival

import (
	"math"
	"math/bits"
)

// Tape lays the risk sets out so that each is the sum of a few running sums, with no subtraction. The
// usual difference between those who have entered and those who have left loses every digit once a large risk has left.
//
// The tape is made of chains. A chain lists rows so that its running sum, read at a tap, covers those of them that are
// at risk at one time. Without start times each stratum is one chain. A row that enters late is cut in two at the
// roundest place within its interval, and the pieces that share a cut make a chain on either side of it.
type Tape struct {
	// Each entry has a row and its weight, which is 0 if it only holds a tap. Joined is 0 where a chain begins, and else 1.
	Row            []int32
	Weight, Joined []float64

	// Taps lists entries. For group g, those from Ends[2g] to Ends[2g+1] add up to the risk set, and those
	// from there to Ends[2g+2] to the risk set without its events.
	Taps, Ends []int32
	Groups     []Group

	// Events has each row's share of the total weight if it ends in an event, and else 0.
	Events []float64
	// Constant makes up for the weights' having been scaled to at most 1. Floor is the infimum of the loss.
	Constant, Floor float64
	// Total is the weight of all rows.
	Total float64

	timeline *Timeline
	timeOf   []int32 // of each group
	unit     float64 // of Weight
}

// Group is Count terms Share·log(φ·with + (1 − φ)·without) of one time, where φ starts at First and falls by Step.
// All are float64 for a card's sake.
type Group struct{ Share, Count, First, Step float64 }

// mostTerms keeps many ties from being left to one thread of a card.
const mostTerms = 32

// slots are the sums that the groups need, in the order of time.
type slots struct {
	// For each time: its first slot, and the end of those that hold its own events.
	first, withEvents []int32
	// side is 2g for a group's risk set, and 2g + 1 for that without its events.
	side []int32
}

// Tape returns that of the rows with positive weights. Nil weights are all 1.
func (t *Timeline) Tape(weights []float64) *Tape {
	tape := &Tape{timeline: t, Events: make([]float64, len(t.Stop))}
	counts, shares := make([]int32, len(t.times)), make([]float64, len(t.times))
	for i := range t.Stop {
		tape.Total, tape.unit = tape.Total+weightOf(weights, i), max(tape.unit, weightOf(weights, i))
	}
	for i, time := range t.leaves {
		if w := weightOf(weights, i); w > 0 && t.Dies(i) {
			tape.Events[i] = w / tape.Total
			counts[time], shares[time] = counts[time]+1, shares[time]+tape.Events[i]
		}
	}
	tape.chain(weights, tape.group(counts, shares))
	return tape
}

// group takes the number and the share of each time's events.
func (tape *Tape) group(counts []int32, shares []float64) *slots {
	s := &slots{first: make([]int32, len(counts)+1), withEvents: make([]int32, len(counts)), side: make([]int32, 0, len(counts))}
	tape.Groups, tape.timeOf = make([]Group, 0, len(counts)), make([]int32, 0, len(counts))
	var events, lastShare, lastLog float64
	for time, count := range counts {
		before, share, tied := len(tape.Groups), shares[time], float64(count)
		stepwise := count > 1 && !tape.timeline.Breslow
		if count > 0 && !stepwise {
			tape.Groups = append(tape.Groups, Group{share, 1, 1, 0})
		}
		for done := 0.0; stepwise && done < tied; done += mostTerms {
			tape.Groups = append(tape.Groups, Group{share / tied, min(mostTerms, tied-done), (tied - done) / tied, 1 / tied})
		}
		for g := before; g < len(tape.Groups); g++ {
			s.side, tape.timeOf = append(s.side, int32(2*g)), append(tape.timeOf, int32(time))
		}
		s.withEvents[time] = int32(len(s.side))
		for g := before; stepwise && g < len(tape.Groups); g++ {
			s.side = append(s.side, int32(2*g+1))
		}
		s.first[time+1] = int32(len(s.side))

		// The loss is least where each time's events have equal risks, which dwarf those of all who outlast them.
		if count > 0 && share != lastShare {
			lastShare, lastLog = share, math.Log(share*tape.Total)
		}
		events, tape.Floor = events+share, tape.Floor+share*lastLog
		if stepwise {
			factorial, _ := math.Lgamma(tied + 1)
			tape.Floor += share * (factorial/tied - math.Log(tied))
		}
	}
	tape.Constant = events * math.Log(tape.unit)
	return s
}

// A piece is the slots of a row on one side of a cut. Chain 2c goes on from slot c, and chain 2c + 1 ends before it.
type piece struct{ row, chain, length int32 }

func (tape *Tape) pieces(weights []float64, s *slots) []piece {
	t := tape.timeline
	pieces := make([]piece, 0, len(t.Stop))
	for i, time := range t.leaves {
		from, to := s.first[t.enters[i]], s.first[time+1]
		if t.Dies(i) {
			to = s.withEvents[time]
		}
		if from >= to || !(weightOf(weights, i) > 0) {
			continue
		}
		cut := from
		if to-from > 1 && from != s.first[t.firstOf[t.stratum[i]]] {
			level := bits.Len32(uint32(from^(to-1))) - 1
			cut = (to - 1) >> level << level
			pieces = append(pieces, piece{int32(i), 2*cut + 1, cut - from})
		}
		pieces = append(pieces, piece{int32(i), 2 * cut, to - cut})
	}
	return pieces
}

// chain writes the entries. A chain has a cell for each of its slots, the furthest from the cut first, and
// each piece goes in the cell of its own furthest slot.
func (tape *Tape) chain(weights []float64, s *slots) {
	pieces := tape.pieces(weights, s)
	cellsBefore := make([]int32, 2*len(s.side)+1)
	for _, p := range pieces {
		cellsBefore[p.chain+1] = max(cellsBefore[p.chain+1], p.length)
	}
	accumulate(cellsBefore)
	cells := cellsBefore[len(cellsBefore)-1]
	next := make([]int32, cells+1)
	for _, p := range pieces {
		next[cellsBefore[p.chain+1]-p.length+1]++
	}
	for cell := range cells {
		next[cell+1] = next[cell] + max(1, next[cell+1])
	}
	tape.Row, tape.Weight, tape.Joined = make([]int32, next[cells]), make([]float64, next[cells]), make([]float64, next[cells])
	for e := range tape.Joined {
		tape.Joined[e] = 1
	}
	tape.tap(s, cellsBefore, next)
	for _, p := range pieces {
		e := &next[cellsBefore[p.chain+1]-p.length]
		tape.Row[*e], tape.Weight[*e] = p.row, weightOf(weights, int(p.row))/tape.unit
		*e++
	}
	for e := 1; e < len(tape.Row); e++ {
		if tape.Weight[e] == 0 && tape.Joined[e] == 1 { // so that it cannot raise the chain's scale
			tape.Row[e] = tape.Row[e-1]
		}
	}
}

// tap gives each cell's last entry to its slot, and marks the chains' beginnings.
func (tape *Tape) tap(s *slots, cellsBefore, entriesBefore []int32) {
	eachCell := func(visit func(cell, side int32)) {
		for chain := range int32(len(cellsBefore) - 1) {
			for cell, end := cellsBefore[chain], cellsBefore[chain+1]; cell < end; cell++ {
				slot := chain/2 + (end - cell) - 1
				if chain%2 == 1 {
					slot = chain/2 - (end - cell)
				}
				visit(cell, s.side[slot])
			}
		}
	}
	ends := make([]int32, 2*len(tape.Groups)+2)
	eachCell(func(_, side int32) { ends[side+2]++ })
	accumulate(ends)
	tape.Taps = make([]int32, len(entriesBefore)-1)
	eachCell(func(cell, side int32) {
		tape.Taps[ends[side+1]] = entriesBefore[cell+1] - 1
		ends[side+1]++
	})
	tape.Ends = ends[:len(ends)-1]
	for _, cell := range cellsBefore {
		if int(cell) < len(tape.Taps) {
			tape.Joined[entriesBefore[cell]] = 0
		}
	}
}

// Places returns two entries for each row, with −1 for those that it lacks.
func (tape *Tape) Places() []int32 {
	places := make([]int32, 2*len(tape.Events))
	for k := range places {
		places[k] = -1
	}
	for e, row := range tape.Row {
		if tape.Weight[e] > 0 {
			places[2*row], places[2*row+1] = int32(e), places[2*row]
		}
	}
	return places
}
