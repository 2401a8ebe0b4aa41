package job

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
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

func formatOf(path, usual string) string {
	if format := strings.ToLower(filepath.Ext(path)); format == matrixMarket || format == numPy || format == commaSeparated {
		return format
	}
	return usual
}

// writeTable writes in the format that the extension names, or else in the
// usual one. Only Matrix Market has room for the comments.
func writeTable(path string, table mat.Matrix, usual, comments string) error {
	format := formatOf(path, usual)
	rows, cols := table.Dims()
	return atomicfile.Write(path, func(w io.Writer) error {
		switch {
		case format == commaSeparated:
			return writeRows(w, table)
		case format == numPy && cols == 1:
			return npy.Write(w, mat.Col(nil, 0, table))
		case format == numPy:
			return writeNumPyMatrix(w, table)
		}
		fmt.Fprintf(w, "%%%%MatrixMarket matrix array real general\n%s%d %d\n", comments, rows, cols)
		out := rowWriter{w: w}
		for at := 0; at < rows*cols && out.err == nil; at++ {
			out.number(table.At(at%rows, at/rows))
			out.endRow()
		}
		return out.err
	})
}

func writeNumPyMatrix(w io.Writer, table mat.Matrix) (err error) {
	const headerLength = 118 // with the 10 bytes before it, a multiple of 64
	rows, cols := table.Dims()
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", rows, cols)
	fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-*s\n", headerLength, headerLength-1, header)
	line := make([]byte, 8*cols)
	for i := 0; i < rows && err == nil; i++ {
		for k := range cols {
			binary.LittleEndian.PutUint64(line[8*k:], math.Float64bits(table.At(i, k)))
		}
		_, err = w.Write(line)
	}
	return err
}

func comment(name string, values []float64) string {
	return fmt.Sprintf("%% %s: %s\n", name, strings.Trim(fmt.Sprint(values), "[]"))
}
