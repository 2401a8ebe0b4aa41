package frame

import "sort"

// Lines gives the line of each row. It has an entry only where a row does not
// follow the last on the next line.
type Lines []run

type run struct {
	Row  int
	Line int64
}

// Add records the line of a row, which must come after all others.
func (l *Lines) Add(row int, line int64) {
	if n := len(*l); n == 0 || (*l)[n-1].Line+int64(row-(*l)[n-1].Row) != line {
		*l = append(*l, run{row, line})
	}
}

// Of returns the line of a row.
func (l Lines) Of(row int) int64 {
	r := l[sort.Search(len(l), func(k int) bool { return l[k].Row > row })-1]
	return r.Line + int64(row-r.Row)
}

// Below returns the Lines moved down by so many.
func (l Lines) Below(lines int64) (moved Lines) {
	for _, r := range l {
		moved = append(moved, run{r.Row, r.Line + lines})
	}
	return moved
}
