// Package stream works on a matrix that is read in panels of columns, from a file or from
// memory, and stays in the compact form in which it is stored.
package stream

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/parallel"
)

// A Source stores a matrix. Several goroutines may read it at once.
type Source interface {
	Shape() *Shape
	// Read visits a panel's pieces that have some of the rows, and perhaps others. Within a row they
	// come in order of columns. The pieces' Data stay in the buffer until its next use.
	Read(r Request, buffer *[]byte, visit func(*Piece)) error
	// Foresee says that a Read will soon come.
	Foresee(r Request)
}

// A Request is for some rows of a panel.
type Request struct {
	Panel, From, To int
	// Columns, unless it is nil, lists those that are wanted.
	Columns []int32
}

// Shape describes a Source.
type Shape struct {
	Rows, Cols int
	// Entries counts the stored values, and Bytes is their size. Zeros counts those that are known to be 0.
	Entries, Bytes, Zeros int64
	// Starts has each panel's first column, and then Cols. LargestPanel is in bytes.
	Starts       []int32
	LargestPanel int64
	// Rows are best cut at a multiple of Band, and must be cut at one of Grain.
	Band, Grain int
	// Widest is the last of the forms that it has, and Resident says that it is in memory.
	Widest   Form
	Resident bool
}

// Matrix is some rows and columns of a Source. As a mat.Matrix it is very slow.
type Matrix struct {
	source   Source
	from, to int
	columns  []int32  // nil for all
	spreads  []spread // that a Scan has measured
	// Meter, if set, is told of the passes.
	Meter *Meter
}

// New returns the whole of a Source.
func New(source Source) *Matrix { return &Matrix{source: source, to: source.Shape().Rows} }

// Whole returns all of a matrix's Source.
func Whole(a *Matrix) *Matrix { return New(a.source) }

// Shape is that of the Source.
func (a *Matrix) Shape() *Shape { return a.source.Shape() }

// Dims returns the number of rows and columns.
func (a *Matrix) Dims() (rows, cols int) {
	if a.columns != nil {
		return a.to - a.from, len(a.columns)
	}
	return a.to - a.from, a.Shape().Cols
}

// At reads a panel for one entry, and is 0 if that fails.
func (a *Matrix) At(i, j int) (entry float64) {
	first := i - i%a.Shape().Grain
	unit := make([]float64, i+1-first)
	unit[i-first] = 1
	one := a.Rows(first, i+1).Select([]int32{int32(j)})
	_ = one.Pass(parallel.New(1), Job{Visit: func(w *Worker, p *Piece) { entry += p.Dot(unit, &w.Scratch) }})
	return entry
}

// T returns the transpose as a view.
func (a *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: a} }

// Rows returns some of them.
func (a *Matrix) Rows(from, to int) *Matrix {
	some := *a
	some.from, some.to, some.spreads = a.from+from, a.from+to, nil
	return &some
}

// Select returns some columns, which are given in increasing order.
func (a *Matrix) Select(columns []int32) *Matrix {
	some := *a
	some.columns, some.spreads = append([]int32{}, columns...), nil
	for k := 0; a.columns != nil && k < len(columns); k++ {
		some.columns[k] = a.columns[columns[k]]
	}
	return &some
}

// Share returns the rows of one of several ranks. They are whole bands, if that leaves the shares about even.
func (s *Shape) Share(rank, ranks int) (from, to int) {
	const bandsEach = 4
	unit := s.Grain
	if bands := (s.Rows + s.Band - 1) / s.Band; bands%ranks == 0 || bands >= bandsEach*ranks {
		unit = s.Band
	}
	from, to = parallel.Share((s.Rows+unit-1)/unit, rank, ranks)
	return min(s.Rows/s.Grain*s.Grain, from*unit), min(s.Rows, to*unit)
}

// Fraction is about how much of the Source it is.
func (a *Matrix) Fraction() float64 {
	rows, cols := a.Dims()
	return float64(rows) / float64(max(1, a.Shape().Rows)) * float64(cols) / float64(max(1, a.Shape().Cols))
}

// Meter follows the passes over a file, and limits the memory that is taken for them.
type Meter struct {
	// Rows is this process's, all of which make a whole pass.
	Rows int
	// Watch, if set, is called between panels, with the time that seems to be left of a pass.
	Watch func(left time.Duration)
	// Passes counts them, with a part of one as its share of the panels.
	Passes float64
	// Room is the bytes that buffers and copies may take, and Held those that copies have.
	Room, Held float64

	buffers sync.Pool
}

// A Worker is one thread of a pass. It has the same panels in every pass.
type Worker struct {
	Index int
	// From and To are the columns of its panel.
	From, To int
	Scratch  []float64

	request Request
	buffer  *[]byte
	err     error
}

// A Job is the work of a pass. Only Visit is required.
type Job struct {
	// Needs says whether some columns' panel is to be read.
	Needs func(from, to int) bool
	// Begin, Visit and End are called on a worker's thread, for a panel and its pieces.
	Begin, End func(w *Worker)
	Visit      func(w *Worker, p *Piece)
	// Between is called when some workers have each done a panel. It returns false to stop.
	Between func(workers []*Worker) bool
	// Most, if positive, limits the workers.
	Most int
}

// Workers is how many a pass takes.
func (a *Matrix) Workers(pool *parallel.Pool) int {
	const grain, buffersShare = 1 << 16, 0.25
	s := a.Shape()
	workers := min(pool.Parts(int(a.Fraction()*float64(s.Entries)), grain), len(s.Starts)-1)
	if a.Meter != nil && !s.Resident {
		workers = int(min(float64(workers), buffersShare*a.Meter.Room/float64(s.LargestPanel+1)))
	}
	return max(1, workers)
}

type pass struct {
	*Matrix
	Job
	workers []*Worker
}

// Pass reads the matrix once, or as much of it as a job needs.
func (a *Matrix) Pass(pool *parallel.Pool, job Job) error {
	const ahead = 8 // panels for each worker, that the system is asked to read meanwhile
	p, meter, began := pass{a, job, nil}, cmp.Or(a.Meter, new(Meter)), time.Now()
	requests, all := a.requests(job.Needs), make([]*Worker, cmp.Or(job.Most, a.Workers(pool)))
	for k := range all {
		buffer, _ := meter.buffers.Get().(*[]byte)
		all[k] = &Worker{Index: k, buffer: cmp.Or(buffer, new([]byte))}
		defer meter.buffers.Put(all[k].buffer)
	}
	for done, foreseen := 0, 0; done < len(requests); done += len(p.workers) {
		for ; foreseen < min(len(requests), done+ahead*len(all)); foreseen++ {
			a.source.Foresee(requests[foreseen])
		}
		p.workers = all[:min(len(all), len(requests)-done)]
		for k, w := range p.workers {
			w.request = requests[done+k]
			w.From, w.To = a.span(w.request.Panel)
		}
		pool.Run(len(p.workers), &p)
		if !a.Shape().Resident && a.Meter != nil {
			meter.Passes += float64(len(p.workers)) / float64(len(a.Shape().Starts)-1) * float64(a.to-a.from) / float64(max(1, meter.Rows))
			if left := len(requests) - done - len(p.workers); meter.Watch != nil {
				meter.Watch(time.Since(began) * time.Duration(left) / time.Duration(len(requests)-left))
			}
		}
		if job.Between != nil && !job.Between(p.workers) || p.failure() != nil {
			break
		}
	}
	return p.failure()
}

func (p *pass) failure() (err error) { return Failure(p.workers) }

// Failure is the first of some workers'.
func Failure(workers []*Worker) (err error) {
	for _, w := range workers {
		err = cmp.Or(err, w.err)
	}
	return err
}

// span is a panel's columns, as the Matrix counts them.
func (a *Matrix) span(panel int) (from, to int) {
	starts := a.Shape().Starts
	if a.columns == nil {
		return int(starts[panel]), int(starts[panel+1])
	}
	from, _ = slices.BinarySearch(a.columns, starts[panel])
	to, _ = slices.BinarySearch(a.columns, starts[panel+1])
	return from, to
}

func (a *Matrix) requests(needs func(from, to int) bool) (requests []Request) {
	for panel := range len(a.Shape().Starts) - 1 {
		from, to := a.span(panel)
		if from == to || needs != nil && !needs(from, to) {
			continue
		}
		r := Request{Panel: panel, From: a.from, To: a.to}
		if a.columns != nil {
			r.Columns = a.columns[from:to]
		}
		requests = append(requests, r)
	}
	return requests
}

func (p *pass) Do(part int) {
	w := p.workers[part]
	if p.Begin != nil {
		p.Begin(w)
	}
	var own Piece
	if p.from < p.to {
		w.err = p.source.Read(w.request, w.buffer, func(stored *Piece) {
			own = *stored
			if w.request.Columns != nil {
				place, wanted := slices.BinarySearch(w.request.Columns, own.Column)
				if own.Column = int32(w.From + place); !wanted {
					return
				}
			}
			if own.clip(p.from, p.to) {
				p.Visit(w, &own)
			}
		})
	}
	if p.End != nil && w.err == nil {
		p.End(w)
	}
}

// Hold returns a copy in memory, or nil if that would take more than so many bytes.
func (a *Matrix) Hold(pool *parallel.Pool, most float64) (*Matrix, error) {
	rows, cols := a.Dims()
	columns := make([]Column, cols)
	var bytes atomic.Int64
	fits := func([]*Worker) bool { return float64(bytes.Load()) <= most }
	slabs := make([]*slab, a.Workers(pool))
	for k := 0; k < len(slabs) && a.Fraction()*float64(a.Shape().Bytes) > slabsEach*slabBytes*float64(len(slabs)); k++ {
		slabs[k] = new(slab)
	}
	err := a.Pass(pool, Job{Between: fits, Visit: func(w *Worker, p *Piece) {
		columns[p.Column] = append(columns[p.Column], p.clone(slabs[w.Index]))
		bytes.Add(int64(p.Footprint()))
	}})
	if err != nil || !fits(nil) {
		return nil, err
	}
	return Join(rows, columns), nil
}
