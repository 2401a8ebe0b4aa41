package ingest

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/dataset"
)

// PerRowFiles name the files that have values for each row of the data. "" is none.
type PerRowFiles struct{ RHS, Offset, Weights string }

// A Batch is some consecutive rows of new data. Its B, Offset and Weights come
// from the data or from the PerRowFiles, and its FirstRow counts the rows of all shards.
type Batch struct {
	*dataset.Data
	// Targets and Offsets are how many values B and Offset have for a row.
	Targets, Offsets int
	// OutputNames is nil unless there are several Targets.
	OutputNames []string

	path     string
	endsFile bool
	endsAll  bool
}

// Size counts the rows, omitted ones too.
func (b *Batch) Size() int { return b.A.Rows + len(b.Omitted) }

// FileRow returns the place of a row of A among all rows of the data.
func (b *Batch) FileRow(row int) int { return b.FirstRow + fileRow(b.Omitted, row) }

// A batcher completes batches, in order.
type batcher struct {
	*Reader
	name      string
	firstPath string // of the first batch with rows
	format    dataset.Format
	rows      int

	rhs, offset, weights, beside *perRowValues // nil where there is no file
	someBeside                   bool
	lackingBeside                string // a shard

	said  map[string]bool
	notes []string
}

// Each reads new data in one process, and hands visit the batches that have rows.
// It returns their total, and the notes on how a table was read.
func (r *Reader) Each(ctx context.Context, name string, files []string, with PerRowFiles, visit func(*Batch) error) (rows int, notes []string, err error) {
	r.Options.Table.Root = rootOf(name)
	b := &batcher{Reader: r, name: name, said: map[string]bool{}}
	for _, file := range []struct {
		path string
		to   **perRowValues
	}{{with.RHS, &b.rhs}, {with.Offset, &b.offset}, {with.Weights, &b.weights}} {
		if *file.to, err = r.readPerRowValues(ctx, file.path); err != nil {
			return 0, nil, err
		}
	}
	// As in Together, a read that cannot be cancelled is abandoned.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches, failure := make(chan *Batch), make(chan error, 1)
	go func() { failure <- r.send(ctx, files, batches) }()
	for {
		select {
		case <-ctx.Done():
			return 0, nil, context.Canceled
		case err := <-failure:
			return b.rows, b.notes, err
		case batch := <-batches:
			ready, err := b.complete(ctx, batch)
			if ready && err == nil {
				err = visit(batch)
			}
			if err != nil {
				return 0, nil, err
			}
		}
	}
}

func (r *Reader) send(ctx context.Context, files []string, batches chan<- *Batch) (err error) {
	stream := &r.Stream
	before := 0 // the rows of earlier files
	if r.Entries != nil {
		stream.Entries = func(rows, cols []int32, values []float64) error { return r.Entries(before, rows, cols, values) }
	}
	for k := 0; k < len(files) && err == nil; k++ {
		path, options := files[k], r.optionsForData(files[k], len(files) > 1)
		pass := func(d *dataset.Data, last bool) error {
			if last {
				before += d.TotalRows
			}
			select {
			case batches <- &Batch{Data: d, Targets: 1, Offsets: 1, path: path, endsFile: last, endsAll: last && k == len(files)-1}:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if path == Stdin {
			err = stream.ReadFrom(ctx, r.Stdin, Name(Stdin), options, pass)
		} else {
			err = stream.Read(ctx, path, options, pass)
		}
	}
	if err != nil {
		return err
	}
	return stream.Finish()
}

// complete tells whether a batch has rows, and all their values. Where a file of
// those runs out, the rest of the rows are only counted, for the error.
func (b *batcher) complete(ctx context.Context, batch *Batch) (ready bool, err error) {
	b.announce(batch)
	inFile := batch.FirstRow
	batch.FirstRow, b.rows = b.rows, b.rows+batch.Size()
	if ready = batch.Size() > 0; ready {
		if err := b.admit(ctx, batch, inFile == 0); err != nil {
			return false, err
		}
		alone := batch.endsAll && b.rows == 1
		ready = b.beside.take(batch, inFile, false, &batch.B, &batch.Targets) && b.rhs.take(batch, batch.FirstRow, alone, &batch.B, &batch.Targets) &&
			b.offset.take(batch, batch.FirstRow, alone, &batch.Offset, &batch.Offsets) && b.weights.take(batch, batch.FirstRow, false, &batch.Weights, new(int))
		if from := cmp.Or(b.rhs, b.beside); from != nil {
			batch.OutputNames = outputNames(from.Vectors)
		}
	}
	if batch.endsFile {
		err, b.beside = b.beside.check(inFile+batch.Size()), nil
	}
	if err == nil && batch.endsAll {
		err = b.checkTotal()
	}
	if err == nil && ready {
		err = b.checkWeights(ctx, batch, inFile)
	}
	return ready, err
}

func (b *batcher) announce(batch *Batch) {
	for _, text := range b.news(batch.Notices) {
		if b.said[text] {
			continue
		}
		b.said[text] = true
		if b.Notice(Name(batch.path) + ": " + text); batch.Format.IsTable() {
			b.notes = append(b.notes, text)
		}
	}
}

// admit checks a batch's format, and finds where a file's targets are.
func (b *batcher) admit(ctx context.Context, batch *Batch, startsFile bool) (err error) {
	isFirst := b.firstPath == ""
	if isFirst {
		b.firstPath, b.format = batch.path, batch.Format
	}
	switch format := b.format; {
	case batch.Format != format && (!batch.Format.IsTable() || !format.IsTable()):
		return fmt.Errorf("%s: its format (%s) differs from %s", batch.path, batch.Format, b.firstPath)
	case isFirst && b.rhs != nil:
		b.announceRHS(b.rhs.path, batch.B != nil)
	case isFirst && batch.B != nil && format == dataset.Bundle:
		b.Notice(fmt.Sprintf("b is read from %s in the bundle", batch.TargetName))
	case startsFile && b.rhs == nil && batch.B == nil:
		if b.beside, err = b.readPerRowValues(ctx, Beside(batch.path)); b.beside == nil {
			b.lackingBeside = batch.path
		} else if !b.someBeside {
			b.someBeside = true
			b.Notice(fmt.Sprintf("b is read from %s, found beside the matrix", b.beside.path))
		}
	}
	return err
}

func (b *batcher) checkTotal() error {
	switch {
	case b.rows == 0:
		return fmt.Errorf("%s: there are no rows of data", Name(b.name))
	case b.someBeside && b.lackingBeside != "":
		return named(b.lackingBeside, errNoneBeside)
	}
	return cmp.Or(b.rhs.check(b.rows), b.offset.check(b.rows), b.weights.check(b.rows))
}

func (b *batcher) checkWeights(ctx context.Context, batch *Batch, inFile int) error {
	if w := b.weights; w != nil && w.Cols > 1 {
		return fmt.Errorf("%s: expected a vector (one column or one row), found a %d × %d matrix", w.path, w.Rows, w.Cols)
	}
	i := slices.IndexFunc(batch.Weights, func(w float64) bool { return w < 0 })
	if i < 0 {
		return nil
	}
	span := Span{Path: batch.path, First: inFile, Count: batch.Size(), table: batch.Data}
	if w := b.weights; w != nil {
		span = Span{Path: w.path, First: batch.FirstRow, Count: batch.Size(), Total: w.Rows}
	}
	return fmt.Errorf("%s: a weight cannot be negative, as %v is", Place(ctx, []Span{span}, fileRow(batch.Omitted, i), "row"), batch.Weights[i])
}

// perRowValues are those of a file. Its methods do nothing on nil.
type perRowValues struct {
	path string
	dataset.Vectors
}

func (r *Reader) readPerRowValues(ctx context.Context, path string) (*perRowValues, error) {
	if path == "" {
		return nil, nil
	}
	return Together(ctx, r.Team, func(ctx context.Context) (*perRowValues, error) {
		v, err := dataset.ReadVectors(ctx, path, r.OptionsFor(path))
		return &perRowValues{path, v}, err
	})
}

// take sets the values for a batch that starts at a row, and their number for each
// row, unless there are too few. One row of values is a vector, unless the data are one row too.
func (v *perRowValues) take(batch *Batch, first int, oneRow bool, values *[]float64, width *int) bool {
	if v == nil {
		return true
	}
	if v.Rows == 1 && !oneRow {
		v.Rows, v.Cols = v.Cols, 1
	}
	if first+batch.Size() > v.Rows {
		return false
	}
	*values, *width = withoutOmitted(batch.Omitted, v.Values[first*v.Cols:][:batch.Size()*v.Cols], v.Cols), v.Cols
	return true
}

func (v *perRowValues) check(rows int) error {
	if v == nil {
		return nil
	}
	return Span{Path: v.path, Total: rows}.checkShape(v.Vectors)
}
