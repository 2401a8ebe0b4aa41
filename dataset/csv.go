package dataset

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/source"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// A csvFile collects the rows of a table. Parquet files and workbooks are read
// as CSV too, so that one set of rules serves them all.
type csvFile struct {
	in *input
	*selection
	// cells has a plan for each of the file's columns, and constants for each of its partitions.
	cells, constants []cellPlan

	numbersOnly error
	// keepsBlank says that a row of nothing but delimiters is a row.
	keepsBlank bool
	// hashIsData says that the first column may hold text, such as #17.
	hashIsData bool

	frame       *frame.Frame // apart, so that a shard does not keep its reader's buffers alive
	stack       assemble.Stack
	given       *csr.Matrix                // the cells of a table in memory, whose frame also has its vectors
	vectors     []assemble.Buffer[float64] // of the fields after the features
	keptText    [][]string
	comments    skippedLines
	endsInTotal bool
	applier     *frame.Applier // nil without a schema
	text        memory.Growth  // of the words and the kept cells
	emptyCells  int64
}

// A cellPlan says how the cells of a column are read.
type cellPlan struct {
	field  int32 // −1 if the column is not read
	asText bool  // even numbers keep their spelling
	kept   bool
}

type skippedLines struct{ count, first int64 }

var (
	errVector = errors.New("a vector holds only numbers")
	errPiece  = errors.New("a part or shard with text or missing cells needs a Schema or EncodeLater, so that all get the same levels and fill values")
)

func (in *input) readCSV() (*Data, error) {
	s, layout, err := in.readLayout(0)
	if err != nil {
		return nil, err
	}
	return in.readRows(s, layout)
}

// readLayout finds the delimiter if d is 0, and returns a scanner at the first row.
func (in *input) readLayout(d delimiter) (*textscan.Scanner, *tableLayout, error) {
	s := in.scanner()
	head, err := readTableHead(s, d, in.Table.Skip)
	if err != nil {
		return nil, nil, err
	}
	layout, err := head.layout(&in.Options)
	if err != nil {
		return nil, nil, err
	}
	s.Reader = source.Buffer(io.MultiReader(bytes.NewReader(head.text[layout.start.offset-head.offset:]), s.Reader))
	s.Lines, s.Offset = layout.start.line-1, layout.start.offset
	return s, layout, nil
}

// readRows reads what lies below the header.
func (in *input) readRows(s *textscan.Scanner, layout *tableLayout) (d *Data, err error) {
	if in.Table.Schema != nil {
		if err := checkSchema(in.Table.Schema); err != nil {
			return nil, err
		}
	}
	// An earlier model that goes by position has no place for partitions.
	if in.Table.typed() || layout.names != nil && isNamed(in.Table.Schema) {
		if err := layout.addPartitions(in.Table.Root, in.name); err != nil {
			return nil, err
		}
	}
	if in.numbersOnly() != nil {
		for j, d := range layout.declared {
			layout.declared[j] = declaration{index: d.index}
		}
	}
	chosen, err := layout.choose(&in.Options)
	if err != nil {
		return nil, err
	}
	f := in.newCSVFile(chosen)
	if in.Parts > 1 && in.Part == 0 && f.later() {
		f.frame.Above = s.Lines
	}
	err = in.scanOwnLines(s, in.textOffset+s.Offset, func(s *textscan.Scanner) error {
		s.WholeRecords = f.wholeRecords
		if err := s.Blocks(in.Threads, func() textscan.Worker { return newCSVWorker(f) }); err != nil {
			return err
		}
		f.frame.Lines = s.Lines
		d, err = f.finish()
		return err
	})
	return d, err
}

func (f *csvFile) wholeRecords(text []byte) int {
	if bytes.IndexByte(text, '"') < 0 {
		return len(text)
	}
	var end int
	for rest := text; ; rest = text[end:] {
		record, _ := f.delimiter.firstRecord(rest, true)
		if end += len(record); len(record) == 0 {
			return end
		}
	}
}

func (f *csvFile) later() bool { return f.in.Table.EncodeLater && f.schema == nil }

// numbersOnly returns why a word is an error, or nil if it is not.
func (in *input) numbersOnly() error {
	switch {
	case in.vector:
		return errVector
	case in.isPiece() && in.Table.Schema == nil && !in.Table.EncodeLater:
		return errPiece
	}
	return nil
}

func (in *input) newCSVFile(s *selection) *csvFile {
	f := &csvFile{
		in: in, selection: s, cells: make([]cellPlan, s.width),
		vectors: make([]assemble.Buffer[float64], len(s.fields)-s.features), keptText: make([][]string, len(s.kept)),
		keepsBlank: s.schema != nil || in.format == Parquet, numbersOnly: in.numbersOnly(),
	}
	f.frame = &frame.Frame{
		Origin: frame.Origin{Source: in.name, Unit: "line", Part: in.Part}, Fields: make([]frame.Field, len(s.fields)),
		Threads: in.Threads, Width: s.width, Named: s.names != nil, Dropped: s.dropped, DecimalCommas: s.delimiter == ';',
		Settings: frame.Settings{Missing: frame.Missing(in.Table.Missing), KeepUnlabelled: in.TargetOptional || s.schema != nil, NA: in.Table.markers(), Baseline: in.Table.Baseline},
	}
	f.frame.Markers = spelling.NewMarkers(f.frame.NA)
	f.frame.Markers.SheetErrors = in.format == XLSX && s.schema == nil
	if in.format != CSV {
		f.frame.Unit = "row"
	}
	for j := range f.cells {
		f.cells[j].field = -1
	}
	text := s.textColumns(&f.frame.Markers)
	for k, h := range s.fields {
		j := h.Position - 1
		f.frame.Fields[k].Heading, f.frame.Fields[k].Extent = h, frame.NoExtent
		f.cells[j] = cellPlan{field: int32(k), asText: h.Category || (h.Text || text[j]) && s.schema == nil && f.numbersOnly == nil}
	}
	for _, j := range s.kept {
		if j >= 0 {
			f.cells[j].kept = true
		}
	}
	if f.text.What = "the table's text"; s.schema != nil {
		f.applier = frame.NewApplier(f.frame, s.schema, s.inSchema, in.levels)
	}
	f.cells, f.constants = f.cells[:s.ownWidth()], f.cells[s.ownWidth():]
	f.hashIsData = !in.vector && (s.rowNames || s.skip == 0 && (f.cells[0].asText || f.cells[0].field < 0 && !s.isUnusedNumber(0)))
	return f
}

// isUnusedNumber tells a column that the schema knows as a number, and does not read.
func (s *selection) isUnusedNumber(column int) bool {
	if s.schema == nil {
		return false
	}
	for _, c := range s.schema.Features {
		if c.Unused && c.Levels == nil && (s.names != nil && c.Name == s.names[column] || s.names == nil && c.Position == column+1) {
			return true
		}
	}
	return false
}

// finish encodes the table, unless that is left for later.
func (f *csvFile) finish() (*Data, error) {
	in, fr := f.in, f.frame
	d, err := f.take()
	if err != nil {
		return nil, err
	}
	rows := in.handed + fr.Cells.Rows
	f.noteDoubts(rows)
	d.Notices = f.notices
	switch {
	case rows == 0 && !in.isPiece():
		return nil, errors.New("the file has no rows of data")
	case in.vector:
		d.A, d.pending = fr.Cells, nil
		for j := 0; j < f.features && f.names != nil; j++ {
			d.ColumnNames = append(d.ColumnNames, f.fields[j].Name)
		}
		return d, fr.CheckMarks()
	case f.schema != nil:
		err := f.apply(d)
		d.Notices = append(d.Notices, f.applier.Notices()...)
		return d, err
	case f.streams():
		err := in.spool(fr)
		fr.Clear()
		return d, err
	case f.later():
		return d, nil
	}
	return d, Encode([]*Data{d}, nil)
}

// take moves the rows that have been collected to the frame.
func (f *csvFile) take() (_ *Data, err error) {
	in, fr := f.in, f.frame
	if fr.Cells = f.given; f.given == nil {
		if fr.Cells, err = f.stack.Matrix(f.features); err != nil {
			return nil, err
		}
	}
	for k := 0; k < len(f.vectors) && f.given == nil; k++ {
		c := &fr.Fields[f.features+k]
		if c.Vector, err = f.vectors[k].Take(); err != nil {
			return nil, err
		} else if c.Vector == nil {
			c.Vector = []float64{} // an empty part still has targets
		}
	}
	f.dropBlankEnd()
	d := &Data{
		Format: in.format, IndexBase: 1, TargetName: f.targetName(),
		pending: &pendingTable{fr, in.Limits, in.Parts == 1 || f.later(), f.caveat},
	}
	if in.Parts > 1 {
		d.FirstRow, d.TotalRows = -1, -1
	}
	for k, j := range f.kept {
		name := ""
		if j >= 0 {
			name = table.Column{Name: f.heading(j).Name, Position: j + 1}.String()
		}
		d.Kept, f.keptText[k] = append(d.Kept, TextColumn{name, f.keptText[k][:fr.Cells.Rows]}), nil
	}
	return d, nil
}

// apply encodes new data.
func (f *csvFile) apply(d *Data) error {
	a, err := f.applier.Apply()
	if err == nil && !slices.IsSorted(f.inSchema) {
		_, err = assemble.Tidy(f.in.ctx, a, 0, f.in.Threads)
	}
	if err != nil {
		return err
	}
	return d.take(&frame.Encoding{Schema: f.schema}, a, func() []string {
		if f.in.visit != nil {
			return nil
		}
		return columnNames(f.schema, f.frame.Named)
	})
}

func (f *csvFile) streams() bool { return f.in.visit != nil && (f.schema != nil || f.in.spills()) }

// handOver gives a Stream the rows so far, if they are enough. Blank rows wait,
// since they are no data if nothing follows them.
func (f *csvFile) handOver() error {
	blank := f.frame.Blank
	if f.stack.Size()+f.stack.Rows()*len(f.kept) < batchSize || len(blank) > 0 && blank[len(blank)-1] == f.stack.Rows()-1 {
		return nil
	}
	d, err := f.take()
	switch {
	case err != nil:
	case f.schema == nil:
		f.in.handed += f.frame.Cells.Rows
		err = f.in.spool(f.frame)
	default:
		if err = f.apply(d); err == nil {
			err = f.in.hand(d)
		}
	}
	f.frame.Clear()
	f.text = memory.Growth{What: f.text.What}
	return err
}

func (f *csvFile) noteDoubts(rows int) {
	const remedy = "if the first column holds ids such as #17, name it in -drop or -categorical"
	switch c := f.comments; {
	case c.count == 0:
	case f.in.Parts > 1:
		f.noticef("lines that start with # are skipped as comments; %s", remedy)
	case f.schema != nil:
		f.noticef("line %d starts with #, so it is a comment and gets no prediction (%s in all)", c.first, frame.Count(int(c.count), "such line"))
	default:
		f.noticef("line %d starts with #, so it is skipped as a comment (%s in all); %s", c.first, frame.Count(int(c.count), "such line"), remedy)
	}
	if f.endsInTotal && f.in.Part == f.in.Parts-1 {
		f.noticef("the last row is labelled as a total, and is read as data: remove it if it sums up the others")
	}
	// The size line of a coordinate matrix ends in the number of lines below it.
	if f.names == nil && len(f.sample) > 0 {
		if top := textscan.Fields(f.sample[0].text, 4); len(top) == 3 && string(top[2]) == strconv.Itoa(rows-1) {
			f.noticef("this is read as a table: if it is a Matrix Market file, it lacks its banner")
		}
	}
}

// dropBlankEnd leaves out the empty rows with which spreadsheets end a table.
func (f *csvFile) dropBlankEnd() {
	fr := f.frame
	rows := fr.Cells.Rows
	for len(fr.Blank) > 0 && fr.Blank[len(fr.Blank)-1] == rows-1 {
		fr.Blank, rows = fr.Blank[:len(fr.Blank)-1], rows-1
	}
	if rows < fr.Cells.Rows && len(f.cells) > 1 {
		f.noticef("the empty rows at the end, from %s %d on, get no predictions", fr.Unit, fr.LineOf(rows))
	}
	fr.Truncate(rows)
}
