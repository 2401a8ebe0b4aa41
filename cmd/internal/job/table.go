package job

import (
	"encoding/binary"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/npy"
)

// The formats of a table, by their extensions.
const (
	matrixMarket   = ".mtx"
	numPy          = ".npy"
	commaSeparated = ".csv"
)

// writeTable writes in the format that the extension names, or else in the
// usual one. Only Matrix Market has room for the comments.
func writeTable(path string, table *mat.Dense, usual, comments string) error {
	format := strings.ToLower(filepath.Ext(path))
	if format != matrixMarket && format != numPy && format != commaSeparated {
		format = usual
	}
	rows, cols := table.Dims()
	return atomicfile.Write(path, func(w io.Writer) error {
		switch {
		case format == commaSeparated:
			return WriteRows(w, table)
		case format == numPy && cols == 1:
			return npy.Write(w, table.RawMatrix().Data)
		case format == numPy:
			return writeNumPyMatrix(w, table)
		}
		fmt.Fprintf(w, "%%%%MatrixMarket matrix array real general\n%s%d %d\n", comments, rows, cols)
		for k := range cols {
			if err := WriteRows(w, table.ColView(k)); err != nil {
				return err
			}
		}
		return nil
	})
}

func writeNumPyMatrix(w io.Writer, table *mat.Dense) error {
	const headerLength = 118 // with the 10 bytes before it, a multiple of 64
	rows, cols := table.Dims()
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", rows, cols)
	fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-*s\n", headerLength, headerLength-1, header)
	return binary.Write(w, binary.LittleEndian, table.RawMatrix().Data)
}

// WriteRows writes comma-separated lines of numbers that read back exactly.
func WriteRows(w io.Writer, table mat.Matrix) error {
	rows, cols := table.Dims()
	var line []byte
	for i := range rows {
		line = line[:0]
		for k := range cols {
			line = append(appendNumber(line, table.At(i, k)), ',')
		}
		line[len(line)-1] = '\n'
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// appendNumber spells out whole numbers, which are often labels.
func appendNumber(text []byte, v float64) []byte {
	if -1e15 < v && v < 1e15 && v == float64(int64(v)) {
		return strconv.AppendInt(text, int64(v), 10)
	}
	return strconv.AppendFloat(text, v, 'g', -1, 64)
}

func comment(name string, values []float64) string {
	return fmt.Sprintf("%% %s: %s\n", name, strings.Trim(fmt.Sprint(values), "[]"))
}
