package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/dataset"
)

// EachRow visits those of a file of a few numbers on each line, which need not be equally many. It
// names the place of the visit's error. A first line with no number is a header.
func (r *Reader) EachRow(ctx context.Context, path string, visit func(numbers []float64) error) error {
	isMatrix := false
	err := withText(ctx, path, r.OptionsFor(path), func(t *text) error {
		isMatrix = t.binary() || bytes.HasPrefix(bytes.ToLower(t.banner()), []byte("%%matrixmarket"))
		if isMatrix {
			return nil
		}
		return eachLineOfNumbers(t, visit)
	})
	if !isMatrix {
		return err
	}
	v, err := dataset.ReadVectors(ctx, path, r.OptionsFor(path))
	for i := 0; err == nil && i < v.Rows; i++ {
		if err := visit(v.Values[i*v.Cols:][:v.Cols]); err != nil {
			return fmt.Errorf("%s: row %d: %w", path, i+1, err)
		}
	}
	return err
}

func eachLineOfNumbers(t *text, visit func([]float64) error) error {
	isNumber := func(field string) bool {
		_, err := strconv.ParseFloat(field, 64)
		return err == nil
	}
	for number, first := 1, true; ; number++ {
		line, err := t.ReadString('\n')
		fields := strings.FieldsFunc(line, func(c rune) bool { return strings.ContainsRune(" \t\r\n,;\"\ufeff", c) })
		if len(fields) > 0 && !strings.ContainsAny(fields[0][:1], "#%") {
			if !first || slices.ContainsFunc(fields, isNumber) {
				if err := visitFields(fields, visit); err != nil {
					return fmt.Errorf("line %d: %w", number, err)
				}
			}
			first = false
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func visitFields(fields []string, visit func([]float64) error) (err error) {
	numbers := make([]float64, len(fields))
	for k, field := range fields {
		if numbers[k], err = strconv.ParseFloat(field, 64); err != nil {
			return fmt.Errorf("%.40q is not a number", field)
		}
	}
	return visit(numbers)
}
