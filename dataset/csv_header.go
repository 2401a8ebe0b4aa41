package dataset

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// knownNames are the names that the user or a model expects. They tell a header
// from data where its looks do not.
type knownNames struct {
	asked    map[string]bool // by the options, folded
	modelled map[string]bool // by the schema, folded
	features []string        // the schema's, in order
	used     []string        // those of them that are read
}

func newKnownNames(o *Options) *knownNames {
	k := &knownNames{asked: map[string]bool{}, modelled: map[string]bool{}}
	t := &o.Table
	for _, name := range slices.Concat([]string{t.Weights, t.Offset, t.Exposure, t.Folds, t.Event, t.Start, t.Strata}, t.Features, t.Drop, t.Categorical, t.Numeric, t.Keep) {
		k.asked[colname.Fold(name)] = true
	}
	if !slices.Contains([]string{noTarget, "first", "last"}, o.Target) {
		k.asked[colname.Fold(o.Target)] = true
	}
	if s := t.Schema; s != nil && isNamed(s) {
		for _, c := range s.Features {
			k.modelled[colname.Fold(c.Name)], k.features = true, append(k.features, c.Name)
			if !c.Unused {
				k.used = append(k.used, c.Name)
			}
		}
		for _, c := range []*table.Column{s.Target, s.Offset, s.Exposure, s.Event, s.Start, s.Strata} {
			if c != nil {
				k.modelled[colname.Fold(c.Name)] = true
			}
		}
	}
	delete(k.asked, "")
	delete(k.modelled, "")
	return k
}

// isOnlyFeature tells the name of the one column that a model needs.
func (k *knownNames) isOnlyFeature(cell []byte) bool {
	return len(k.used) == 1 && strings.EqualFold(spelling.Text(cell), k.used[0]) && !isValue(cell)
}

// askedWordIn tells whether d cuts a record into several cells, of which one
// is a name from the options, and no number.
func (k *knownNames) askedWordIn(r record, d delimiter) bool {
	found, cells := false, 0
	for _, cell := range d.cells(r.text) {
		found, cells = found || len(k.asked) > 0 && k.asked[colname.Fold(spelling.Text(cell))] && !isValue(cell), cells+1
	}
	return found && cells > 1
}

// namesIn tells whether a record holds names that are expected. A small whole
// number is no evidence by itself: it may be a column's number, or a value.
func (h *tableHead) namesIn(r record, k *knownNames) bool {
	if len(k.asked)+len(k.modelled) == 0 {
		return false
	}
	found, inOrder := map[string]bool{}, 0
	for _, cell := range h.delimiter.cells(r.text) {
		text := spelling.Text(cell)
		if inOrder < len(k.features) && text == k.features[inOrder] {
			inOrder++
		}
		if v, isNumber := spelling.Number(cell); isNumber && v == math.Trunc(v) && math.Abs(v) <= float64(r.cells) {
			continue
		}
		if name := colname.Fold(text); k.asked[name] {
			return true
		} else if k.modelled[name] {
			found[name] = true
		}
	}
	if r.words == 0 && inOrder < len(k.features) && 2*len(found) <= r.values {
		return false // a row of numbers may hold a few of the names by chance
	}
	return len(found) > 1 || len(found) == 1 && len(k.features) == 1 || inOrder > 1 && inOrder == len(k.features)
}

// usualShape returns the commonest number of cells, and the width that such
// records fill. Lone words are titles, and have no say.
func (h *tableHead) usualShape() (cells, width int) {
	votes, widths := map[int]int{}, map[int]int{}
	hasValues := h.hasValues()
	for _, r := range h.records {
		if r.values > 0 || r.words > 1 && (h.delimiter != ' ' || !hasValues) {
			votes[r.cells]++
			widths[r.cells] = max(widths[r.cells], r.width)
			if cells == 0 || votes[r.cells] > votes[cells] || votes[r.cells] == votes[cells] && r.values > r.words {
				cells = r.cells
			}
		}
	}
	return max(cells, 1), max(widths[cells], 1)
}

func (h *tableHead) hasValues() bool {
	return slices.ContainsFunc(h.records, func(r record) bool { return r.values > r.missing })
}

// split finds the header, or −1, and the first record of data. Other records
// above the data are titles. In doubt a record is data, where a fault is
// reported and not skipped.
func (h *tableHead) split(known *knownNames) (header, data int) {
	cells, width := h.usualShape()
	isFull := func(r record) bool { return r.width == width && (r.words+r.values > 1 || width-r.first == 1) }
	headerFollows := func(i int) bool {
		return slices.ContainsFunc(h.records[i+1:min(i+10, len(h.records))], func(r record) bool { return isFull(r) && r.values == 0 })
	}
	header = -1
	for data = 0; data < len(h.records); data++ {
		r := h.records[data]
		switch {
		case header >= 0 && (r.values > 0 || width > 2 && h.delimiter != ' ' || !h.hasValues() || !mayBeTitle(h.records[header], r)):
			return header, data
		case (isFull(r) || r.cells == cells && r.words+r.values > 1) && h.namesIn(r, known) && (isFull(r) || !headerFollows(data)):
			return data, data + 1
		case isFull(r) && h.looksLikeHeader(data):
			header = data
		case r.values == 0 && !isFull(r) && (r.cells != cells || !h.recurs(data)):
		case isFull(r) || r.words == 0 || !r.startsInWord && r.values > r.words ||
			r.cells == cells && (h.recurs(data) || !headerFollows(data) && !h.headsNumbers(data)):
			// A list of names just above is a header even if it is of another width.
			if above := data - 1; above >= 0 && h.records[above].words > 1 && (h.delimiter != ' ' || known.askedWordIn(h.records[above], space)) {
				header = above
			}
			return header, data
		}
	}
	return header, data
}

// mayBeTitle tells a title above a header from a header above a faulty row.
func mayBeTitle(upper, lower record) bool {
	for word := range bytes.FieldsSeq(lower.text) {
		if first, _ := utf8.DecodeRune(word); unicode.IsDigit(first) || isValue(word) {
			return false
		}
	}
	return lower.start.line > upper.start.line+1 || bytes.ContainsAny(bytes.TrimSpace(upper.text), " :")
}

func (h *tableHead) looksLikeHeader(i int) bool {
	r := h.records[i]
	if r.words > 0 && r.values == r.missing {
		return !h.recurs(i)
	}
	// pandas numbers the columns of a frame that has no names, after the row names if it writes them.
	rest := h.records[i+1:]
	switch {
	case !r.counting || r.values == 0:
		return false
	case r.first == 1 && h.delimiter != '\t':
		return !h.recurs(i) && !slices.ContainsFunc(rest, func(row record) bool { return row.first > 0 })
	}
	// A row such as a,0,1 is followed by more of its kind.
	return r.words > 0 && r.values > 1 && (len(rest) == 0 || rest[0].words < r.words || r.values > 2 && !h.recurs(i))
}

// below returns, for each cell of a record, the cells under it. A repeat of the
// record is left out, as joined files repeat their header.
func (h *tableHead) below(i int) (top [][]byte, columns [][][]byte) {
	const mostColumns = 200
	for k, r := range h.records[i:] {
		if k > 0 && bytes.Equal(bytes.TrimSpace(r.text), bytes.TrimSpace(h.records[i].text)) {
			continue
		}
		for j, cell := range h.delimiter.cells(r.text) {
			if k == 0 && j < mostColumns {
				top, columns = append(top, cell), append(columns, nil)
			} else if j >= len(top) {
				break
			} else if !spelling.IsMissing(cell) {
				columns[j] = append(columns[j], cell)
			}
		}
	}
	return top, columns
}

// headsNumbers tells whether some word of a record lies above nothing but numbers.
func (h *tableHead) headsNumbers(i int) bool {
	top, columns := h.below(i)
	for j, cell := range top {
		if len(cell) > 0 && !isValue(cell) && len(columns[j]) > 0 && !slices.ContainsFunc(columns[j], func(c []byte) bool { return !isValue(c) }) {
			return true
		}
	}
	return false
}

// recurs tells a row of levels from a header: half or more of its words come
// again in their own columns.
func (h *tableHead) recurs(i int) bool {
	top, columns := h.below(i)
	words, again := 0, 0
	for j, cell := range top {
		if len(cell) > 0 && !isValue(cell) {
			if words++; slices.ContainsFunc(columns[j], func(c []byte) bool { return bytes.Equal(c, cell) }) {
				again++
			}
		}
	}
	return again > 0 && 2*again >= words && !h.headsNumbers(i)
}

// standsOut tells whether the numbers of a record look like names, such as
// years or wavelengths: they rise evenly, or all lie far from those below.
func (h *tableHead) standsOut(i int) bool {
	top, columns := h.below(i)
	var numbers []float64
	far := len(h.records)-i > 3
	for j, cell := range top {
		v, isNumber := spelling.Number(cell)
		if !isNumber {
			continue
		}
		least, most := math.Inf(1), math.Inf(-1)
		for _, other := range columns[j] {
			if w, isNumber := spelling.Number(other); isNumber {
				least, most = min(least, w), max(most, w)
			}
		}
		numbers, far = append(numbers, v), far && (v > 2*most-least || v < 2*least-most)
	}
	even := len(numbers) > 1 && numbers[1] > numbers[0] && (len(numbers) > 2 || numbers[0] > 1000 && numbers[1] == numbers[0]+1)
	for k := 2; k < len(numbers) && even; k++ {
		even = math.Abs(numbers[k]-2*numbers[k-1]+numbers[k-2]) < 1e-9*(numbers[1]-numbers[0])
	}
	return even && (len(h.records) > i+1 || numbers[0] == 0) || far && len(numbers) > 1
}

// nameRowNames mends the output of R's write.table, where each row starts with
// a name for which the header has no cell.
func (h *tableHead) nameRowNames(known *knownNames) {
	const mostTitles = 5
	for i := range min(mostTitles, len(h.records)-1) {
		header, rows := &h.records[i], h.records[i+1:]
		if header.values > header.missing && header.text[0] != '"' && !h.namesIn(*header, known) {
			return
		}
		names, filled := map[string]bool{}, false
		quoted, words, counting := header.text[0] == '"', h.delimiter != ' ', len(rows) > 1
		for k, r := range rows {
			name, _, _ := h.delimiter.cut(r.text)
			v, isNumber := spelling.Number(name)
			if r.cells == header.cells+1 {
				names[string(name)], filled = true, filled || r.width == r.cells
			}
			quoted, words, counting = quoted && r.text[0] == '"', words && !isNumber, counting && v == float64(k+1)
		}
		// Unquoted, this may also be a title above numbers, or a row with a decimal comma.
		sure := quoted || header.words > 1 && (words || counting && h.delimiter != ' ' ||
			h.delimiter != ',' && (h.namesIn(*header, known) || counting && !bytes.ContainsAny(header.text, ":(")))
		if len(names) == len(rows) && filled && sure {
			header.text = append([]byte{'"', '"', byte(h.delimiter)}, header.text...)
			header.rowShape = h.delimiter.shape(header.text)
			return
		}
	}
}
