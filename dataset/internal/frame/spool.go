package frame

import (
	"bufio"
	"encoding/gob"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"github.com/gpusolve/gpusolve/csr"
)

// A collection is one process's frames.
type collection interface {
	// each visits them in order.
	each(visit func(*Frame)) error
	// change has a step done to each, before the next visit.
	change(step func(*Frame) error) error
}

type inMemory []*Frame

func (frames inMemory) each(visit func(*Frame)) error {
	for _, f := range frames {
		visit(f)
	}
	return nil
}

func (frames inMemory) change(step func(*Frame) error) (err error) {
	for k := 0; k < len(frames) && err == nil; k++ {
		err = step(frames[k])
	}
	return err
}

// A Spool keeps the batches of a table in a file, as they were read, so that it can be learnt and
// encoded in little memory. Each visit repeats the changes so far.
type Spool struct {
	file    *os.File
	encoder *gob.Encoder
	// heads has each batch's frame without its rows. Those of one source are shared.
	heads []*Frame
	steps []func(*Frame) error
	// halted is asked between batches.
	halted func() error
}

// NewSpool takes an empty file, which the caller removes.
func NewSpool(file *os.File, halted func() error) *Spool {
	return &Spool{file: file, encoder: gob.NewEncoder(file), halted: halted}
}

// spooled is a batch in the file. Its long arrays are bytes, which gob only copies.
type spooled struct {
	Rows, Cols               int
	Offsets, Indices, Values []byte
	Runs                     Lines
	Shortened                bool
	Fields                   []spooledField
}

type spooledField struct {
	Marks        Marks
	Extent       Extent
	Sum          float64
	Vector, Text []byte
	Ends, Uses   []int
}

// recast needs memory that is aligned for both types, as an allocation of whole numbers of them is.
func recast[To, From any](v []From) []To {
	if len(v) == 0 {
		return []To{}
	}
	return unsafe.Slice((*To)(unsafe.Pointer(&v[0])), len(v)*int(unsafe.Sizeof(v[0]))/int(unsafe.Sizeof(*new(To))))
}

// Add takes the rows that a frame now holds, and is told whether those are its first.
func (s *Spool) Add(f *Frame, first bool) error {
	if first {
		head := *f
		head.Fields = slices.Clone(f.Fields)
		head.Clear()
		s.heads = append(s.heads, &head)
	} else {
		s.heads = append(s.heads, s.heads[len(s.heads)-1])
	}
	a := f.Cells
	batch := spooled{a.Rows, a.Cols, recast[byte](a.Offsets), recast[byte](a.Indices), recast[byte](a.Values), f.Runs, f.shortened, nil}
	for _, c := range f.Fields {
		own := spooledField{Marks: c.Marks, Extent: c.Extent, Sum: c.Sum, Vector: recast[byte](c.Vector)}
		if c.Words != nil {
			own.Text, own.Ends, own.Uses = c.Words.text, c.Words.ends, c.Words.uses
		}
		batch.Fields = append(batch.Fields, own)
	}
	if err := s.encoder.Encode(batch); err != nil {
		return fmt.Errorf("the rows cannot be kept in a temporary file: %w", err)
	}
	return nil
}

func (b *spooled) frame(head *Frame) *Frame {
	f := *head
	f.Cells = &csr.Matrix{Rows: b.Rows, Cols: b.Cols, Offsets: recast[int64](b.Offsets), Indices: recast[int32](b.Indices), Values: recast[float64](b.Values)}
	f.Runs, f.shortened, f.Fields = b.Runs, b.Shortened, slices.Clone(head.Fields)
	for j, own := range b.Fields {
		c := &f.Fields[j]
		if c.Marks, c.Extent, c.Sum = own.Marks, own.Extent, own.Sum; j >= b.Cols {
			c.Vector = recast[float64](own.Vector)
		}
		if own.Ends == nil {
			continue
		}
		c.Words = &Dictionary{}
		start := 0
		for _, end := range own.Ends {
			c.Words.Add(own.Text[start:end])
			start = end
		}
		c.Words.uses = own.Uses
	}
	return &f
}

func (s *Spool) change(step func(*Frame) error) error {
	s.steps = append(s.steps, step)
	return nil
}

func (s *Spool) each(visit func(*Frame)) error {
	return s.replay(func(f *Frame) error {
		if f.Cells.Rows+len(f.Omitted) > 0 {
			visit(f)
		}
		return nil
	})
}

func (s *Spool) replay(visit func(*Frame) error) error {
	decoder := gob.NewDecoder(bufio.NewReader(io.NewSectionReader(s.file, 0, 1<<62)))
	for _, head := range s.heads {
		var batch spooled
		if err := decoder.Decode(&batch); err != nil {
			return fmt.Errorf("the rows cannot be read back from their temporary file: %w", err)
		}
		f, err := batch.frame(head), s.halted()
		for k := 0; k < len(s.steps) && err == nil; k++ {
			err = s.steps[k](f)
		}
		if err == nil {
			err = visit(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Encode is Learn for a Spool. It visits every batch with its matrix.
func (s *Spool) Encode(visit func(*Encoding, *Frame, *csr.Matrix) error) error {
	surveys, err := exchange(nil, s, (*Frame).survey, (*survey).extend)
	if err != nil {
		return err
	}
	s.steps = append(s.steps, func(f *Frame) error { f.survey(); return nil })
	e := &Encoding{}
	if len(surveys) > 0 {
		e, err = (&learner{Settings: surveys[0].Settings, frames: s, surveys: surveys}).learn()
	}
	if err != nil {
		return err
	}
	return s.replay(func(f *Frame) error { return visit(e, f, e.matrixOf(f)) })
}
