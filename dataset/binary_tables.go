package dataset

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/parquetfile"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/dataset/internal/workbook"
	"github.com/gpusolve/gpusolve/internal/source"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// budgetFor bounds what a file that is read out of order may expand to.
func (in *input) budgetFor(size int64) *source.Budget {
	return &source.Budget{Limit: in.Limits.Bytes, Compressed: func() int64 { return size }}
}

func (in *input) readParquet() (*Data, error) {
	if in.Table.Skip > 0 {
		return nil, errors.New("-skip passes over lines above a header, and a Parquet file has none")
	}
	whole, err := in.whole()
	if err != nil {
		return nil, err
	}
	in.storedSize = whole.Size()
	in.meter.Total *= 2 // the pages are checked, and then read
	file, err := parquetfile.Open(whole, in.Table.typed(), in.budgetFor(whole.Size()), func(rows int64) error { return in.Limits.checkRows(rows, anyEntries) })
	if err != nil {
		return nil, err
	}
	t := &tableLayout{delimiter: ',', width: len(file.Columns), rowNames: file.HasIndex}
	var durations []string
	for _, c := range file.Columns {
		t.names, t.declared = append(t.names, c.Name), append(t.declared, declaration{c.Text, c.Category, c.Index})
		if c.Duration {
			durations = append(durations, c.Name)
		}
	}
	if durations != nil {
		t.noticef("durations are read as numbers of seconds: %.40q", durations[:min(len(durations), 50)])
	}
	if t.width == 0 {
		return nil, errors.New("the file has no columns of numbers or text")
	}
	if err := in.Limits.checkCols(int64(t.width-1), anyEntries); err != nil {
		return nil, err
	}
	if file.HasIndex {
		t.skip = 1
		t.noticef("the index that pandas wrote is taken for row names and left out")
	}
	if file.Unreadable != nil {
		t.noticef("the metadata %q cannot be read, so an index, a category or a duration may be taken for plain numbers", file.Unreadable)
	}
	if file.Nested != nil {
		t.noticef("left out, as lists or records: %.40q", file.Nested[:min(len(file.Nested), 50)])
	}
	in.reader = source.Buffer(in.budgetFor(whole.Size()).Reader(in.cancellable(file.Text()), "Parquet"))
	head, _ := in.reader.Peek(source.HeadSize) // a fault shows again when the rows are read
	for line := range bytes.Lines(head[:bytes.LastIndexByte(head, '\n')+1]) {
		t.sample = append(t.sample, record{text: line, rowShape: t.delimiter.shape(line)})
		if len(t.sample) == sampleRecords {
			break
		}
	}
	d, err := in.readRows(in.scanner(), t)
	return d, byRow(err)
}

func (in *input) readWorkbook() (*Data, error) {
	size := in.zipped.Size()
	in.storedSize = size
	sheet, err := workbook.Open(in.ctx, in.archive, in.Table.Sheet, in.Table.typed(), in.budgetFor(size))
	if err != nil {
		return nil, err
	}
	in.meter.Restart(-1) // the whole file has been read, which says nothing of the rows to come
	in.reader = source.Buffer(in.budgetFor(size).Reader(in.cancellable(sheet.Text()), "xlsx"))
	d, err := in.readSheet(sheet)
	if _, encoding := errors.AsType[*frame.Error](err); err != nil && !encoding && sheet.Unsaved != "" {
		err = fmt.Errorf("%w; %s", byRow(err), sheet.Unsaved)
	}
	if err = byRow(err); err != nil && len(sheet.Others) > 0 {
		return nil, fmt.Errorf("%w (this is the sheet %q: choose another with -sheet)", err, sheet.Name)
	} else if len(sheet.Others) > 0 {
		d.noticef("the sheet %q is read, and not %.40q (choose another with -sheet)", sheet.Name, sheet.Others[:min(len(sheet.Others), 12)])
	}
	return d, err
}

func (in *input) readSheet(sheet *workbook.Sheet) (*Data, error) {
	s, t, err := in.readLayout(',')
	if err != nil {
		return nil, err
	}
	t.typedByHand, t.notices, t.caveat = true, append(t.notices, sheet.Notices()...), sheet.Unsaved
	measured := t.decimalCommaColumns()
	for j, text := range sheet.TextColumns(t.start.line)[t.skip:][:t.width] {
		t.declared = append(t.declared, declaration{text: text && !measured[j]})
	}
	return in.readRows(s, t)
}

// decimalCommaColumns tells those whose first rows are many different numbers with
// decimal commas. A spreadsheet that expects points stores them as text.
func (t *tableLayout) decimalCommaColumns() []bool {
	const manyValues = 20
	text, values := t.textColumns(&spelling.Markers{}), make([]map[string]bool, t.width)
	for _, r := range t.sample {
		for i, cell := range t.delimiter.cells(r.text) {
			if j := i - t.skip; j >= 0 && j < t.width && !text[j] && bytes.IndexByte(cell, ',') >= 0 {
				if values[j] == nil {
					values[j] = map[string]bool{}
				}
				values[j][string(cell)] = true
			}
		}
	}
	measured := make([]bool, t.width)
	for j, distinct := range values {
		measured[j] = len(distinct) > min(manyValues, 3*len(t.sample)/4)
	}
	return measured
}

// byRow words an error for a file that has rows, and no lines.
func byRow(err error) error {
	if fault, ok := errors.AsType[*textscan.LineError](err); ok {
		if fault.Unit = "row"; fault.Line == 0 {
			return fault.Err
		}
	}
	return err
}
