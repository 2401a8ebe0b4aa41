package dataset

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/gpusolve/gpusolve/internal/source"
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// openZip tells a workbook and NumPy's arrays from an archive of one file, which
// it opens in the archive's place.
func (in *input) openZip() error {
	whole, err := in.whole()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(whole, whole.Size())
	if err != nil {
		_, named := splitName(in.name)
		if named = cmp.Or(in.Format, named); named != NPZ && named != XLSX {
			named = "zip"
		}
		return fmt.Errorf("the .%s archive is truncated or damaged: %w", named, err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	files := slices.DeleteFunc(slices.Clone(archive.File), isClutter)
	has := func(suffix string) bool {
		return slices.ContainsFunc(files, func(f *zip.File) bool { return strings.HasSuffix(f.Name, suffix) })
	}
	switch {
	case in.Format == NPZ || in.Format == "" && has(".npy"):
		in.format, in.archive = NPZ, archive
	case has("xl/workbook.xml"):
		in.format, in.archive, in.zipped = XLSX, archive, whole
	case has("xl/workbook.bin") || has("META-INF/manifest.xml"):
		return errors.New("this is an .xlsb or OpenDocument file: save it as .xlsx or CSV")
	case len(files) == 0:
		return errors.New("the zip archive holds no file")
	case len(files) > 1:
		return fmt.Errorf("the zip archive holds %d files, such as %.60q and %.60q: extract the one to read", len(files), files[0].Name, files[1].Name)
	case in.innerName != "":
		return errors.New("the zip archive holds another: extract it")
	default:
		return in.openZipped(files[0])
	}
	return nil
}

// isClutter tells folders, and what macOS and Windows add to them.
func isClutter(f *zip.File) bool {
	name := path.Base(f.Name)
	return f.FileInfo().IsDir() || strings.HasPrefix(name, "._") || name == ".DS_Store" || name == "Thumbs.db"
}

func (in *input) openZipped(f *zip.File) error {
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return errors.New("the zip archive has a password: extract its file")
	}
	r, err := f.Open() // closing it would free nothing
	if err != nil {
		return source.Explain(err, "zip")
	}
	in.file, in.innerName = nil, cmp.Or(f.Name, in.name, "-")
	return in.open(in.budget().Reader(r, "zip"))
}
