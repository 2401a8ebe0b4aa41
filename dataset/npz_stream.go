package dataset

import (
	"cmp"
	"fmt"
	"io"
	"iter"

	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/internal/npy"
)

// A cursor gives the numbers of an array one by one, so that several arrays can be read side by side.
type cursor struct {
	pull  func() ([]float64, bool)
	stop  func()
	ready []float64
	err   error
}

func (z *npzFile) cursor(name string, length int64, check func(float64) error) *cursor {
	c := &cursor{}
	c.pull, c.stop = iter.Pull(func(yield func([]float64) bool) {
		c.err = z.eachNumbers(name, length, check, func(_ *npy.Array, values []float64) error {
			if !yield(values) {
				return io.EOF
			}
			return nil
		})
	})
	return c
}

// next is 0 after the end or a fault.
func (c *cursor) next() float64 {
	for len(c.ready) == 0 {
		ready, more := c.pull()
		if !more {
			return 0
		}
		c.ready = ready
	}
	v := c.ready[0]
	c.ready = c.ready[1:]
	return v
}

// finish reads to the end, where an archive checks its checksum.
func (c *cursor) finish() error {
	for more := true; more; {
		_, more = c.pull()
	}
	return c.err
}

// sinkSparse gives a Stream's Entries those of a matrix that SciPy saved.
func (z *npzFile) sinkSparse(layout string, rows, cols int64) (*Data, error) {
	var entries int64
	if err := z.with("data", func(array *npy.Array) error { entries = array.Len; return nil }); err != nil {
		return nil, err
	}
	if err := z.Limits.checkShape(rows, cols, entries); err != nil {
		return nil, err
	}
	var majors, minors *cursor
	switch layout {
	case "csr":
		majors, minors = z.cursor("indptr", rows+1, indexBelow(entries+1)), z.cursor("indices", entries, indexBelow(cols))
	case "csc":
		majors, minors = z.cursor("indptr", cols+1, indexBelow(entries+1)), z.cursor("indices", entries, indexBelow(rows))
	default:
		majors, minors = z.cursor("row", entries, indexBelow(rows)), z.cursor("col", entries, indexBelow(cols))
	}
	values := z.cursor("data", entries, z.checkFinite)
	defer majors.stop()
	defer minors.stop()
	defer values.stop()
	lines, err := &offsetWalk{offsets: majors, line: -1, left: map[string]int64{"csr": rows, "csc": cols}[layout] + 1}, error(nil)
	var batch assemble.Batch
	for k := int64(0); k < entries && err == nil; k++ {
		var i int32
		if layout == "coo" {
			i = int32(majors.next())
		} else {
			i = lines.lineOf(k)
		}
		j := int32(minors.next())
		if layout == "csc" {
			i, j = j, i
		}
		if batch.Add(i, j, values.next()); len(batch.Values) == batchSize || k == entries-1 {
			if err = cmp.Or(values.err, majors.err, minors.err, lines.fault(entries)); err == nil {
				err = z.sink(batch.Rows, batch.Cols, batch.Values)
			}
			batch.Reset()
		}
	}
	if layout != "coo" && err == nil {
		lines.finish(entries)
	}
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(values.finish(), majors.finish(), minors.finish(), lines.fault(entries)); err != nil {
		return nil, err
	}
	a, err := new(assemble.Entries).Matrix(z.ctx, int(rows), int(cols), z.Threads)
	if err != nil {
		return nil, err
	}
	return newData(NPZ, a), nil
}

// offsetWalk follows the offsets of compressed rows or columns, of which so many are left.
type offsetWalk struct {
	offsets   *cursor
	line      int32
	end, left int64 // the first is the offset that was read last
	started   bool
	unsound   bool
}

func (l *offsetWalk) advance() {
	next := int64(l.offsets.next())
	l.unsound = l.unsound || l.left == 0 || next < l.end || !l.started && next != 0
	if l.started {
		l.line++
	}
	l.end, l.left, l.started = next, l.left-1, true
}

func (l *offsetWalk) lineOf(entry int64) int32 {
	for entry >= l.end && !l.unsound {
		l.advance()
	}
	return l.line
}

func (l *offsetWalk) finish(entries int64) {
	for l.left > 0 && !l.unsound {
		l.advance()
	}
	l.unsound = l.unsound || l.end != entries
}

func (l *offsetWalk) fault(entries int64) error {
	if l.unsound {
		return errUnsoundOffsets(entries)
	}
	return nil
}

func errUnsoundOffsets(entries int64) error {
	return fmt.Errorf(`array "indptr": it must rise from 0 to the %d entries`, entries)
}
