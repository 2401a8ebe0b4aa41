package shard

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// A ledger lists the sums that await the next exchange. A Device shares it with
// its selections.
type ledger struct {
	team    compute.Team
	root    compute.Device // the member's own, with all columns
	entries []entry
	packet  []float64
	vector  []float64 // carries a column vector between the device and the team
	digest  [2]float64
	// own is this member's first failure, and failure the team's.
	own, failure error
}

type entry struct {
	sum      *float64
	overRows bool
}

func newLedger(team compute.Team, root compute.Device) *ledger {
	const usual = compute.MaxPending
	return &ledger{team: team, root: root, entries: make([]entry, 0, usual), packet: make([]float64, 0, usual), vector: make([]float64, root.Cols().Len()+1)}
}

func (l *ledger) overRows(sums ...*float64) { l.add(true, sums) }

// overCols has the other members add zero, so that all get member 0's bits.
func (l *ledger) overCols(sums ...*float64) { l.add(false, sums) }

func (l *ledger) add(overRows bool, sums []*float64) {
	for _, sum := range sums {
		if sum != nil {
			l.entries = append(l.entries, entry{sum, overRows})
		}
	}
}

// require completes a number that an operation is about to read. A sum over the
// columns is complete on each member, as far as rounding goes.
func (l *ledger) require(input *float64) {
	if slices.Contains(l.entries, entry{input, true}) {
		l.settle(false)
	}
}

// finishLocally completes this member's own results.
func (l *ledger) finishLocally() {
	if _, err := l.root.Wait(false); l.own == nil {
		l.own = err
	}
}

// settle completes the sums, the vote to halt and the check for a failed member
// in one exchange.
func (l *ledger) settle(halt bool) (halted bool) {
	l.finishLocally()
	packet := append(l.packet[:0], valueIf(halt, 1), valueIf(l.own != nil, 1))
	for _, e := range l.entries {
		packet = append(packet, valueIf(e.overRows || l.team.Rank() == 0, *e.sum))
	}
	l.team.Sum(packet)
	for k, e := range l.entries {
		*e.sum = packet[2+k]
	}
	l.entries, l.packet = l.entries[:0], packet
	if packet[1] > 0 && l.failure == nil {
		l.failure = FirstError(l.team, l.own)
	}
	return packet[0] > 0
}

func valueIf(condition bool, v float64) float64 {
	if condition {
		return v
	}
	return 0
}
