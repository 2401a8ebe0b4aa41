package packed

import (
	"bufio"
	"encoding/binary"
	"io"
	"os"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Entries may come in any order, and are put in that of the columns by an external sort. As many as fit
// in memory make a run in a temporary file, and the runs are then read side by side.

// entries are a matrix's, or with no cols a panel's.
type entries struct {
	rows, cols []int32
	values     []float64
}

// sorter writes runs. A run has a piece for each column with entries, whose rows are differences.
type sorter struct {
	spill *os.File
	ends  []int64 // of the runs
	// counts has each column's entries in all runs.
	counts          []uint32
	pending, sorted entries
	most            int
	places          []int32
	encoded         []byte

	lastRow, lastColumn     int32
	notByRows, notByColumns bool
}

// rowsRise reports whether each column's entries have surely come in order.
func (s *sorter) rowsRise() bool { return !s.notByRows || !s.notByColumns }

func (s *sorter) add(i, j int32, v float64) error {
	s.notByRows = s.notByRows || i < s.lastRow
	s.notByColumns = s.notByColumns || j < s.lastColumn || j == s.lastColumn && i < s.lastRow
	s.lastRow, s.lastColumn = i, j
	p := &s.pending
	if len(p.rows) == cap(p.rows) { // append's steps would take too much memory at the end
		more := min(s.most-len(p.rows), max(1024, len(p.rows)))
		p.rows, p.cols, p.values = grown(p.rows, more), grown(p.cols, more), grown(p.values, more)
	}
	if p.rows, p.cols, p.values = append(p.rows, i), append(p.cols, j), append(p.values, v); len(p.rows) < s.most {
		return nil
	}
	return s.flush()
}

func grown[T any](v []T, more int) []T { return append(make([]T, 0, len(v)+more), v...) }

func (s *sorter) flush() error {
	p, sorted := &s.pending, &s.sorted
	if len(p.rows) == 0 {
		return nil
	}
	first, cols := slices.Min(p.cols), int(slices.Max(p.cols))+1
	s.counts = append(s.counts, make([]uint32, max(0, cols-len(s.counts)))...)
	places := parallel.Resize(&s.places, cols+1-int(first))
	clear(places)
	for _, j := range p.cols {
		places[j-first+1]++
	}
	for k := range places[1:] {
		places[k+1] += places[k]
	}
	parallel.Resize(&sorted.rows, len(p.rows))
	parallel.Resize(&sorted.values, len(p.rows))
	for k, j := range p.cols {
		sorted.rows[places[j-first]], sorted.values[places[j-first]] = p.rows[k], p.values[k]
		places[j-first]++
	}
	out, last, from := bufio.NewWriter(s.spill), -1, int32(0)
	for k, to := range places[:len(places)-1] {
		if j := int(first) + k; to > from {
			s.counts[j] += uint32(to - from)
			s.encode(j-last, sorted.rows[from:to], sorted.values[from:to])
			_, _ = out.Write(s.encoded) // Flush has any error
			last, from = j, to
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	end, err := s.spill.Seek(0, io.SeekCurrent)
	s.ends, p.rows, p.cols, p.values = append(s.ends, end), p.rows[:0], p.cols[:0], p.values[:0]
	return err
}

func (s *sorter) encode(step int, rows []int32, values []float64) {
	form, last := formOf(values), int32(0)
	s.encoded = appendHead(s.encoded[:0], step, len(rows), form)
	for _, i := range rows {
		s.encoded, last = binary.AppendVarint(s.encoded, int64(i-last)), i
	}
	s.encoded = appendValues(s.encoded, form, values)
}

// A run is being read, and is at the piece of a column. That is beyond all at its end.
type run struct {
	*bufio.Reader
	column int
}

func (s *sorter) openRuns(buffer int) (runs []run, err error) {
	var begin int64
	for _, end := range s.ends {
		r := run{bufio.NewReaderSize(io.NewSectionReader(s.spill, begin, end-begin), buffer), -1}
		if err := r.next(); err != nil {
			return nil, err
		}
		runs, begin = append(runs, r), end
	}
	return runs, nil
}

func (r *run) next() error {
	step, err := binary.ReadUvarint(r)
	if r.column += int(step); err == io.EOF { //nolint:errorlint // as ReadUvarint returns it
		r.column, err = 1<<31, nil
	}
	return err
}

// read puts its piece at a place in a panel, which grows if it must, and returns the next place.
func (r *run) read(panel *entries, place int, data *[]byte, scratch *[]float64) (int, error) {
	head, err := binary.ReadUvarint(r.Reader)
	p, row := stream.Piece{Span: int32(head >> 2), Form: stream.Form(head & 3)}, int64(0)
	if more := place + int(p.Span) - len(panel.rows); more > 0 {
		panel.rows, panel.values = append(panel.rows, make([]int32, more)...), append(panel.values, make([]float64, more)...)
	}
	for k := 0; k < int(p.Span) && err == nil; k++ {
		var step int64
		step, err = binary.ReadVarint(r.Reader)
		row += step
		panel.rows[place+k] = int32(row)
	}
	if err != nil {
		return 0, err
	}
	p.Data = parallel.Resize(data, p.Form.Size(int(p.Span)))
	if _, err := io.ReadFull(r.Reader, p.Data); err != nil {
		return 0, err
	}
	return place + copy(panel.values[place:], p.Values(scratch)), r.next()
}

// settle puts a column's entries in order, sums those of one row, and drops zeros.
func settle(rows []int32, values []float64) ([]int32, []float64) {
	if !slices.IsSorted(rows) {
		places := make([]int32, len(rows))
		for k := range places {
			places[k] = int32(k)
		}
		slices.SortStableFunc(places, func(a, b int32) int { return int(rows[a] - rows[b]) })
		before := entries{rows: slices.Clone(rows), values: slices.Clone(values)}
		for k, from := range places {
			rows[k], values[k] = before.rows[from], before.values[from]
		}
	}
	kept := 0
	for k := 0; k < len(rows); {
		i, sum := rows[k], 0.0
		for ; k < len(rows) && rows[k] == i; k++ {
			sum += values[k]
		}
		if sum != 0 {
			rows[kept], values[kept], kept = i, sum, kept+1
		}
	}
	return rows[:kept], values[:kept]
}
