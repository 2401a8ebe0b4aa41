package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/source"
)

// libsvmFacts is what some lines have shown about their file.
type libsvmFacts struct {
	entries                      int64
	zero                         bool  // index 0 was used
	largest, largestLine         int64 // the largest index, or −1
	labelledLine, unlabelledLine int64 // the first of each kind
}

type libsvmFile struct {
	labelledRows
	libsvmFacts
}

func (in *input) readLIBSVM() (*Data, error) {
	f := &libsvmFile{labelledRows{in: in}, libsvmFacts{largest: -1}}
	err := in.scanOwnLines(in.scanner(), in.textOffset, func(s *textscan.Scanner) error {
		err := s.Blocks(in.Threads, func() textscan.Worker { return &libsvmWorker{file: f} })
		if cols := f.largest + 1 - f.base(); err == nil && cols > int64(in.MinCols) {
			if err = in.Limits.checkCols(cols, f.entries*int64(in.Parts)); err != nil {
				return textscan.Errorf(f.largestLine, "index %d: %w", f.largest, err)
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return f.take()
}

func (f *libsvmFile) base() int64 {
	if f.zero || f.in.IndexBase == ZeroBased {
		return 0
	}
	return 1
}

// take returns the rows that have been collected.
func (f *libsvmFile) take() (*Data, error) {
	in, base := f.in, f.base()
	d, err := f.data(LIBSVM, max(int(f.largest+1-base), in.MinCols), f.unlabelledLine == 0)
	if err != nil {
		return nil, err
	}
	d.IndexBase = int(base)
	shiftColumns(d.A, int32(1-base)) // the workers assume base 1
	if f.zero && in.IndexBase == AutoBase {
		d.noticef("the file uses index 0, so columns are counted from 0")
	}
	_, err = in.tidy(d)
	return d, err
}

type libsvmWorker struct {
	rowWorker
	libsvmFacts
	file *libsvmFile
}

func (w *libsvmWorker) Parse(b textscan.Block) error {
	w.libsvmFacts, w.done = libsvmFacts{largest: -1}, b.Share
	for at, line := 0, b.FirstLine; at < len(b.Text); at, line = at+1, line+1 {
		largest := w.largest
		var err error
		if at, err = w.parseLine(b.Text, at, line); err != nil {
			return &textscan.LineError{Line: line, Err: err}
		}
		if w.largest > largest {
			w.largestLine = line
		}
	}
	return nil
}

// parseLine reads the line at text[at:] and returns the position of its line feed.
func (w *libsvmWorker) parseLine(text []byte, at int, line int64) (int, error) {
	at = textscan.SkipBlanks(text, at)
	label, end := numeral.Float(text, at)
	labelled := end > at && text[end] <= ' '
	if !labelled {
		lineEnd := textscan.LineEnd(text, at)
		field, rest := libsvmField(bytes.TrimPrefix(text[at:lineEnd], []byte(source.ByteOrderMark)))
		if len(field) == 0 {
			return lineEnd, nil
		}
		var err error
		if label, labelled, err = w.carefulLabel(field); err != nil {
			return 0, err
		}
		if end = at; labelled {
			end = lineEnd - len(rest)
		}
	}
	first := &w.unlabelledLine
	if labelled {
		first, w.labels = &w.labelledLine, append(w.labels, label)
	}
	if *first == 0 {
		*first = line
	}
	end, err := w.parsePairs(text, end)
	w.batch.EndRow()
	return end, err
}

// libsvmField cuts the next field from a line. It is empty at a comment. rest
// runs to the very end of the line.
func libsvmField(line []byte) (field, rest []byte) {
	field, _ = textscan.Field(line)
	if field, _, _ = bytes.Cut(field, []byte("#")); len(field) == 0 {
		return nil, nil
	}
	return field, line[bytes.Index(line, field)+len(field):]
}

func (w *libsvmWorker) carefulLabel(field []byte) (label float64, labelled bool, err error) {
	switch {
	case isPair(field) && w.file.in.TargetOptional:
		return 0, false, nil
	case isPair(field):
		return 0, false, fmt.Errorf("the line has no label: it starts with %s", numeral.Quote(field))
	case bytes.Contains(field, []byte(",")):
		return 0, false, fmt.Errorf("the label %s has a comma: expected one number with a decimal point, not several labels", numeral.Quote(field))
	}
	if label, err = numeral.Number(field, false); err != nil {
		err = fmt.Errorf("the label %w", err)
	}
	return label, true, err
}

func (w *libsvmWorker) parsePairs(text []byte, at int) (int, error) {
	const longestIndex = 9 // longer ones may pass the largest dimension
	lineEnd := -1
	for {
		if at = textscan.SkipBlanks(text, at); text[at] == '\n' {
			return at, nil
		}
		index, colon := numeral.Digits(text, at)
		if text[colon] == ':' && index > 0 && colon-at <= longestIndex {
			if v, end := numeral.Float(text, colon+1); end > colon+1 && text[end] <= ' ' {
				w.batch.Add(int32(index)-1, v)
				w.largest, at = max(w.largest, int64(index)), end
				continue
			}
		}
		if lineEnd < 0 {
			lineEnd = textscan.LineEnd(text, at)
		}
		field, rest := libsvmField(text[at:lineEnd])
		if len(field) == 0 {
			return lineEnd, nil
		}
		if err := w.carefulPair(field); err != nil {
			return 0, err
		}
		at = lineEnd - len(rest)
	}
}

// carefulPair reads a pair in any spelling, or says what is wrong with it.
func (w *libsvmWorker) carefulPair(field []byte) error {
	name, value, found := bytes.Cut(field, []byte(":"))
	if !found || len(value) == 0 {
		return fmt.Errorf("expected index:value, found %s", numeral.Quote(field))
	}
	if bytes.EqualFold(name, []byte("qid")) {
		return nil
	}
	index, whole := numeral.Whole(name)
	switch in := w.file.in; {
	case !whole:
		return fmt.Errorf("the index %s is not a whole number", numeral.Quote(name))
	case index < 0:
		return fmt.Errorf("the index %d is out of range: it is negative", index)
	case index == 0 && in.IndexBase == OneBased:
		return errors.New("the index 0 is out of range with index base 1 (see -index-base)")
	case index > largestDimension:
		return fmt.Errorf("index %s: %w", numeral.Quote(name), in.Limits.checkCols(index, anyEntries))
	}
	v, err := numeral.Number(value, false)
	if err != nil {
		return fmt.Errorf("index %d: %w", index, err)
	}
	w.batch.Add(int32(index)-1, v)
	w.largest, w.zero = max(w.largest, index), w.zero || index == 0
	return nil
}

func (w *libsvmWorker) Commit(b textscan.Block) error {
	f := w.file
	f.entries += int64(len(w.batch.Indices))
	f.zero = f.zero || w.zero
	if w.largest > f.largest {
		f.largest, f.largestLine = w.largest, w.largestLine
	}
	f.labelledLine = cmp.Or(f.labelledLine, w.labelledLine)
	f.unlabelledLine = cmp.Or(f.unlabelledLine, w.unlabelledLine)
	if f.labelledLine > 0 && f.unlabelledLine > 0 {
		return textscan.Errorf(f.unlabelledLine, "the line has no label, but other lines have one")
	}
	if f.in.visit == nil || f.in.IndexBase == AutoBase {
		return f.append(&w.rowWorker, b)
	}
	w.done = 0 // no room is kept for the rest
	if err := f.append(&w.rowWorker, b); err != nil || f.stack.Size() < batchSize {
		return err
	}
	batch, err := f.take()
	if err != nil {
		return err
	}
	return f.in.hand(batch)
}
