package dataset

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/npy"
)

// WriteVector replaces the file at path atomically, with digits that read back
// exactly. A path that ends in .npy gets a NumPy array, one that ends in .csv a
// number on each line, and any other a Matrix Market n × 1 array.
func WriteVector(path string, v Vector) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		switch strings.ToLower(filepath.Ext(path)) {
		case ".npy":
			return npy.Write(w, v.Values)
		case ".csv":
			return writeLines(w, "", v.Values)
		}
		header := "%%MatrixMarket matrix array real general\n"
		if v.Intercept != nil {
			header += fmt.Sprintf("%% %s: %v\n", interceptComment, *v.Intercept)
		}
		return writeLines(w, fmt.Sprintf("%s%d 1\n", header, len(v.Values)), v.Values)
	})
}

func writeLines(w io.Writer, header string, values []float64) error {
	_, err := io.WriteString(w, header)
	var line []byte
	for i := 0; i < len(values) && err == nil; i++ {
		line = append(strconv.AppendFloat(line[:0], values[i], 'g', -1, 64), '\n')
		_, err = w.Write(line)
	}
	return err
}
