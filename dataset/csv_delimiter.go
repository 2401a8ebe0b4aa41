package dataset

import (
	"bytes"
	"slices"

	"github.com/gpusolve/gpusolve/internal/spelling"
)

const space = delimiter(' ')

func chooseDelimiter(records []record, known *knownNames) delimiter {
	if name, _, more := delimiters[0].cut(records[0].text); !more && known.isOnlyFeature(name) {
		return delimiters[0] // one column, whose cells may hold anything
	}
	best := mostEven(records, mostNumbers(records))
	// Rows of uneven length can mislead those counts, and a name that was asked for cannot.
	for _, d := range slices.Concat([]delimiter{best}, delimiters) {
		if (d == best || d.agreement(records[len(records)-1:]) > 0) && slices.ContainsFunc(records[:min(len(records), 10)], func(r record) bool { return known.askedWordIn(r, d) }) {
			return d
		}
	}
	return best
}

// mostNumbers returns the delimiter that yields the most numbers.
func mostNumbers(records []record) delimiter {
	best, most := delimiters[0], 0
	for _, d := range delimiters {
		numbers, withoutBest := 0, false
		for _, r := range records {
			found := d.countNumbers(r.text)
			numbers += found
			withoutBest = withoutBest || found > 1 && bytes.IndexByte(r.text, byte(best)) < 0
		}
		// White space also cuts up faulty cells, such as 1 234, so it must win clearly.
		if numbers > most && (d != space || numbers > 2*most || withoutBest && best == '\t') {
			best, most = d, numbers
		}
	}
	// Decimal commas between spaces give as many numbers if they are cut at the commas.
	onlyNumbers := func(d delimiter) bool {
		last := records[len(records)-1].text
		return d.countNumbers(last) == d.shape(last).width
	}
	if best == ',' && onlyNumbers(space) && !onlyNumbers(best) && space.agreement(records) == len(records) {
		return space
	}
	return best
}

// mostEven returns a delimiter that cuts most of the records into equally many
// cells, and more of them than best does, or else best.
func mostEven(records []record, best delimiter) delimiter {
	half := len(records) / 2
	most := max(best.agreement(records), half)
	for _, d := range delimiters {
		if agreement := d.agreement(records); d != space && agreement > most {
			best, most = d, agreement
		}
	}
	// White space cuts up text too, so it is the last resort.
	if most == half && best.agreement(records[len(records)-1:]) == 0 && space.agreement(records) >= max(len(records)-1, half+1) {
		return space
	}
	return best
}

// sampleLength is as much of a long line as is needed to count its numbers.
const sampleLength = 16 << 10

func (d delimiter) countNumbers(line []byte) (numbers int) {
	filled := 0
	for _, cell := range d.cells(line[:min(len(line), sampleLength)]) {
		if _, isNumber := spelling.Number(cell); isNumber || isMissing(cell) {
			numbers++
		}
		filled += min(len(cell), 1)
	}
	if d == ' ' && 2*numbers <= filled {
		return 0 // a title with a number in it
	}
	return numbers
}

// agreement returns the most records that d cuts into the same number of cells, above one.
func (d delimiter) agreement(records []record) (most int) {
	votes := map[int]int{}
	for _, r := range records {
		text := bytes.TrimRight(r.text, " \r\n")
		if bytes.IndexByte(text, byte(d)) < 0 && (d != ' ' || bytes.IndexByte(text, '\t') < 0) {
			continue
		}
		cells := 0
		for range d.cells(text) {
			cells++
		}
		if cells > 1 {
			votes[cells]++
			most = max(most, votes[cells])
		}
	}
	return most
}
