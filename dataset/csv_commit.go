package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/source"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

func (w *csvWorker) Commit(b textscan.Block) error {
	f := w.file
	above := f.stack.Rows()
	if err := f.in.Limits.checkRows(int64(f.in.handed+above+len(w.batch.Ends)), anyEntries); err != nil {
		return &textscan.LineError{Line: b.LineAt(len(b.Text) - 1), Err: err, Unit: f.frame.Unit}
	}
	if f.streams() {
		w.done = 0 // no room is kept for the rest
	}
	if err := w.commitEmptyCells(); err != nil && (f.schema == nil || !f.streams()) {
		return &textscan.LineError{Line: b.LineAt(len(b.Text) - 1), Err: err, Unit: f.frame.Unit}
	}
	if err := cmp.Or(f.text.Add(w.renumberWords()+len(w.keptText)+16*len(w.keptEnds)), f.stack.Append(&w.batch, w.done)); err != nil {
		return err
	}
	for k, vector := range w.vectors {
		if err := f.vectors[k].Append(vector...); err != nil {
			return err
		}
		w.vectors[k] = vector[:0]
	}
	for j, marks := range w.marks {
		f.frame.Fields[j].Add(marks)
		f.frame.Fields[j].Extent.Merge(w.extents[j])
	}
	for j, sum := range w.sums {
		f.frame.Fields[j].Sum, w.sums[j] = f.frame.Fields[j].Sum+sum, 0
	}
	for _, run := range w.runs {
		f.frame.Runs.Add(above+run.Row, run.Line)
	}
	for _, row := range w.blank {
		f.frame.Blank = append(f.frame.Blank, above+row)
	}
	f.comments = skippedLines{f.comments.count + w.comments.count, cmp.Or(f.comments.first, w.comments.first)}
	w.runs, w.blank, w.comments = w.runs[:0], w.blank[:0], skippedLines{}
	w.commitKept()
	if f.noteTotal(b); f.streams() {
		return f.handOver()
	}
	return nil
}

// commitEmptyCells bounds what a file takes to be empty. Such a cell costs it
// next to nothing, and costs the matrix an entry, for the mean or a level.
func (w *csvWorker) commitEmptyCells() error {
	const entryBytes = 12
	f, in := w.file, w.file.in
	f.emptyCells, w.emptyCells = f.emptyCells+w.emptyCells, 0
	if limit := max(in.Limits.Bytes, source.DefaultLimit(max(in.storedSize, in.meter.Done()))); entryBytes*f.emptyCells > limit {
		return fmt.Errorf("the table is mostly empty: its first %d empty cells take %d bytes each, which is past the limit of %d bytes "+
			"(choose the columns with -features or -drop, or raise it with -max-bytes)", f.emptyCells, entryBytes, limit)
	}
	return nil
}

var totalRow = regexp.MustCompile(`^["\s,;|]*(?i:(grand )?totals?|sum|summe|gesamt):?["\s]*[,;|\t]`)

// noteTotal looks at whether the rows so far end in a spreadsheet's sums.
func (f *csvFile) noteTotal(b textscan.Block) {
	if text := bytes.TrimRight(b.Text, " \t\r\n,;|"); len(text) > 0 {
		start := bytes.LastIndexByte(text, '\n') + 1
		f.endsInTotal = totalRow.Match(text[start:min(len(text), start+256)])
	}
}

// renumberWords adds the block's words to the file's, and returns the bytes that they add.
func (w *csvWorker) renumberWords() (added int) {
	found := false
	for j, words := range w.words {
		if words.Len() == 0 {
			continue
		}
		field := &w.file.frame.Fields[j]
		if field.Words == nil {
			field.Words = &frame.Dictionary{}
		}
		if found = true; w.codes == nil {
			w.codes = make([][]float64, len(w.words))
		}
		w.codes[j] = w.codes[j][:0]
		added -= field.Words.Bytes()
		for code := range words.Len() {
			w.codes[j] = append(w.codes[j], frame.WordCell(field.Words.Absorb(words, code)))
		}
		added += field.Words.Bytes()
		words.Reset()
	}
	if !found {
		return 0
	}
	for k, cell := range w.batch.Values {
		if code, isWord := frame.Code(cell); isWord {
			w.batch.Values[k] = w.codes[w.batch.Indices[k]][code]
		}
	}
	for k, vector := range w.vectors {
		for i, cell := range vector {
			if code, isWord := frame.Code(cell); isWord {
				vector[i] = w.codes[w.file.features+k][code]
			}
		}
	}
	return added
}

// commitKept makes one string of the block's kept cells, which they share.
func (w *csvWorker) commitKept() {
	f := w.file
	order := slices.Compact(slices.Sorted(slices.Values(f.kept)))
	places := make([][]int, len(order)) // in f.kept, which may name a column twice
	for k, column := range f.kept {
		at, _ := slices.BinarySearch(order, column)
		places[at] = append(places[at], k)
	}
	text, start := string(w.keptText), 0
	for n, end := range w.keptEnds {
		cell := text[start:end]
		if !spelling.IsPlain(w.keptText[start:end]) {
			cell = spelling.Text(w.keptText[start:end])
		}
		for _, k := range places[n%len(order)] {
			f.keptText[k] = append(f.keptText[k], cell)
		}
		start = end
	}
	w.keptText, w.keptEnds = w.keptText[:0], w.keptEnds[:0]
}
