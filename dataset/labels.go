package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/npy"
	"github.com/gpusolve/gpusolve/internal/numeral"
)

// ReadLabels reads one label, text or number, for each of count columns or rows, from
// the formats that ReadVector takes. Equal numbers give equal labels however
// they are written. A header cannot be told from a label by its looks, so the
// first of count + 1 lines is taken for one, unless it is a number.
// The caller checks the length.
func ReadLabels(ctx context.Context, path string, count int, options Options) ([]string, error) {
	return withFile(ctx, path, options.forVector(), func(in *input) ([]string, error) { return in.readLabels(count) })
}

func (in *input) readLabels(count int) ([]string, error) {
	switch {
	case in.isEmpty():
		return nil, errEmpty
	case in.format == CSV || in.format == LIBSVM:
		return in.readTextLabels(count)
	case in.format == NPY:
		// Peeking leaves an array of numbers for readVector.
		head, _ := in.reader.Peek(in.reader.Buffered())
		if a, err := npy.Open(bytes.NewReader(head)); err == nil && a.IsText() {
			return in.readArrayLabels(count)
		}
	}
	v, err := in.readVector()
	labels := make([]string, len(v.Values))
	for i, value := range v.Values {
		labels[i] = numberLabel(value)
	}
	return labels, err
}

func (in *input) readArrayLabels(count int) ([]string, error) {
	a, err := npy.Open(in.reader)
	if err != nil {
		return nil, err
	}
	if a.Len > int64(count) {
		return nil, fmt.Errorf("there are %d labels where %d are needed", a.Len, count)
	}
	return a.Strings()
}

func numberLabel(v float64) string {
	if v == 0 {
		return "0" // not −0
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func textLabel(cell []byte) string {
	// Longer identifiers would merge if they were rounded.
	if v, err := numeral.Number(cell, false); err == nil && math.Abs(v) < 1<<53 {
		return numberLabel(v)
	}
	return string(cell)
}

func (in *input) readTextLabels(count int) ([]string, error) {
	s := in.scanner()
	var labels []string
	var inOneRow, rowNames bool
	growth := memory.Growth{What: "the labels"}
	for {
		line, err := s.Line()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		line = bytes.TrimRight(line, " \t\r\n,;")
		if isEmptyRow(line) || bytes.HasPrefix(line, []byte("# ")) || string(line) == "sep=" {
			continue
		}
		cells := labelCells(bytes.TrimSpace(line), len(labels) == 0, count)
		// pandas and R write a first column with no name.
		if rowNames = rowNames || len(labels) == 0 && len(cells) == 2 && len(cells[0]) == 0; rowNames && len(cells) == 2 {
			cells = cells[1:]
		}
		if len(labels) > 0 && (inOneRow || len(cells) > 1) {
			return nil, textscan.Errorf(s.Lines, "expected one label on each line, or all labels on one line")
		}
		inOneRow = len(cells) > 1
		for _, cell := range cells {
			if len(cell) == 0 {
				return nil, textscan.Errorf(s.Lines, "a label is empty")
			}
			if err := growth.Add(len(cell) + 24); err != nil {
				return nil, err
			}
			labels = append(labels, textLabel(cell))
		}
		if len(labels) > count+1 {
			return nil, textscan.Errorf(s.Lines, "there are more labels than the %d that are needed", count)
		}
	}
	if len(labels) == count+1 && !inOneRow && !isNumber([]byte(labels[0])) {
		labels = labels[1:]
	}
	return labels, nil
}

// labelCells splits a line at its delimiter. A space may be part of a label, so
// it counts only in a first line that it cuts into all the labels.
func labelCells(line []byte, first bool, count int) (cells [][]byte) {
	for _, d := range delimiters {
		cells = cells[:0]
		for i, cell := range d.cells(line) {
			if cells = append(cells, cell); i > count+1 {
				break
			}
		}
		if len(cells) > 1 && (d != ' ' || first && len(cells) == count && count > 2) {
			return cells
		}
	}
	cell, _, _ := delimiters[0].cut(line)
	return [][]byte{cell}
}
