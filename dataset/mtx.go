package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
)

func (in *input) readMatrixMarket() (*Data, error) {
	s := in.scanner()
	h, err := readMTXHeader(s)
	if err != nil {
		return nil, err
	}
	// The body must hold exactly the entries claimed, before the dimensions
	// cause any allocation.
	if err := in.Limits.checkShape(h.rows, h.cols, max(h.entries, 0)); err != nil {
		return nil, &textscan.LineError{Line: h.sizeLine, Err: err}
	}
	own := rowRange{0, int32(h.rows), h.entries}
	if h.mirror != 0 {
		own.entries += min(h.entries, 1<<61)
	}
	if in.Parts > 1 {
		if own, s, err = in.findOwnRows(s, h); err != nil {
			return nil, err
		}
	}
	var entries assemble.Entries
	body, err := in.scanEntries(s, h, func(b *assemble.Batch) error {
		if in.Parts > 1 {
			own.keep(b)
		}
		if in.sink != nil {
			return in.sink(b.Rows, b.Cols, b.Values)
		}
		return entries.Append(b, own.entries)
	})
	if err == nil && in.sink != nil && body.lowerLine > 0 && body.upperLine > 0 { // whose repeats cannot be seen
		err = textscan.Errorf(max(body.lowerLine, body.upperLine), "this symmetric matrix has entries in both triangles: keep one, or change the banner to general")
	}
	if err != nil {
		return nil, err
	}
	a, err := entries.Matrix(in.ctx, int(own.end-own.first), int(h.cols), in.Threads)
	if err != nil {
		return nil, err
	}
	d := newData(MatrixMarket, a)
	d.FirstRow, d.TotalRows = int(own.first), int(h.rows)
	repeats, err := in.tidy(d)
	if at := repeats.OffDiagonal; err == nil && body.lowerLine > 0 && body.upperLine > 0 && at != nil {
		err = textscan.Errorf(max(body.lowerLine, body.upperLine),
			"this symmetric matrix has entries in both triangles, and gives (%d, %d) more than once: "+
				"keep one triangle, or change the banner to general", at[0]+1, at[1]+1)
	}
	in.intercepts = h.intercepts
	return d, err
}

// An mtxBody is the state that the workers on a file's entries share.
type mtxBody struct {
	*mtxHeader
	allowInf bool
	sink     func(*assemble.Batch) error

	seen                 int64
	row, col             int32 // of an array's next value
	lowerLine, upperLine int64 // where each triangle is first used
}

// scanEntries hands the entries to sink in order, mirrored and counted from 0.
func (in *input) scanEntries(s *textscan.Scanner, h *mtxHeader, sink func(*assemble.Batch) error) (*mtxBody, error) {
	body := &mtxBody{mtxHeader: h, allowInf: in.AllowInf, sink: sink}
	body.row = body.topOfColumn()
	err := s.Blocks(in.Threads, func() textscan.Worker { return &mtxWorker{body: body} })
	if err == nil && body.seen < h.entries {
		err = textscan.Errorf(s.Lines, "the file is truncated: it ends after %d of the %d entries that line %d declares",
			body.seen, h.entries, h.sizeLine)
	}
	return body, err
}

// topOfColumn returns the first row that an array stores of its current column.
func (m *mtxBody) topOfColumn() int32 {
	switch {
	case m.mirror > 0:
		return m.col
	case m.mirror < 0:
		return m.col + 1
	}
	return 0
}

type mtxWorker struct {
	body                 *mtxBody
	batch                assemble.Batch
	array                []float64
	seen                 int64
	lowerLine, upperLine int64
}

func (w *mtxWorker) Parse(b textscan.Block) error {
	w.batch.Reset()
	w.array, w.seen = w.array[:0], 0
	h, text := w.body.mtxHeader, b.Text
	for at, line := 0, b.FirstLine; at < len(text); at, line = at+1, line+1 {
		i, j, v, end := h.quickEntry(text, at)
		if end < 0 {
			end = textscan.LineEnd(text, at)
			fields := mtxFields(text[at:end], 4)
			if len(fields) == 0 {
				at = end
				continue
			}
			var err error
			if i, j, v, err = h.carefulEntry(fields, w.body.allowInf); err != nil {
				return &textscan.LineError{Line: line, Err: err}
			}
		}
		at = end
		w.seen++
		if h.array {
			w.array = append(w.array, v)
			continue
		}
		w.batch.Add(i, j, v)
		if h.mirror != 0 {
			if err := w.addMirror(i, j, v, line); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *mtxWorker) addMirror(i, j int32, v float64, line int64) error {
	switch {
	case i == j && v != 0 && w.body.mirror < 0:
		return textscan.Errorf(line, "a skew-symmetric matrix must have zeros on its diagonal, not %v", v)
	case i == j:
		return nil
	case i > j && w.lowerLine == 0:
		w.lowerLine = line
	case i < j && w.upperLine == 0:
		w.upperLine = line
	}
	w.batch.Add(j, i, w.body.mirror*v)
	return nil
}

// quickEntry reads a well-formed entry and returns the position of its line
// feed. For any other line it returns end −1 and leaves it to carefulEntry.
func (h *mtxHeader) quickEntry(text []byte, at int) (i, j int32, v float64, end int) {
	const longestIndex = 10
	at = textscan.SkipBlanks(text, at)
	if !h.array {
		row, end := numeral.Digits(text, at)
		if row-1 >= uint64(h.rows) || end-at > longestIndex || text[end] > ' ' {
			return 0, 0, 0, -1
		}
		i, at = int32(row-1), textscan.SkipBlanks(text, end)
		if !h.vector {
			col, end := numeral.Digits(text, at)
			if col-1 >= uint64(h.cols) || end-at > longestIndex || text[end] > ' ' {
				return 0, 0, 0, -1
			}
			j, at = int32(col-1), textscan.SkipBlanks(text, end)
		}
	}
	v, end = 1, at
	if !h.pattern {
		if v, end = numeral.Float(text, at); end == at {
			return 0, 0, 0, -1
		}
	}
	if end = textscan.SkipBlanks(text, end); text[end] != '\n' {
		return 0, 0, 0, -1
	}
	return i, j, v, end
}

// carefulEntry reads an entry in any spelling, or says what is wrong with it.
func (h *mtxHeader) carefulEntry(fields [][]byte, allowInf bool) (i, j int32, v float64, err error) {
	var names []string
	if !h.array {
		names = append(names, "row")
		if !h.vector {
			names = append(names, "column")
		}
	}
	indices := len(names)
	if !h.pattern {
		names = append(names, "value")
	}
	if len(fields) != len(names) {
		cause := "too many fields"
		if len(fields) < len(names) {
			cause = "the line is truncated"
		}
		return 0, 0, 0, fmt.Errorf("%s: expected %s, found %s", cause, strings.Join(names, ", "), numeral.Quote(bytes.Join(fields, []byte(" "))))
	}
	var position [2]int32
	for k, size := range []int64{h.rows, h.cols}[:indices] {
		n, whole := numeral.Whole(fields[k])
		if !whole {
			return 0, 0, 0, fmt.Errorf("the %s index %s is not a whole number", names[k], numeral.Quote(fields[k]))
		}
		if n < 1 || n > size {
			return 0, 0, 0, fmt.Errorf("the %s index %d is out of range: it must be from 1 to %d", names[k], n, size)
		}
		position[k] = int32(n - 1)
	}
	if v = 1; !h.pattern {
		v, err = numeral.Number(fields[indices], allowInf)
	}
	return position[0], position[1], v, err
}

func (w *mtxWorker) Commit(b textscan.Block) error {
	m := w.body
	if m.seen+w.seen > m.entries {
		return m.surplusError(b)
	}
	m.seen += w.seen
	m.lowerLine = cmp.Or(m.lowerLine, w.lowerLine)
	m.upperLine = cmp.Or(m.upperLine, w.upperLine)
	// Only now is it known where in an array this block lies.
	for _, v := range w.array {
		if v != 0 {
			w.batch.Add(m.row, m.col, v)
			if m.mirror != 0 && m.row != m.col {
				w.batch.Add(m.col, m.row, m.mirror*v)
			}
		}
		if m.row++; int64(m.row) == m.rows {
			m.col++
			m.row = m.topOfColumn()
		}
	}
	return m.sink(&w.batch)
}

// surplusError names the line of the first entry that the header did not declare.
func (m *mtxBody) surplusError(b textscan.Block) error {
	line, left := b.FirstLine, m.entries-m.seen
	for text := range bytes.Lines(b.Text) {
		if left -= int64(len(mtxFields(text, 1))); left < 0 {
			break
		}
		line++
	}
	return textscan.Errorf(line, "too many entries: line %d declares %d", m.sizeLine, m.entries)
}
