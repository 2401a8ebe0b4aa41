package dataset

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"runtime"
	"strings"
	"testing"
)

func npyFile(kind, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", kind, shape)
	return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

// npzWith is a 1 × 2 CSR archive with one array replaced.
func npzWith(name, content string) string {
	arrays := map[string]string{
		"format": npyFile("|S3", "", "csr"), "shape": npyFile("|i1", "2,", "\x01\x02"), "data": npyFile("|i1", "1,", "\x07"),
		"indptr": npyFile("|i1", "2,", "\x00\x01"), "indices": npyFile("|i1", "1,", "\x01"),
	}
	arrays[name] = content
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, content := range arrays {
		member, _ := w.CreateHeader(&zip.FileHeader{Name: name + ".npy"})
		_, _ = io.WriteString(member, content)
	}
	w.Close()
	return archive.String()
}

// xzWithHugeDictionary starts a stream whose block asks for 3 GiB.
func xzWithHugeDictionary(t *testing.T) string {
	const streamHeader = 12
	block := []byte{2, 0, 0x21, 1, 39, 0, 0, 0}
	return fixture(t, "sample.svm.xz")[:streamHeader] + string(binary.LittleEndian.AppendUint32(block, crc32.ChecksumIEEE(block)))
}

func TestRefusals(t *testing.T) {
	const banner = "%%MatrixMarket matrix "
	long := asLIBSVM(randomMatrix(3000, 100, 3))
	packed := gzipped(long)
	refusing := Options{Table: TableOptions{Missing: RefuseMissing}}
	damaged := []byte(gzipped(bundled("m.mtx", sampleMTX)))
	damaged[len(damaged)-6] ^= 1
	for _, c := range []struct {
		text, want string
		options    Options
	}{
		{text: " \n", want: "the file is empty"},
		{text: "\x01\x02\x00\x03\x04", want: "binary data"},
		{text: "<html>\n<p>Not found</p>\n", want: "web page"},
		{text: "Dear reader:\nnothing\n", want: "no columns of features"},
		{text: sampleCSV, options: Options{Format: MatrixMarket}, want: "line 1: expected a banner"},
		{text: sampleCSV, options: Options{Format: "xls"}, want: "unknown format"},

		{text: general, want: "line 1: the file is truncated"},
		{text: general + "2 2 2\n1 1 1\n", want: "line 3: the file is truncated: it ends after 1 of the 2"},
		{text: general + "2 2 1\n1 1\n", want: "line 3: the line is truncated"},
		{text: general + "2 2 1\n1 1 1\n\n2 2 2\n", want: "line 5: too many entries"},
		{text: general + "2 2 1\n1 1 1 0\n", want: "line 3: too many fields"},
		{text: general + "2 2 1\n1 3 1\n", want: "line 3: the column index 3 is out of range"},
		{text: general + "2 2 1\n0 1 1\n", want: "line 3: the row index 0 is out of range"},
		{text: general + "2 2 1\n18446744073709551617 1 1\n", want: "out of range"},
		{text: general + "2 2 1\n1 1.5 1\n", want: "line 3: the column index \"1.5\" is not a whole"},
		{text: general + "2 2 1\n1 1 NaN\n", want: `line 3: "NaN" is NaN`},
		{text: general + "2 2 1\n1 1 -inf\n", options: Options{AllowInf: true}, want: `line 3: "-inf" is infinite`},
		{text: general + "2 2 1\n1 1 1e999\n", want: "overflows"},
		{text: general + "2 2 1\n1 1 1,5\n", want: `line 3: "1,5" is not a number`},
		{text: general + "2 2 2\n1 2 1e308\n1 2 1e308\n", want: "row 1, column 2: its repeated entries"},
		{text: banner + "coordinate complex general\n", want: "line 1: the values are complex"},
		{text: banner + "coordinate real symmetric\n2 3 0\n", want: "line 2: a symmetric matrix must be square"},
		{text: banner + "coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n", want: "line 4: this symmetric matrix has entries in both"},
		{text: banner + "coordinate real skew-symmetric\n2 2 1\n1 1 5\n", want: "line 3: a skew-symmetric"},

		{text: long + "1 2:x\n" + long + "1 3:y\n", want: `line 3001: index 2: "x" is not a number`},
		{text: "1 1:1\n1 2:\n", want: "line 2: expected index:value"},
		{text: "1 1:1\n1 2:1+2j\n", want: "is complex"},
		{text: "1 1:1\nnan 2:1\n", want: `line 2: the label "nan" is NaN`},
		{text: "1 -1:1\n", want: "line 1: the index -1 is out of range"},
		{text: "1,2 1:1\n", want: "several labels"},
		{text: "1:1 2:1\n", want: "line 1: the line has no label"},
		{text: "1 1:1\n2:1\n", options: Options{TargetOptional: true}, want: "line 2: the line has no label"},
		{text: "1 0:1\n", options: Options{IndexBase: OneBased}, want: "line 1: the index 0 is out of range"},

		{text: "a,b,y\n1,,3\n4,5,6\n", options: refusing, want: `line 2: column 2 ("b"): the cell is empty`},
		{text: "a\tb\ty\n1\t2\t3\n\t5\t6\n", options: refusing, want: `line 3: column 1 ("a"): the cell is empty`},
		{text: "1,NA,3\n4,5,6\n", options: refusing, want: `line 1: column 2: "NA" is not`},
		{text: "1,x,3\n4,5,6\n", want: `line 1: column 2: "x" is not`},
		{text: "a,b,y\n1,2,3\n#N/A,5,6\n", options: refusing, want: `line 3: column 1 ("a"): "#N/A"`},
		{text: "a\tb\n1 234\t2\n3\t4\n5\t6\n", want: `line 2: column 1 ("a"): "1 234"`},
		{text: "a,b,y\n1,2,3\n4,5\n", want: "line 3: expected 3 cells as on line 1, found 2"},
		{text: "a,y\n1,5,2,5\n3,5,4,5\n", want: "line 2: expected 2 cells as on line 1, found 4"},
		{text: "a;y\n1,5;2\n1.234;3\n", want: "line 3: the numbers are ambiguous"},
		{text: "a,y\n\"1,234\",2\n", want: "line 2: a number such as 1,234 is ambiguous"},
		{text: "a,\"y\n1,2\n", want: "line 1: a quote is opened"},
		{text: "a,y\n", want: "no rows"},
		{text: "1\n2\n", want: "no columns"},
		{text: sampleCSV, options: Options{Target: "z"}, want: `line 1: no column is named "z"`},
		{text: sampleCSV, options: Options{Target: "6"}, want: "no target column 6"},
		{text: "a,a\n1,2\n", options: Options{Target: "a"}, want: "both named"},

		{text: packed[:len(packed)/2], want: "the gzip data is truncated"},
		{text: packed[:len(packed)-3], want: "the gzip data is truncated"},
		{text: fixture(t, "sample.svm.xz")[:50], want: "the xz data is truncated"},
		{text: fixture(t, "sample.svm.zst")[:20], want: "the zstd data is truncated"},
		{text: fixture(t, "sample.svm.bz2")[:30], want: "the bzip2 data is truncated"},
		{text: string(damaged), want: "checksum"},
		{text: bundled("m.mtx", sampleMTX)[:540], want: "truncated"},
		{text: bundled("m.mtx", sampleMTX, "n.mtx", sampleMTX), want: `both "m.mtx" and "n.mtx"`},
		{text: bundled("m.mtx", general+"1 1 1\n2 1 1"), want: `"m.mtx": line 3`},
		{text: bundled("m.mtx", sampleMTX, "m_b.mtx", general+"2 1 0"), want: "2 × 1, but the matrix has 3 rows"},
		{text: bundled("notes.txt", "text"), want: "no Matrix Market"},

		{text: fixture(t, "complex.npz"), want: "complex"},
		{text: fixture(t, "dia.npz"), want: `"dia" is not supported`},
		{text: fixture(t, "objects.npy"), want: "pickled"},
		{text: fixture(t, "words.npy"), want: "text"},
		{text: npyFile("<f4", "1,1", "\x00\x00\xc0\x7f"), want: "row 1, column 1: the value is NaN"},
		{text: npyFile("|i1", "1,1,1", "\x01"), want: "3 dimensions"},
		{text: npyFile("|i1", "1,1", "\x01\x02"), want: "more data follows"},
		{text: npzWith("indices", npyFile("|i1", "1,", "\x02")), want: `array "indices": position 0: 2 is out of range`},
		{text: npzWith("indptr", npyFile("|i1", "2,", "\x01\x00")), want: "must rise"},

		{text: general + "9 9 1000000000000\n1 1 1\n", want: "truncated"},
		{text: general + "900000000 900000000 1000000000000\n1 1 1\n", want: "truncated"},
		{text: general + "2000000000 2 1\n1 1 1\n", want: "line 2: 2000000000 rows are above the limit"},
		{text: general + "400000000 2 1\n1 1 1\n", want: "-max-rows"},
		{text: general + "2 400000000 1\n1 1 1\n", want: "-max-cols"},
		{text: banner + "array real general\n1000000 1000000\n1\n", want: "truncated"},
		{text: banner + "array real general\n400000000 0\n", want: "-max-rows"},
		{text: "1 1:1\n1 2000000000:1\n", want: "line 2: index 2000000000: 2000000000 columns"},
		{text: "1 400000000:1\n", want: "-max-cols"},
		{text: "1 4294967297:1\n", options: Options{Limits: Limits{Cols: 1 << 40}}, want: "too many"},
		{text: npyFile("<f8", "1000000,1000000", "12345678"), want: "truncated"},
		{text: npyFile("<f8", "400000000,0", ""), want: "-max-rows"},
		{text: npzWith("data", npyFile("<f8", "1000000000000,", "")), want: "truncated"},
		{text: npzWith("shape", npyFile("<i4", "2,", "\x01\x00\x00\x00\x00\x00\x00\x20")), want: "-max-cols"},
		{text: "\x28\xb5\x2f\xfd\x00\xa8\x09\x00\x00x", want: "window above the limit"},
		{text: xzWithHugeDictionary(t), want: "window above the limit"},
		{text: sampleMTX, options: Options{Limits: Limits{Rows: 2}}, want: "-max-rows"},
		{text: sampleLIBSVM, options: Options{Limits: Limits{Rows: 2}}, want: "-max-rows"},
		{text: sampleCSV, options: Options{Limits: Limits{Cols: 3}}, want: "-max-cols"},
		{text: sampleLIBSVM, options: Options{Limits: Limits{Line: 12}}, want: "line 3: the line is longer"},
		{text: "1 1:1\n" + strings.Repeat("1", 200_000), options: Options{Limits: Limits{Line: 1000}}, want: "line 2: the line is longer"},
		{text: packed, options: Options{Limits: Limits{Bytes: 100_000}}, want: "-max-bytes"},
	} {
		path := writeFile(t, "input", c.text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(t.Context(), path, c.options)
		runtime.ReadMemStats(&after)
		wantError(t, err, path+": ", c.want)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 32<<20 {
			t.Errorf("%.60q: %d bytes were allocated", c.text, allocated)
		}
	}
}

func TestHypersparseDataPasses(t *testing.T) {
	for _, c := range []struct {
		text       string
		limits     Limits
		rows, cols int
	}{
		{general + "100000 100000 1\n100000 100000 1\n", Limits{}, 100_000, 100_000},
		{"1 8000000:1\n", Limits{}, 1, 8_000_000},
		{strings.Repeat("1 50000000:1\n", 50_000), Limits{}, 50_000, 50_000_000},
		{"1 2000000000:1\n", Limits{Cols: 2_000_000_000}, 1, 2_000_000_000},
	} {
		if a := mustRead(t, c.text, Options{Limits: c.limits}).A; a.Rows != c.rows || a.Cols != c.cols || a.At(c.rows-1, c.cols-1) != 1 {
			t.Errorf("%.60q is misread as %d × %d", c.text, a.Rows, a.Cols)
		}
	}
}
