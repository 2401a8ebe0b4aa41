package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
)

const interceptComment = "intercept"

// An mtxHeader is what a Matrix Market file says before its entries.
type mtxHeader struct {
	vector, array, pattern bool
	mirror                 float64 // entry (j, i) over entry (i, j), or 0 for a general matrix

	rows, cols, entries int64
	sizeLine            int64
	intercepts          []float64
}

func readMTXHeader(s *textscan.Scanner) (*mtxHeader, error) {
	h, parse := &mtxHeader{}, (*mtxHeader).parseBanner
	for h.sizeLine == 0 {
		line, err := s.Line()
		if errors.Is(err, io.EOF) {
			return nil, textscan.Errorf(max(s.Lines, 1), "the file is truncated: it ends before the line that gives the size")
		} else if err != nil {
			return nil, err
		}
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		if err := parse(h, line, s.Lines); err != nil {
			return nil, &textscan.LineError{Line: s.Lines, Err: err}
		}
		parse = (*mtxHeader).parseAfterBanner
	}
	return h, nil
}

func (h *mtxHeader) parseBanner(line []byte, _ int64) error {
	words := textscan.Fields(bytes.TrimLeft(line, "%"), 5)
	if line[0] != '%' || len(words) == 0 || !bytes.EqualFold(words[0], []byte("MatrixMarket")) {
		return fmt.Errorf("expected a banner such as %q, found %s", "%%MatrixMarket matrix coordinate real general", numeral.Quote(line))
	}
	choices := []struct {
		name  string
		words []string
	}{
		{"object", []string{"matrix", "vector"}},
		{"format", []string{"coordinate", "array"}},
		{"field", []string{"real", "double", "integer", "unsigned-integer", "pattern", "complex"}},
		{"symmetry", []string{"general", "symmetric", "skew-symmetric", "hermitian"}},
	}
	said := map[string]bool{}
	for i, choice := range choices {
		expected := strings.Join(choice.words, ", ")
		if i+1 >= len(words) {
			return fmt.Errorf("the banner lacks its %s (one of %s)", choice.name, expected)
		}
		word := strings.ToLower(string(words[i+1]))
		if !slices.Contains(choice.words, word) {
			return fmt.Errorf("the banner's %s is %s, not one of %s", choice.name, numeral.Quote(words[i+1]), expected)
		}
		said[word] = true
	}
	h.vector, h.array, h.pattern = said["vector"], said["array"], said["pattern"]
	switch {
	case said["complex"]:
		return errors.New("the values are complex: only real values are supported")
	case h.array && h.pattern:
		return errors.New("an array cannot have the field pattern")
	case h.vector && !said["general"]:
		return errors.New("a vector cannot have a symmetry other than general")
	case said["skew-symmetric"]:
		h.mirror = -1
	case !said["general"]:
		h.mirror = 1
	}
	return nil
}

func (h *mtxHeader) parseAfterBanner(line []byte, number int64) error {
	if !isMTXComment(line) {
		h.sizeLine = number
		return h.parseSize(line)
	}
	// Any other remark that happens to start this way is just a comment.
	name, rest, _ := bytes.Cut(bytes.TrimLeft(line, "% \t"), []byte(":"))
	if string(name) != interceptComment && string(name) != interceptComment+"s" {
		return nil
	}
	var values []float64
	for field := range bytes.FieldsSeq(rest) {
		v, err := numeral.Number(field, false)
		if err != nil {
			return nil
		}
		values = append(values, v)
	}
	h.intercepts = values
	return nil
}

func isMTXComment(field []byte) bool { return field[0] == '%' || field[0] == '#' }

// mtxFields returns up to limit fields of a line, without a trailing comment.
func mtxFields(line []byte, limit int) [][]byte {
	fields := textscan.Fields(line, limit)
	if comment := slices.IndexFunc(fields, isMTXComment); comment >= 0 {
		return fields[:comment]
	}
	return fields
}

func (h *mtxHeader) parseSize(line []byte) error {
	h.cols = 1
	names, sizes := []string{"rows"}, []*int64{&h.rows}
	if !h.vector {
		names, sizes = append(names, "columns"), append(sizes, &h.cols)
	}
	if !h.array {
		names, sizes = append(names, "entries"), append(sizes, &h.entries)
	}
	fields := mtxFields(line, len(names)+1)
	if len(fields) != len(names) {
		return fmt.Errorf("expected the size (%s), found %s", strings.Join(names, ", "), numeral.Quote(line))
	}
	for i, field := range fields {
		n, whole := numeral.Whole(field)
		if !whole || n < 0 {
			return fmt.Errorf("the number of %s cannot be %s", names[i], numeral.Quote(field))
		}
		*sizes[i] = n
	}
	switch {
	case h.mirror != 0 && h.rows != h.cols:
		return fmt.Errorf("a symmetric matrix must be square, not %d × %d", h.rows, h.cols)
	case h.array && h.mirror == 0:
		h.entries = h.rows * h.cols // sizes that overflow fail the limits before this is used
	case h.array:
		h.entries = h.rows * (h.rows + int64(h.mirror)) / 2
	}
	return nil
}
