package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/packed"
	"github.com/gpusolve/gpusolve/internal/plink"
)

// formatNames holds the names of the formats, which are also their extensions.
var formatNames = map[string]Format{
	"mtx": MatrixMarket, "mm": MatrixMarket,
	"libsvm": LIBSVM, "svm": LIBSVM, "svmlight": LIBSVM,
	"csv": CSV, "tsv": CSV,
	"parquet": Parquet, "xlsx": XLSX,
	"npy": NPY, "npz": NPZ,
	"tar": Bundle, "tgz": Bundle,
}

var webPage = regexp.MustCompile(`^(?i)<(!doctype|html|\?xml)`)

var timeOfDay = regexp.MustCompile(`^\d+:[0-5]\d(\.\d+)?$`)

var compressedExtensions = []string{".gz", ".bz2", ".xz", ".zst", ".zstd"}

// splitName returns a path without its extensions of compression and format,
// and the format that it names, if any.
func splitName(path string) (stem string, format Format) {
	if ext := filepath.Ext(path); slices.Contains(compressedExtensions, strings.ToLower(ext)) {
		path = strings.TrimSuffix(path, ext)
	}
	ext := filepath.Ext(path)
	if format = formatNames[strings.ToLower(strings.TrimPrefix(ext, "."))]; format != "" {
		path = strings.TrimSuffix(path, ext)
	}
	return path, format
}

func binaryFormat(head []byte) Format {
	const tarMagicAt = 257
	switch {
	case bytes.HasPrefix(head, []byte("\x93NUMPY")):
		return NPY
	case bytes.HasPrefix(head, []byte("PAR1")) && len(head) > 4 && (head[4] < '\t' || head[4] > '\r' && head[4] < ' '):
		return Parquet // in text, PAR1 would be the start of a name
	case len(head) > tarMagicAt && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")) && bytes.IndexByte(head, 0) >= 0:
		return Bundle
	}
	return ""
}

// textFormat goes by content where that is plain to see, and else by name.
func textFormat(head []byte, name string) (Format, error) {
	_, named := splitName(name)
	start := bytes.TrimSpace(head)
	switch {
	case isBannerWord(start[:min(len(start), len("%% MatrixMarket"))]):
		return MatrixMarket, nil
	case bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")):
		return "", errors.New("this is an .xls workbook, or one with a password: save it as .xlsx or CSV, without a password")
	case bytes.HasPrefix(head, []byte(packed.Magic)) || bytes.HasPrefix(head, []byte(plink.Magic)):
		return "", errors.New("a packed file or a PLINK .bed is read where it lies, so it must be one plain file, and in Go is for dataset.Open")
	case bytes.IndexByte(head[:min(len(head), 1024)], 0) >= 0:
		line := 1 + bytes.Count(head[:bytes.IndexByte(head, 0)], []byte{'\n'})
		return "", fmt.Errorf("line %d has a NUL byte, so this is binary data in no known format: "+
			"expected Matrix Market, LIBSVM, CSV, Parquet, .xlsx, .npy, .npz or a .tar bundle", line)
	case bytes.HasPrefix(start, []byte("version https://git-lfs")):
		return "", errors.New("this is a Git LFS pointer, not the data: run git lfs pull")
	case webPage.Match(start):
		return "", errors.New("this is a web page, not data: its download may have failed")
	case looksLikeLIBSVM(head, named):
		return LIBSVM, nil
	case named == MatrixMarket || named == LIBSVM:
		return named, nil
	case named == "" && bytes.HasPrefix(start, []byte("%%")):
		return MatrixMarket, nil
	}
	return CSV, nil
}

func isBannerWord(word []byte) bool {
	bare := bytes.ToLower(bytes.TrimLeft(word, "% "))
	return bytes.HasPrefix(word, []byte("%")) && bytes.HasPrefix(bare, []byte("matrixmarket"))
}

// looksLikeLIBSVM looks for an index:value pair at the start of a line or after
// its label, among the first lines that hold more than a label. A time of day
// looks like a pair, so a bare value after one, or a header, tells a table.
func looksLikeLIBSVM(head []byte, named Format) bool {
	tries, header := 3, false
	for line := range bytes.Lines(head) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		fields := textscan.Fields(line, 4)
		if len(fields) == 0 {
			continue
		}
		label, _, _ := bytes.Cut(fields[0], []byte(","))
		labelled := isNumber(label)
		if isPair(fields[0]) || labelled && len(fields) > 1 && isPair(fields[1]) {
			bare := slices.ContainsFunc(fields[1:], func(field []byte) bool { return !bytes.Contains(field, []byte(":")) })
			timed := slices.ContainsFunc(fields, timeOfDay.Match)
			return named == LIBSVM || !timed || !bare && !header
		}
		if header = header || !labelled; len(fields) > 1 || !isNumber(fields[0]) {
			if tries--; tries == 0 {
				break
			}
		}
	}
	return false
}

func isPair(field []byte) bool {
	index, value, found := bytes.Cut(field, []byte(":"))
	return found && (isNumber(index) || string(index) == "qid") && !bytes.ContainsAny(value, ":,;")
}

func isNumber(field []byte) bool {
	_, end := numeral.Float(field, 0)
	return end > 0 && end == len(field)
}
