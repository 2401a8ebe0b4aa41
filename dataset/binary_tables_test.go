package dataset

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
)

// zipped takes pairs of a name and a content.
func zipped(files ...string) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for k := 0; k < len(files); k += 2 {
		member, _ := w.Create(files[k]) // a buffer cannot fail
		_, _ = io.WriteString(member, files[k+1])
	}
	w.Close()
	return archive.String()
}

// editedWorkbook is pets.xlsx with its sheet of pets changed.
func editedWorkbook(t *testing.T, edit func(string) string) string {
	content := fixture(t, "pets.xlsx")
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	var files []string
	for _, member := range archive.File {
		r, _ := member.Open() // the fixture is sound
		text, _ := io.ReadAll(r)
		if files = append(files, member.Name, string(text)); strings.HasSuffix(member.Name, "sheet2.xml") {
			files[len(files)-1] = edit(string(text))
		}
	}
	return zipped(files...)
}

// pyarrow and openpyxl wrote the fixtures.
func TestParquetAndWorkbooksReadAsTheirCSV(t *testing.T) {
	for name := range strings.FieldsSeq("snappy.parquet gzip.parquet zstd.parquet brotli.parquet lz4.parquet delta.parquet xlsx") {
		t.Run(name, func(t *testing.T) {
			content := fixture(t, "pets."+name)
			for _, wrapped := range []string{content, gzipped(content), zipped("pets", content)} {
				wantPets(t, mustRead(t, wrapped, Options{}))
			}
			for flag, limits := range map[string]Limits{"-max-rows": {Rows: 4}, "-max-cols": {Cols: 3}, "-max-line": {Line: 12}, "-max-bytes": {Bytes: 100}} {
				wantError(t, readError(t, content, Options{Limits: limits}), flag)
			}
			wantError(t, readError(t, content[:len(content)-30], Options{}), "truncated or damaged")
		})
	}
}

func TestParquetTypes(t *testing.T) {
	keep := strings.Fields("0 decimal unsigned half single date stamp time text null")
	d := mustRead(t, fixture(t, "types.parquet"), Options{Target: "single", Table: TableOptions{Features: []string{"decimal"}, Keep: keep}})
	const want = `[{"" ["7" "9"]} {"decimal" ["-1.25" ""]} {"unsigned" ["4000000000" "1"]} {"half" ["-1.5" "NaN"]} {"single" ["0.25" "10000000000"]} ` +
		`{"date" ["2020-02-29" ""]} {"stamp" ["1969-01-02 03:04:05.5" ""]} {"time" ["12:30:00" ""]} {"text" ["#a,\"b\"\nc" "007"]} {"null" ["" ""]}]`
	if got := fmt.Sprintf("%q", d.Kept); got != want {
		t.Error(got)
	}
	wantNotices(t, d, `lists or records: ["list"]`, "the index that pandas wrote")
	wantError(t, readError(t, fixture(t, "types.parquet"), Options{Target: "single", Table: TableOptions{Features: []string{"half"}, Missing: RefuseMissing}}), `input: row 2: column 3 ("half")`)
}

func TestSheets(t *testing.T) {
	book := fixture(t, "pets.xlsx")
	wantNotices(t, mustRead(t, book, Options{}), `the sheet "Pets" is read, and not ["Dates"]`)
	d := mustRead(t, book, Options{Target: "none", Table: TableOptions{Sheet: "dates", Features: []string{"day"}, Keep: []string{"day", "note"}}})
	if got := fmt.Sprintf("%q", d.Kept); got != `[{"day" ["2020-02-29" "2020-03-01 12:30:00"]} {"note" ["two\nlines" "007"]}]` {
		t.Error(got)
	}
	wantError(t, readError(t, book, Options{Table: TableOptions{Sheet: "3", Drop: []string{"note"}}}), `row 3: column 3 ("y"): "oops"`)
	wantError(t, readError(t, book, Options{Table: TableOptions{Sheet: "4"}}), `no sheet "4"`)
}

func TestArchivesThatCannotBeReadAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		zipped("a.csv", pets, "b.csv", pets): `2 files, such as "a.csv" and "b.csv"`,
		zipped():                             "holds no file",
		zipped("z", zipped("a.csv", pets)):   "holds another",
		zipped("META-INF/manifest.xml", ""):  "OpenDocument",
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1":   ".xls workbook",
		editedWorkbook(t, func(s string) string { return s[:strings.Index(s, `<row r="7"`)] }):        "damaged",
		editedWorkbook(t, func(s string) string { return strings.Replace(s, `r="B8"`, `r="8B"`, 1) }): "8B",
	} {
		wantError(t, readError(t, text, Options{}), want)
	}
	wantError(t, readError(t, zipped("a.csv", strings.Repeat(pets, 100)), Options{Limits: Limits{Bytes: 5000}}), "-max-bytes")
}

// A long run of 0xff ends, as a count, near 2³¹.
func TestADamagedParquetFileCostsLittleMemory(t *testing.T) {
	for _, name := range []string{"pets.snappy.parquet", "pets.delta.parquet", "types.parquet"} {
		content, refused := fixture(t, name), 0
		for at := 4; at < len(content)-8; at += 1 + at/400 {
			damaged := content[:at] + "\xfe\xff\xff\xff\x07" + content[at+5:]
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if readError(t, damaged, Options{Format: Parquet, Threads: 1}) != nil {
				refused++
			}
			if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 32<<20 {
				t.Fatalf("%s, damaged at %d: %d bytes were allocated", name, at, after.TotalAlloc-before.TotalAlloc)
			}
		}
		if refused == 0 {
			t.Errorf("%s: no damage was noticed", name)
		}
	}
}
