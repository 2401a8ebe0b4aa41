package dataset

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/internal/source"
)

// A waitingFile has been read by a Stream, and gets its batches when the table's columns are known.
type waitingFile struct {
	// last has what is said of the file. Its pending is nil unless so many batches are in the spool.
	last    *Data
	batches int
	visit   func(*Data, bool) error
}

// spool keeps the rows that a table's frame now holds.
func (in *input) spool(f *frame.Frame) error {
	s := in.stream
	if s.spool == nil {
		file, err := s.Temporary()
		if err != nil {
			return err
		}
		s.spool = frame.NewSpool(file, in.ctx.Err)
	}
	in.spooled++
	return s.spool.Add(f, in.spooled == 1)
}

// Finish hands on the batches of the tables that had no Schema, which it learns from them all as Encode does.
func (s *Stream) Finish() error {
	if s.spool == nil {
		return nil
	}
	files, rows := s.waiting, 0
	passOthers := func() (err error) {
		for ; len(files) > 0 && files[0].batches == 0 && err == nil; files = files[1:] {
			err = files[0].visit(files[0].last, true)
		}
		return err
	}
	var names func() []string
	err := s.spool.Encode(func(e *frame.Encoding, f *frame.Frame, a *csr.Matrix) error {
		if names == nil {
			named := slices.ContainsFunc(s.waiting, func(w waitingFile) bool { return w.last.pending != nil && w.last.pending.Named })
			names = sync.OnceValue(func() []string { return columnNames(e.Schema, named) })
		}
		w := &files[0]
		batch, own := *w.last, *w.last.pending
		own.Frame, batch.pending = f, &own
		if err := batch.take(e, a, names); err != nil {
			return &frame.Error{Source: f.Source, Err: err}
		}
		batch.FirstRow, rows = rows, rows+a.Rows+len(batch.Omitted)
		if w.batches--; w.batches > 0 {
			batch.TotalRows, batch.Notices = -1, nil
			return w.visit(&batch, false)
		}
		batch.TotalRows, rows, w.last = rows, 0, &batch
		return passOthers()
	})
	var tables []*Data
	for _, w := range files {
		tables = append(tables, w.last)
	}
	s.spool, s.waiting = nil, nil
	return withCaveat(err, tables)
}

// spill copies the rest of a reader to a temporary file.
func (in *input) spill(r io.Reader) (*io.SectionReader, error) {
	file, err := in.stream.Temporary()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(file, r)
	if source.IsFault(err) {
		return nil, fmt.Errorf("copying it to a temporary file: %w", err)
	}
	return io.NewSectionReader(file, 0, size), nil
}

// spills reports whether there are temporary files for what would not fit in memory.
func (in *input) spills() bool { return in.stream != nil && in.stream.Temporary != nil }
