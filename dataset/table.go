package dataset

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/table"
)

// Header says whether the first row of a table holds names.
type Header int

// The choices of header.
const (
	GuessHeader Header = iota
	HasHeader
	NoHeader
)

// Missing says what becomes of a missing number. A missing category is always a level.
type Missing int

// The choices for a missing number.
const (
	FillMissing   = Missing(frame.Fill)   // it takes the training mean
	DropMissing   = Missing(frame.Drop)   // its row is omitted
	RefuseMissing = Missing(frame.Refuse) // it is an error
)

// TableOptions adjust the reading of CSV, Parquet and xlsx. A column is given
// by its name, or its number from 1.
type TableOptions struct {
	Header  Header
	Missing Missing
	// Sheet is a workbook's sheet, by name or number. The default is the first
	// that is visible and not empty.
	Sheet string
	// Skip is how many lines, or rows of a sheet, to pass over before the header.
	Skip int
	// NA lists further values that mean a missing cell. A number matches in any spelling.
	NA []string
	// Root is a folder that holds the file. Each folder between them that is named
	// key=value adds a column, as in a table that Hive, Spark or Arrow partitioned.
	Root string

	// Features, if not nil, are the only columns to use. Drop are left out, and
	// Categorical are categories whatever they hold.
	Features, Drop, Categorical []string
	// Numeric are numbers even if the file declares them text or categories.
	Numeric []string
	// Weights is a column to return as Data.Weights, and not as a feature.
	Weights string
	// Offset and Exposure are columns that make up Data.Offset, and are no features.
	Offset, Exposure string
	// Folds is a column of labels to return as Data.Folds, and not as a feature.
	Folds string
	// Event, Start and Strata are columns to return under those names, for a survival model. With
	// a Schema they default to its own, if the data have those.
	Event, Start, Strata string
	// Baseline leaves out each category's first level, as R's treatment coding does.
	Baseline bool
	// Keep are columns to return as text too, in Data.Kept. The number 0 stands
	// for the row names.
	Keep []string

	// Schema, usually from Model.Inputs, reads new data as the training data was
	// read: A gets the same columns, and B the same labels. It replaces Features,
	// Drop, Categorical and Folds. The target is optional. B is NaN where a row has
	// none, and −1 where a text label is not the schema's. The schema's offset and
	// exposure must be there, unless Offset and Exposure name other columns.
	Schema *table.Schema

	// EncodeLater leaves a table for Encode to finish, with A nil until then.
	// Without it or a Schema, a part or shard must hold numbers only.
	EncodeLater bool
}

// A TextColumn is a column's cells as they were written.
type TextColumn struct {
	Name  string
	Cells []string
}

// namesColumns returns the flag of an option that makes sense only for a table, or "".
func (o *TableOptions) namesColumns() string {
	switch {
	case o.Features != nil:
		return "-features"
	case o.Drop != nil:
		return "-drop"
	case o.Categorical != nil:
		return "-categorical"
	case o.Numeric != nil:
		return "-numeric"
	case o.Weights != "":
		return "-weights-column"
	case o.Offset != "":
		return "-offset-column"
	case o.Exposure != "":
		return "-exposure-column"
	case o.Folds != "":
		return "-fold-column"
	case o.Event != "":
		return "-event-column"
	case o.Start != "":
		return "-start-column"
	case o.Strata != "":
		return "-strata-column"
	case o.Baseline:
		return "-baseline"
	case o.Keep != nil:
		return "-keep"
	}
	return ""
}

// checkUnused refuses the options that make sense only for a table.
func (o *TableOptions) checkUnused(format Format) error {
	if flag := o.namesColumns(); flag != "" {
		return fmt.Errorf("%s names columns of a table, and this is %s data", flag, format)
	}
	if o.NA != nil || o.Skip > 0 {
		return fmt.Errorf("-na and -skip are for tables, and this is %s data", format)
	}
	return nil
}

// markers returns the values that mean a missing cell, with those of the Schema.
func (o *TableOptions) markers() []string {
	if o.Schema != nil {
		return slices.Concat(o.Schema.NA, o.NA)
	}
	return slices.Clone(o.NA)
}

// typed tells whether to go by the types that a file declares.
func (o *TableOptions) typed() bool { return o.Schema == nil || o.Schema.Typed }

// A pendingTable has been read, and not yet encoded.
type pendingTable struct {
	*frame.Frame
	limits     Limits
	knowsLines bool // a part that is encoded by itself does not
	caveat     string
}

// Encode finishes the parts or shards of a table that were read with
// EncodeLater, so that all have the same columns, levels and fill values. It
// adds its notices to each, and leaves other data alone.
//
// Where other processes hold some of the pieces, all must call it, and gather
// must return every process's message in the order of their rows. Otherwise
// gather is nil.
func Encode(pieces []*Data, gather func(own string) (all []string)) error {
	var tables []*Data
	var frames []*frame.Frame
	for _, d := range pieces {
		if d != nil && d.pending != nil {
			tables, frames = append(tables, d), append(frames, d.pending.Frame)
		}
	}
	e, err := frame.Learn(frames, gather)
	if err != nil {
		return withCaveat(err, tables)
	}
	names := sync.OnceValue(func() []string {
		return columnNames(e.Schema, slices.ContainsFunc(frames, func(f *frame.Frame) bool { return f.Named }))
	}) // the pieces share them
	for k, d := range tables {
		if err := d.take(e, e.Matrices[k], names); err != nil {
			return &frame.Error{Source: frames[k].Source, Err: err}
		}
	}
	return nil
}

// withCaveat adds to a fault in one of some tables what is doubtful about its file.
func withCaveat(err error, tables []*Data) error {
	if fault, ok := errors.AsType[*frame.Error](err); ok {
		doubted := func(d *Data) bool {
			return d.pending != nil && d.pending.Source == fault.Source && d.pending.caveat != ""
		}
		if k := slices.IndexFunc(tables, doubted); k >= 0 {
			fault.Err = fmt.Errorf("%w; %s", fault.Err, tables[k].pending.caveat)
		}
	}
	return err
}

// take moves an encoded frame into d.
func (d *Data) take(e *frame.Encoding, a *csr.Matrix, names func() []string) (err error) {
	f := d.pending
	if d.pending = nil; f.knowsLines {
		d.lines = f.Runs.Below(f.Above)
	}
	d.A, d.B, d.Weights, d.Omitted = a, f.Vector(frame.Target), f.Vector(frame.Weights), f.Omitted
	if d.Offset, err = f.Offsets(); err != nil {
		return err
	}
	d.Folds, d.FoldNames = f.Vector(frame.Fold), e.Folds
	d.Event, d.Start, d.Strata = f.Vector(frame.Event), f.Vector(frame.Start), f.Vector(frame.Stratum)
	if e.Schema != nil && e.Schema.Strata != nil {
		d.StrataNames = e.Schema.Strata.Levels
	}
	d.Schema, d.Notices = e.Schema, append(d.Notices, e.Notices...)
	if f.KeepUnlabelled && a.Rows > 0 && !slices.ContainsFunc(d.B, func(v float64) bool { return !math.IsNaN(v) }) {
		d.B = nil
	}
	if d.TotalRows == 0 {
		d.TotalRows = a.Rows
	}
	if d.Schema == nil {
		return nil
	}
	// Numbers that are taken as they come, from a table with no header, need no names.
	if s := d.Schema; f.Named || a.Cols != len(s.Features) || s.Width > a.Cols+min(len(d.B), 1) {
		d.ColumnNames = names()
	}
	return f.limits.checkCols(int64(a.Cols), anyEntries)
}

func columnNames(s *table.Schema, named bool) []string {
	names := s.Names()
	for j, c := range s.Features {
		if named && len(names) == len(s.Features) && c.Levels == nil {
			names[j] = c.Name // which may be empty
		}
	}
	return names
}

// Line returns the line of a text file on which a row of a table starts, or its
// row in a workbook or a Parquet file. Rows are counted from 0, omitted ones
// too. It returns 0 if that is unknown.
func (d *Data) Line(row int) int64 {
	if d.lines == nil || row < 0 {
		return 0
	}
	return d.lines.Of(row)
}

// checkSchema refuses what would not give a sound matrix.
func checkSchema(s *table.Schema) error {
	cols := 0
	for _, c := range s.Features {
		if cols += c.Size(); c.Mean != nil && (math.IsNaN(*c.Mean) || math.IsInf(*c.Mean, 0)) {
			return fmt.Errorf("the schema's mean of %.40q is not finite", c)
		}
	}
	if cols > largestDimension || cols == 0 && s.Width < 1 {
		return errors.New("the schema has no columns, or too many")
	}
	return nil
}
