package stream

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// A Scan takes the products of every column with many vectors, in one pass and in little memory.
type Scan struct {
	// Vectors has Width of them side by side, and Weights likewise Samples, or none. Both are best Padded.
	Vectors, Weights []float64
	Width, Samples   int
	// Padding counts the last Vectors, which are 0.
	Padding int
	// Workers must be the same on all ranks.
	Workers int
	// Sum adds numbers over the ranks. Halted, which may differ among them, stops all.
	Sum    func([]float64)
	Halted func() bool
	// Offload, if it is set, may return a Multiplier for the Vectors that beats so many nanoseconds a call.
	Offload func(vectors []float64, width int, hostTime float64) Multiplier
	// Keep is told of each column in turn. If it returns a place, the column is copied there.
	Keep func(column int, s Sums) *Column
}

// A Multiplier takes a Scan's products with calls somewhere else.
type Multiplier interface {
	// Multiply sets a row of products for each of some whole columns.
	Multiply(products []float64, columns []Piece) error
	Close() error
}

// offloaded gathers the workers' calls for a Multiplier, which one goroutine uses.
type offloaded struct {
	Multiplier
	calls    []Piece
	products []float64
}

func (o *offloaded) multiply(scanners []scanner) error {
	o.calls = o.calls[:0]
	for k := range scanners {
		o.calls = append(o.calls, scanners[k].calls...)
	}
	rest := parallel.Resize(&o.products, len(o.calls)*scanners[0].Width)
	err := o.Multiply(rest, o.calls)
	for k := range scanners {
		for _, p := range scanners[k].calls {
			rest = rest[copy(scanners[k].sums(int(p.Column)).Products, rest):]
		}
	}
	return err
}

// Sums are a column's, over all ranks.
type Sums struct {
	// Each of the Products is within its one of the Errors, apart from rounding.
	Products, Errors []float64
	// First and Second are the moments under each of the Weights.
	First, Second []float64
	// Footprint is the bytes of a copy. Whole says that its values are whole numbers or calls.
	Footprint float64
	Whole     bool
}

// scanner is a worker's state.
type scanner struct {
	*Scan
	from    int
	numbers []float64 // for each column, and then a vote to stop
	pieces  []Piece   // of the panel
	calls   []Piece
	shorts  shortScratch
	squares []float64
	places  []*Column
}

func (s *Scan) stride() int { return 2*s.Width + 2*s.Samples + 2 }

func (s *scanner) row(column int) []float64 {
	return s.numbers[(column-s.from)*s.stride():][:s.stride()]
}

func (s *scanner) sums(column int) Sums {
	row, w, n := s.row(column), s.Width, s.Samples
	return Sums{row[:w], row[w : 2*w], row[2*w:][:n], row[2*w+n:][:n], row[len(row)-2], row[len(row)-1] == 0}
}

// Scan reports whether it got to the end. A failure stops the other ranks too.
func (a *Matrix) Scan(pool *parallel.Pool, scan Scan) (complete bool, err error) {
	const callsAtOnce = 32 // columns, whose runs stay in a cache
	var shorts *rounded
	var card offloaded
	var failure error
	together := a.Shape().Widest == Calls && scan.Width > 1
	if together && scan.Offload != nil {
		card.Multiplier = scan.Offload(scan.Vectors, scan.Width, shortTime()*float64(scan.Width-scan.Padding)/float64(scan.Workers))
	}
	if card.Multiplier != nil {
		defer func() { err = cmp.Or(err, card.Close()) }()
	} else if together {
		_, cols := a.Dims()
		shorts = round(scan.Vectors, scan.Width, scan.Width-scan.Padding)
		shorts.spreads = parallel.Resize(&a.spreads, cols)
	}
	scanners, complete := make([]scanner, scan.Workers), true
	err = a.Pass(pool, Job{
		Most: scan.Workers,
		Begin: func(w *Worker) {
			s := &scanners[w.Index]
			s.Scan, s.from, s.pieces, s.calls = &scan, w.From, s.pieces[:0], s.calls[:0]
			clear(parallel.Resize(&s.numbers, (w.To-w.From)*scan.stride()+1))
		},
		Visit: func(w *Worker, p *Piece) { scanners[w.Index].visit(p, together, &w.Scratch) },
		End: func(w *Worker) {
			s := &scanners[w.Index]
			if shorts == nil {
				return
			}
			for some := range slices.Chunk(s.calls, callsAtOnce) {
				shorts.multiply(some, func(p *Piece) (products, errors []float64) {
					row := s.row(int(p.Column))
					return row[:s.Width], row[s.Width:]
				}, &s.shorts)
			}
		},
		Between: func(workers []*Worker) bool {
			if card.Multiplier != nil {
				failure = card.multiply(scanners[:len(workers)])
			}
			stop := simd.OneIf(cmp.Or(failure, Failure(workers)) != nil || scan.Halted())
			for k := 0; k < len(workers) && complete; k++ {
				complete = scanners[k].conclude(workers[k].To, stop)
			}
			return complete
		},
	})
	return complete && err == nil, cmp.Or(err, failure)
}

func (s *scanner) visit(p *Piece, together bool, scratch *[]float64) {
	row, sums := s.row(int(p.Column)), s.sums(int(p.Column))
	s.pieces = append(s.pieces, *p)
	row[len(row)-2] += float64(p.Footprint())
	row[len(row)-1] += float64(simd.OneIf(p.Form == Singles || p.Form == Doubles))
	switch {
	case s.Width == 1:
		sums.Products[0] += p.Dot(s.Vectors, scratch)
	case together && p.Form == Calls:
		s.calls = append(s.calls, *p)
	default:
		p.Gather(sums.Products, p.Values(scratch), s.Vectors)
	}
	if s.Samples == 1 {
		sums.First[0], sums.Second[0] = sums.First[0]+p.Dot(s.Weights, scratch), sums.Second[0]+p.DotSquares(s.Weights, scratch)
	} else if s.Samples > 1 {
		values := p.Values(scratch)
		simd.Times(parallel.Resize(&s.squares, len(values)), values, values)
		p.Gather(sums.First, values, s.Weights)
		p.Gather(sums.Second, s.squares, s.Weights)
	}
}

// conclude reports whether to go on.
func (s *scanner) conclude(to, stop int) bool {
	vote := &s.numbers[len(s.numbers)-1]
	*vote = float64(stop)
	if s.Sum(s.numbers); *vote > 0 {
		return false
	}
	places := parallel.Resize(&s.places, to-s.from)
	for k := range places {
		places[k] = s.Keep(s.from+k, s.sums(s.from+k))
	}
	for k := range s.pieces {
		if place := places[int(s.pieces[k].Column)-s.from]; place != nil {
			*place = append(*place, s.pieces[k].clone(nil))
		}
	}
	clear(places)
	return true
}
