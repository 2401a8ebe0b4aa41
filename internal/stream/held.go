package stream

import "slices"

// A Column is its pieces, in memory.
type Column []Piece

// merged joins neighbouring pieces of one kind, since each costs as much as a few hundred entries.
func (c Column) merged() Column {
	if len(c) < 2 {
		return c
	}
	var all Column
	for len(c) > 0 {
		own, count, bytes, rows := c[0], 1, len(c[0].Data), len(c[0].Rows)
		for ; count < len(c) && own.continuesIn(&c[count]); count++ {
			own.Span, bytes, rows = c[count].First+c[count].Span-own.First, bytes+len(c[count].Data), rows+len(c[count].Rows)
		}
		if count > 1 {
			own.Data, own.Rows = make([]byte, 0, bytes), slices.Grow([]uint16(nil), rows)
			for _, p := range c[:count] {
				own.Data = append(own.Data, p.Data...)
				for _, i := range p.Rows {
					own.Rows = append(own.Rows, i+uint16(p.First-own.First))
				}
			}
		}
		all, c = append(all, own), c[count:]
	}
	return all
}

func (p *Piece) continuesIn(next *Piece) bool {
	switch {
	case p.Form != next.Form || p.Form == Calls || (p.Rows == nil) != (next.Rows == nil):
		return false
	case p.Rows == nil:
		return p.First+p.Span == next.First
	}
	return next.First+next.Span-p.First <= LongestSpan
}

type held struct {
	shape   Shape
	columns []Column
}

// Join returns the matrix of some columns.
func Join(rows int, columns []Column) *Matrix {
	const panelEntries = 1 << 18 // take a thread about a tenth of a millisecond
	h := &held{Shape{Rows: rows, Cols: len(columns), Band: 4, Grain: 4, Resident: true}, columns}
	s, begun := &h.shape, int64(-panelEntries)
	for j := range columns {
		columns[j] = columns[j].merged()
		column := columns[j]
		if s.Entries-begun >= panelEntries && j%4 == 0 { // calls are multiplied in fours
			s.Starts, begun = append(s.Starts, int32(j)), s.Entries
		}
		for k := range column {
			p := &column[k]
			p.Column = int32(j)
			s.Entries, s.Bytes, s.Widest = s.Entries+int64(p.Count()), s.Bytes+int64(p.Footprint()), max(s.Widest, p.Form)
		}
	}
	s.Starts = append(s.Starts, int32(len(columns)))
	return New(h)
}

func (h *held) Shape() *Shape { return &h.shape }
func (*held) Foresee(Request) {}

func (h *held) Read(r Request, _ *[]byte, visit func(*Piece)) error {
	each := func(j int32) {
		for k := range h.columns[j] {
			visit(&h.columns[j][k])
		}
	}
	for _, j := range r.Columns {
		each(j)
	}
	for j := h.shape.Starts[r.Panel]; r.Columns == nil && j < h.shape.Starts[r.Panel+1]; j++ {
		each(j)
	}
	return nil
}

// Shared returns the same columns as a Source of their own, with no copy, if all their rows are held. Otherwise it returns nil.
func (a *Matrix) Shared() *Matrix {
	h, ok := a.source.(*held)
	if !ok || a.to-a.from != h.shape.Rows {
		return nil
	}
	if a.columns == nil {
		return a
	}
	columns := make([]Column, len(a.columns))
	for k, j := range a.columns {
		columns[k] = append(Column{}, h.columns[j]...)
	}
	some := Join(h.shape.Rows, columns)
	some.Meter = a.Meter
	return some
}
