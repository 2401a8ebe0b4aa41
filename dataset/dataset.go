// Package dataset reads sparse matrices and vectors from the files they are
// usually kept in, and writes vectors.
//
// It reads Matrix Market, SuiteSparse bundles, LIBSVM, tables (CSV, TSV, Parquet
// and xlsx), NumPy's .npy and SciPy's .npz, plain or compressed by gzip, bzip2,
// xz, zstd or zip, and tells them apart by content. Repeated entries are summed
// and zeros are dropped. A table's text becomes 0/1 columns, as docs/tables.md
// describes. An error names the file, the line where there is one, and the cause.
package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/table"
)

// A Format names a file format.
type Format string

// The formats. The empty Format asks for detection.
const (
	MatrixMarket Format = "mtx"
	LIBSVM       Format = "libsvm"
	CSV          Format = "csv" // with any delimiter, so TSV too
	Parquet      Format = "parquet"
	XLSX         Format = "xlsx"
	NPY          Format = "npy"
	NPZ          Format = "npz"
	Bundle       Format = "tar" // a SuiteSparse archive of Matrix Market files
)

// ParseFormat returns the format with the given name or usual extension, and
// the empty Format for "auto" or "".
func ParseFormat(name string) (Format, error) {
	if format, known := formatNames[name]; known || name == "" || name == "auto" {
		return format, nil
	}
	return "", fmt.Errorf("unknown format %q: use auto, mtx, libsvm, csv, tsv, parquet, xlsx, npy, npz or tar", name)
}

// IsTable tells the formats whose columns may have names, and hold text.
func (f Format) IsTable() bool { return f == CSV || f == Parquet || f == XLSX }

// An IndexBase says which index the first column of a LIBSVM file has.
type IndexBase int

// The choices of index base.
const (
	AutoBase  IndexBase = iota // 0 if the file uses index 0, else 1
	ZeroBased                  // the first column is 0
	OneBased                   // the first column is 1
)

// Limits bound what a file may ask for. A zero field selects a default that
// grows with the data really read, so that a tiny file cannot claim a huge
// matrix. Any other value replaces that rule.
type Limits struct {
	Rows, Cols int
	Line       int   // bytes in a line
	Bytes      int64 // bytes after decompression
}

// Options adjust reading. The zero value suits most files.
type Options struct {
	Format    Format
	IndexBase IndexBase

	// Target is the column of a table that holds b: a name, a number from 1, "first",
	// "last" or "none". If it is empty, a column named target, label, y, class
	// or response is taken, or else the last, and a notice says which.
	Target string
	// TargetOptional accepts data with no b, as prediction needs: LIBSVM lines
	// with no labels, and a table that lacks the Target column or has exactly
	// MinCols columns. A row with an empty target then stays, and its B is NaN.
	TargetOptional bool
	// MinCols widens a LIBSVM matrix, whose file does not state its width, to
	// at least this many columns.
	MinCols int

	Table TableOptions

	// KeepDense reads a NumPy array that is not mostly zeros into Data.Dense, and
	// leaves Data.A nil. That takes from a twelfth to two thirds of the memory.
	KeepDense bool

	// AllowInf lets ReadVector accept ±Inf, as bounds need.
	AllowInf bool

	Limits  Limits
	Threads int // 0 uses every core
	// Progress is called often, never concurrently, with the bytes of the file
	// read so far and in all. total is −1 for a pipe.
	Progress func(done, total int64)

	// With Parts above 1, only block Part (from 0) of the file's rows is read.
	// The blocks are consecutive, hold about equal numbers of nonzeros, and may
	// be empty. It needs a Matrix Market file, or an uncompressed LIBSVM or CSV file.
	Part, Parts int
	// Shard says that the file is one of several, so it may be empty.
	Shard bool

	stream *Stream // that reads with these, if one does
}

// Data is the content of a file.
type Data struct {
	A *csr.Matrix
	B []float64 // nil if the file carries none
	// Dense takes the place of A where Options.KeepDense applies. The solver uses it in place.
	Dense mat.Matrix

	Format      Format
	ColumnNames []string // of A's columns, for a table with a header or with categories
	// TargetName is the column of a table that gave B, in a form that Options.Target
	// takes, or the member of a bundle that did.
	TargetName string
	// IndexBase is 0 for LIBSVM that uses index 0 or was read as ZeroBased, and
	// 1 for everything else.
	IndexBase int

	// FirstRow and TotalRows place A among the rows of the file. Both are −1
	// for a part of LIBSVM or CSV: add up the rows of the parts instead.
	FirstRow, TotalRows int

	// Notices are choices and repairs that the user should be told of.
	Notices []string

	// The rest is set only for a table.

	// Schema says how A and B were made. Give it to the model.
	Schema *table.Schema
	// Weights is the column TableOptions.Weights.
	Weights []float64
	// Offset is the column TableOptions.Offset plus the logarithm of the column Exposure.
	Offset []float64
	// Folds numbers the labels in the column TableOptions.Folds, alike in all parts and shards.
	// The label −1 stays −1. FoldNames has the label that each number stands for.
	Folds     []float64
	FoldNames []string
	// Event, Start and Strata are those columns of the TableOptions. Strata numbers the
	// StrataNames, and in new data is −1 for another label.
	Event, Start, Strata []float64
	StrataNames          []string
	// Omitted lists the table's rows, from 0, that A lacks because of a missing cell.
	Omitted []int
	// Kept holds the columns TableOptions.Keep, with a cell for every row of the
	// table, omitted or not.
	Kept []TextColumn

	lines   frame.Lines
	pending *pendingTable // until it is encoded
}

// Matrix returns whichever of A and Dense is set.
func (d *Data) Matrix() mat.Matrix {
	if d.Dense != nil {
		return d.Dense
	}
	return d.A
}

// Read reads the matrix in a file, and b if the file carries it.
func Read(ctx context.Context, path string, options Options) (*Data, error) {
	return withFile(ctx, path, options, (*input).readData)
}

// ReadFrom is Read for a stream. The name appears in errors.
func ReadFrom(ctx context.Context, r io.Reader, name string, options Options) (*Data, error) {
	return withStream(ctx, r, name, options, (*input).readData)
}

// Settle gives a part or shard the index base and width of the whole. Over all
// of them, base is the least IndexBase, and cols is the greatest
// A.Cols + IndexBase, less base.
func (d *Data) Settle(base, cols int) error {
	if d.Dense != nil {
		if _, own := d.Dense.Dims(); own != cols {
			return fmt.Errorf("this shard has %d columns, but another has %d", own, cols)
		}
		return nil
	}
	shift := d.IndexBase - base
	switch {
	case base < 0 || shift < 0:
		return fmt.Errorf("data with index base %d cannot take base %d", d.IndexBase, base)
	case shift > 0 && d.Format != LIBSVM && d.A.Rows > 0:
		return errors.New("only LIBSVM data can change its index base")
	case cols < d.A.Cols+shift || cols >= math.MaxInt32:
		return fmt.Errorf("data with %d columns cannot take %d", d.A.Cols+shift, cols)
	case cols != d.A.Cols && d.Format != LIBSVM && d.A.Rows > 0:
		return fmt.Errorf("this shard has %d columns, but another has %d", d.A.Cols, cols)
	}
	shiftColumns(d.A, int32(shift))
	d.A.Cols, d.IndexBase = cols, base
	return nil
}

func shiftColumns(a *csr.Matrix, by int32) {
	if by == 0 {
		return
	}
	for k := range a.Indices {
		a.Indices[k] += by
	}
}

func (d *Data) noticef(format string, args ...any) {
	d.Notices = append(d.Notices, fmt.Sprintf(format, args...))
}
