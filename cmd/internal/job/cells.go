package job

import (
	"io"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// A rowWriter writes comma-separated lines, and keeps its first error.
type rowWriter struct {
	w    io.Writer
	line []byte
	err  error
}

// text adds a cell of the user's text. What a spreadsheet would run as a
// formula gets an apostrophe in front.
func (r *rowWriter) text(cell string) {
	if isFormula(cell) {
		cell = "'" + cell
	}
	// A spreadsheet may split at semicolons or tabs too.
	if strings.ContainsAny(cell, "\",;\t\r\n") || cell != strings.TrimSpace(cell) {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	r.line = append(append(r.line, cell...), ',')
}

// isFormula lets signed numbers and a lone sign pass, which are no formulas.
func isFormula(cell string) bool {
	if cell = strings.TrimSpace(cell); len(cell) < 2 {
		return false
	}
	if cell[0] == '+' || cell[0] == '-' {
		_, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return err != nil || strings.Trim(cell, "0123456789+-.,eE") != ""
	}
	return cell[0] == '=' || cell[0] == '@'
}

// number adds digits that read back exactly. Whole numbers, which are often
// labels, are spelt out.
func (r *rowWriter) number(v float64) {
	if math.Abs(v) < 1e15 && v == math.Trunc(v) {
		r.line = strconv.AppendInt(r.line, int64(v), 10)
	} else {
		r.line = strconv.AppendFloat(r.line, v, 'g', -1, 64)
	}
	r.line = append(r.line, ',')
}

func (r *rowWriter) endRow() {
	if r.line[len(r.line)-1] = '\n'; r.err == nil {
		_, r.err = r.w.Write(r.line)
	}
	r.line = r.line[:0]
}

func writeRows(w io.Writer, table mat.Matrix) error {
	out := rowWriter{w: w}
	rows, cols := table.Dims()
	for i := 0; i < rows && out.err == nil; i++ {
		for k := range cols {
			out.number(table.At(i, k))
		}
		out.endRow()
	}
	return out.err
}
