package dataset

import (
	"context"
	"io"
	"os"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
)

// batchSize is about how many rows and entries a Stream holds at a time.
const batchSize = 1 << 18

// A Stream reads new data for a model in batches of rows, so that memory does not
// grow with their number. It can do that for a table with a Schema, LIBSVM with an
// IndexBase, and a .npy array in row order. Other data are one batch.
//
// One Stream should read all shards, since it prepares a Schema's levels once.
// They must not change meanwhile. The zero Stream is ready for use.
type Stream struct {
	// Entries, if set, is given those of Matrix Market data, of .npz files and of a .npy array in column order, as
	// they come. Repeated ones are still to be summed. The one batch then has an empty matrix.
	Entries func(rows, cols []int32, values []float64) error
	// Temporary, if set, returns an empty file, which the caller removes in the end. What would otherwise be
	// held in memory then waits in such files. A table with no Schema gets its batches only from Finish.
	Temporary func() (*os.File, error)

	levels  frame.LevelCache
	spool   *frame.Spool
	waiting []waitingFile
}

// Read hands the batches of a file to visit, in order and one at a time, and stops
// at its first error. Only the last has Notices and TotalRows, and it may have no
// rows. A batch has no ColumnNames, and counts its Omitted and Line from its own
// first row. LIBSVM batches may differ in width.
func (s *Stream) Read(ctx context.Context, path string, options Options, visit func(batch *Data, last bool) error) error {
	return s.read(visit, func(read func(*input) (*Data, error)) (*Data, error) {
		return withFile(ctx, path, s.claim(options), read)
	})
}

// ReadFrom is Read for a reader. The name appears in errors.
func (s *Stream) ReadFrom(ctx context.Context, r io.Reader, name string, options Options, visit func(batch *Data, last bool) error) error {
	return s.read(visit, func(read func(*input) (*Data, error)) (*Data, error) {
		return withStream(ctx, r, name, s.claim(options), read)
	})
}

// claim lets the opening of a file use the Stream too.
func (s *Stream) claim(options Options) Options {
	options.stream = s
	return options
}

func (s *Stream) read(visit func(*Data, bool) error, open func(read func(*input) (*Data, error)) (*Data, error)) error {
	var refusal error // which is no fault of the file's
	var spooled int
	last, err := open(func(in *input) (*Data, error) {
		in.levels, in.KeepDense, in.sink = &s.levels, false, s.Entries
		in.Table.EncodeLater = in.Table.EncodeLater || in.spills()
		in.visit = func(batch *Data) error {
			refusal = visit(batch, false)
			return refusal
		}
		d, err := in.readData()
		if spooled = in.spooled; err == nil && in.Parts == 1 && d.A != nil {
			d.FirstRow, d.TotalRows = in.handed, in.handed+d.A.Rows+len(d.Omitted)
		}
		return d, err
	})
	switch {
	case refusal != nil:
		return refusal
	case err != nil:
		return err
	case s.spool != nil:
		s.waiting = append(s.waiting, waitingFile{last, spooled, visit})
		return nil
	}
	return visit(last, true)
}

// hand passes on a batch that is not the last.
func (in *input) hand(batch *Data) error {
	if !batch.Format.IsTable() {
		if err := in.Table.checkUnused(batch.Format); err != nil {
			return err
		}
	}
	batch.FirstRow, batch.TotalRows, batch.Notices = in.handed, -1, nil
	in.handed += batch.A.Rows + len(batch.Omitted)
	return in.visit(batch)
}
