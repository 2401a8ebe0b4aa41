package dataset

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/dataset/internal/parquetfile"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/dataset/internal/workbook"
	"github.com/gpusolve/gpusolve/internal/source"
)

// budgetFor bounds what a file that is read out of order may expand to.
func (in *input) budgetFor(size int64) *source.Budget {
	return &source.Budget{Limit: in.Limits.Bytes, Compressed: func() int64 { return size }}
}

func (in *input) readParquet() (*Data, error) {
	whole, err := in.whole()
	if err != nil {
		return nil, err
	}
	in.meter.Total *= 2 // the pages are checked, and then read
	file, err := parquetfile.Open(whole, in.budgetFor(whole.Size()), func(rows int64) error { return in.Limits.checkRows(rows, anyEntries) })
	if err != nil {
		return nil, err
	}
	t := &tableLayout{delimiter: ',', names: file.Names, width: len(file.Names), rowNames: file.HasIndex}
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
	sheet, err := workbook.Open(in.zipped, in.archive, in.Table.Sheet, in.budgetFor(size))
	if err != nil {
		return nil, err
	}
	in.meter.Restart(-1) // the whole file has been read, which says nothing of the rows to come
	in.reader = source.Buffer(in.budgetFor(size).Reader(in.cancellable(sheet.Text()), "xlsx"))
	d, err := in.readDelimited(',')
	if err = byRow(err); err != nil && len(sheet.Others) > 0 {
		return nil, fmt.Errorf("%w (this is the sheet %q: choose another with -sheet)", err, sheet.Name)
	} else if len(sheet.Others) > 0 {
		d.noticef("the sheet %q is read, and not %.40q (choose another with -sheet)", sheet.Name, sheet.Others[:min(len(sheet.Others), 12)])
	}
	return d, err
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
