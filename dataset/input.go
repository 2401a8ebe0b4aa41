package dataset

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/source"
)

// An input is one file or stream being read.
type input struct {
	Options
	ctx   context.Context
	name  string
	meter *source.Meter
	file  *io.SectionReader // nil for a stream

	// Set by open.
	reader     *bufio.Reader
	format     Format
	plain      bool              // reader gives the file's own bytes
	textOffset int64             // where those start
	archive    *zip.Reader       // of an .npz or .xlsx file
	zipped     *io.SectionReader // the bytes of an .xlsx file
	innerName  string            // of the one file in a zip archive

	vector bool // only numbers are expected, and no schema

	// storedSize is that of a file which the meter does not follow, and otherwise 0.
	storedSize int64

	// For a Stream: what takes each batch but the last, and the rows that it has had.
	visit   func(*Data) error
	handed  int
	spooled int // batches
	sink    func(rows, cols []int32, values []float64) error
	repeats int64 // the entries summed in them
	levels  *frame.LevelCache

	intercepts []float64 // from a Matrix Market comment
}

var errEmpty = errors.New("the file is empty")

func withFile[T any](ctx context.Context, path string, options Options, read func(*input) (T, error)) (none T, _ error) {
	file, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return none, fmt.Errorf("%s: %w", path, err)
	}
	defer func() { _ = file.Close() }() // nothing was written
	info, err := file.Stat()
	switch {
	case err != nil:
		return none, err
	case info.IsDir():
		return none, fmt.Errorf("%s: this is a directory, not a file", path)
	case !info.Mode().IsRegular():
		return withStream(ctx, file, path, options, read)
	}
	in := &input{Options: options, ctx: ctx, name: path, file: io.NewSectionReader(file, 0, info.Size())}
	return run(in, file, info.Size(), read)
}

func withStream[T any](ctx context.Context, r io.Reader, name string, options Options, read func(*input) (T, error)) (T, error) {
	return run(&input{Options: options, ctx: ctx, name: name}, source.Interruptible(ctx, r), -1, read)
}

// run opens an input, reads it, and puts its name on any error.
func run[T any](in *input, r io.Reader, size int64, read func(*input) (T, error)) (result T, err error) {
	in.meter = &source.Meter{Context: in.ctx, Total: size, Progress: in.Progress}
	if err = in.complete(); err == nil {
		err = in.open(in.meter.Reader(r))
	}
	if err == nil {
		if result, err = read(in); err == nil {
			return result, nil
		}
	}
	if in.ctx.Err() != nil {
		err = in.ctx.Err()
	}
	if fault, ok := errors.AsType[*frame.Error](err); ok {
		err = fault.Err // it has the name already
	}
	var none T
	return none, fmt.Errorf("%s: %w", in.name, err)
}

func (in *input) budget() *source.Budget {
	return &source.Budget{Limit: in.Limits.Bytes, Compressed: in.meter.Done}
}

// open undoes compression and encoding, and settles the format.
func (in *input) open(r io.Reader) (err error) {
	raw := source.Buffer(r)
	if in.reader, err = source.Decompress(raw, in.budget()); err != nil {
		return err
	}
	head, readErr := in.reader.Peek(source.HeadSize)
	in.plain = in.reader == raw && in.file != nil
	if isZip(head) || in.Format == NPZ || in.Format == XLSX {
		return in.openZip()
	}
	if in.format = in.Format; in.format == "" {
		in.format = binaryFormat(head)
	}
	if in.format != NPY && in.format != Parquet && in.format != Bundle {
		var dropped int
		in.reader, dropped = source.Text(in.reader)
		in.textOffset = int64(dropped)
		head, _ = in.reader.Peek(source.HeadSize)
	}
	if source.IsFault(readErr) {
		return readErr
	}
	in.plain = in.plain && in.reader == raw
	if in.format == "" {
		in.format, err = textFormat(head, cmp.Or(in.innerName, in.name))
	}
	return err
}

// whole returns the input for formats whose directory is at their end.
func (in *input) whole() (*io.SectionReader, error) {
	if in.plain {
		in.meter.Restart(in.file.Size())
		return io.NewSectionReader(in.meter.ReaderAt(in.file), 0, in.file.Size()), nil
	}
	if in.spills() {
		return in.spill(in.reader)
	}
	var buffer assemble.Buffer[byte]
	for chunk := make([]byte, source.HeadSize); ; {
		n, readErr := in.reader.Read(chunk)
		if err := buffer.Append(chunk[:n]...); err != nil {
			return nil, err
		} else if source.IsFault(readErr) {
			return nil, readErr
		} else if readErr != nil {
			all, err := buffer.Take()
			return io.NewSectionReader(bytes.NewReader(all), 0, int64(len(all))), err
		}
	}
}

// cancellable returns r with an end when the context has one.
func (in *input) cancellable(r io.Reader) io.Reader {
	return (&source.Meter{Context: in.ctx}).Reader(r)
}

func (in *input) scanner() *textscan.Scanner {
	return &textscan.Scanner{Reader: in.reader, MaxLine: in.Limits.Line, Share: in.meter.Share}
}

// isPiece tells whether the rows read are only some of the problem's.
func (in *input) isPiece() bool { return in.Shard || in.Parts > 1 }

func (in *input) readData() (*Data, error) {
	in.AllowInf = false
	if err := in.checkDivisible(); err != nil {
		return nil, err
	}
	d, err := in.readFormat()
	switch {
	case errors.Is(err, errEmpty) && in.Shard:
		d = newData(in.format, &csr.Matrix{Offsets: []int64{0}})
		d.B = []float64{}
	case err != nil:
		return nil, err
	case in.isPiece() || d.A == nil || in.handed > 0:
	case d.A.Rows+len(d.Omitted) == 0:
		return nil, errors.New("the file has no rows of data")
	case d.A.Cols == 0:
		return nil, errors.New("the file has no columns of features")
	}
	if d.Format.IsTable() || d.A != nil && d.A.Rows == 0 {
		return d, nil
	}
	if in.Target != "" {
		d.noticef("the target column is ignored: this is %s data, not a table", d.Format)
	}
	if err := in.Table.checkUnused(d.Format); err != nil {
		return nil, err
	}
	return d, nil
}

func (in *input) isEmpty() bool {
	head, err := in.reader.Peek(source.HeadSize)
	return in.archive == nil && errors.Is(err, io.EOF) && len(bytes.TrimSpace(head)) == 0
}

func (in *input) readFormat() (*Data, error) {
	if in.isEmpty() {
		return nil, errEmpty
	}
	switch in.format {
	case MatrixMarket:
		return in.readMatrixMarket()
	case LIBSVM:
		return in.readLIBSVM()
	case NPY:
		return in.readNPY()
	case NPZ:
		return in.readNPZ()
	case Bundle:
		return in.readBundle()
	case Parquet:
		return in.readParquet()
	case XLSX:
		return in.readWorkbook()
	default:
		return in.readCSV()
	}
}

func newData(format Format, a *csr.Matrix) *Data {
	return &Data{A: a, Format: format, IndexBase: 1, TotalRows: a.Rows}
}

// tidy brings d.A into canonical form.
func (in *input) tidy(d *Data) (assemble.Repeats, error) {
	repeats, err := assemble.Tidy(in.ctx, d.A, max(d.FirstRow, in.handed), in.Threads)
	if in.handed == 0 {
		in.repeats = 0
	}
	if in.repeats += repeats.Count; in.repeats > 0 {
		d.noticef("duplicate entries were summed (%d of them)", in.repeats)
	}
	return repeats, err
}
