package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gpusolve/gpusolve/dataset"
)

// A Span says that Count values came from a file that holds Total, starting at
// its entry First.
type Span struct {
	Path                string
	First, Count, Total int
	table               *dataset.Data // nil unless the values are a table's, which knows their lines
}

// Place names where the value at an index of the spans, laid end to end, came
// from. It gives the line too if the file has one value on each.
func Place(ctx context.Context, spans []Span, index int, noun string) string {
	for _, s := range spans {
		if index >= s.Count {
			index -= s.Count
			continue
		}
		var line int64
		switch {
		case s.table == nil:
			line = int64(lineOf(ctx, s.Path, s.First+index, s.Total))
		case s.table.Format == dataset.CSV:
			line = s.table.Line(index)
		default:
			return fmt.Sprintf("%s: row %d", Name(s.Path), s.table.Line(index))
		}
		if line > 0 {
			return fmt.Sprintf("%s: line %d (%s %d)", Name(s.Path), line, noun, s.First+index+1)
		}
		return fmt.Sprintf("%s: %s %d", Name(s.Path), noun, s.First+index+1)
	}
	return "the data"
}

// lineOf reads a file again to find an entry's line, or returns 0. Only the
// reader of tables keeps line numbers.
// Headers come first, so the entries are the last lines that hold data.
func lineOf(ctx context.Context, path string, entry, total int) (line int) {
	count := 0
	if eachDataLine(ctx, path, func(int) { count++ }) != nil || count < total {
		return 0
	}
	before := count - total + entry
	if eachDataLine(ctx, path, func(number int) {
		if before--; before == -1 {
			line = number
		}
	}) != nil {
		return 0
	}
	return line
}

func eachDataLine(ctx context.Context, path string, visit func(number int)) error {
	irregular := errors.New("lines and entries do not correspond")
	return withText(ctx, path, dataset.Options{}, func(t *text) error {
		if t.binary() || bytes.Contains(t.banner(), []byte("coordinate")) {
			return irregular
		}
		for number := 1; ; number++ {
			line, err := t.ReadBytes('\n')
			if line = bytes.TrimSpace(line); len(bytes.Trim(line, ",;")) > 0 && line[0] != '#' && line[0] != '%' {
				if bytes.Count(line, []byte(`"`))%2 == 1 {
					return irregular // a quoted cell spans lines
				}
				visit(number)
			}
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	})
}

// Name is how messages refer to a file.
func Name(path string) string {
	if path == Stdin {
		return "standard input"
	}
	return path
}

func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", Name(path), err)
}
