package dataset

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/table"
)

const pets = "name,kind,age,indoor,adopted\nAda,cat,2,True,yes\nBo,dog,,False,no\nCy,,4,False,yes\nDi,cat,0,True,\nEd,dog,9,True,no\n"

// Di has no target, so her age has no part in the mean.
func wantPets(t *testing.T, d *Data) {
	t.Helper()
	wantData(t, d, [][]float64{{0, 1, 0, 2, 1}, {0, 0, 1, 5, 0}, {1, 0, 0, 4, 0}, {0, 0, 1, 9, 1}}, []float64{1, 0, 1, 0})
	if fmt.Sprint(d.ColumnNames, d.Schema.Classes(), d.Omitted) != "[kind=(missing) kind=cat kind=dog age indoor] [no yes] [3]" {
		t.Error(d.ColumnNames, d.Schema.Classes(), d.Omitted)
	}
}

func wantNotices(t *testing.T, d *Data, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(d.Notices, "\n"), phrase) {
			t.Errorf("no %q in %q", phrase, d.Notices)
		}
	}
}

func readError(t *testing.T, text string, options Options) error {
	_, err := ReadFrom(t.Context(), strings.NewReader(text), "input", options)
	return err
}

// column writes a table whose first column has the given cells.
func column(rows int, cell func(i int) any) string {
	text := []byte("c,x,y\n")
	for i := range rows {
		text = fmt.Appendf(text, "%v,%d.5,%d\n", cell(i), i%7, i%2)
	}
	return string(text)
}

func TestATableAsProgramsWriteIt(t *testing.T) {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(pets) }
	ofR := `"name" "kind" "age" "indoor" "adopted"
"1" "Ada" "cat" 2 TRUE "yes"
"2" "Bo" "dog" NA FALSE "no"
"3" "Cy" "" 4 FALSE "yes"
"4" "Di" "cat" 0 TRUE NA
"5" "Ed" "dog" 9 TRUE "no"
`
	for name, text := range map[string]string{
		"clean":            pets,
		"Excel in Germany": "\ufeffsep=;\r\n" + edit(",2,", ";2,0;", ",", ";", "\n", "\r\n") + ";;;;\r\n",
		"tabs":             edit(",", "\t", "Ada", "Ada, 1, 2, 3, 4, 5, 6"),
		"bars":             edit(",", "|"),
		"padding":          edit(",", ", "),
		"title":            "Pets of 2020,,,,\n,,,,\n" + pets,
		"other missing":    edit("dog,,", "dog,?,", "Cy,,", "Cy,null,", "True,\n", "True,#N/A\n"),
		"quotes":           edit("Ada", "\"A,\"\"d\"\"\n\n# a\"", "Bo", `Bo "the 5 dog`, "cat", `"cat"`),
		"hashes":           edit("Ada", "#1", "Cy", "#3", "Di,", "# a remark, \"with a quote\nDi,"),
		"only hashes":      edit("Ada", "#1", "Bo", "#2", "Cy", "#3", "Di", "#4", "Ed", "#5"),
		"hash as a name":   edit("name", "#"),
		"write.table":      ofR,
		"escapes of R":     strings.NewReplacer("Ada", `A \"d\" a`, "Bo", `5\" b`).Replace(ofR),
		"backslashes":      edit("Ada", `"C:\"`),
		"without quotes":   strings.NewReplacer(`""`, "NA", `"`, "").Replace(ofR),
		"zip":              zipped("__MACOSX/._p.csv", "x", "data/", "", "data/p.csv", pets),
		"gzip in zip":      zipped("p.csv.gz", gzipped(pets)),
	} {
		t.Run(name, func(t *testing.T) { wantPets(t, mustRead(t, text, Options{})) })
	}
	wantNotices(t, mustRead(t, pets, Options{}), `4 rows of 2 numeric columns and 1 category with 3 levels; the labels are "no", "yes"; `+
		`1 missing cell filled with the mean (in "age"); 1 row with no target left out`, `nearly all distinct: "name"`)
	legacy := mustRead(t, edit("cat", "f\xe9lin"), Options{})
	if wantNotices(t, legacy, "Windows-1252"); legacy.ColumnNames[2] != "kind=félin" {
		t.Error(legacy.ColumnNames)
	}
}

func TestHeadersAreToldFromRows(t *testing.T) {
	const levels = "p,x,s\ne,x,s\np,b,y\ne,b,y\n"
	for _, c := range []struct {
		text    string
		options Options
		rows    int
		notice  string
	}{
		{levels, Options{}, 4, "line 1 is read as data"},
		{levels, Options{Table: TableOptions{Header: HasHeader}}, 3, ""},
		{"class,cap,skin\n" + levels, Options{}, 4, "line 1 is taken for a header"},
		{"q,r,t\n" + levels, Options{Table: TableOptions{Header: NoHeader}}, 5, ""},
		{"first name,class\nab,c\nab,d\n", Options{}, 2, ""},
		{"a,,1,u\nb,2,3,v\na,4,5,u\n", Options{}, 3, "no header"},
		{"a,1,\na,2,3\nb,4,5\n", Options{Target: "2"}, 3, ""},
		{"18.0  8  307\t\"a b\"\n15.0  6  350\t\"a b\"\n", Options{Target: "1"}, 2, "2 numeric columns and 1 category"},
		{"1,5 2,5\n3,5 4,5\n", Options{}, 2, "column 2 is taken"},
		{"y\nu,y\n1,2\n", Options{Target: "y"}, 1, "text above"},
		{"u,,\nu,1,2\nv,3,4\n", Options{Target: "none", Table: TableOptions{Header: NoHeader}}, 3, ""},
		{"no,\nyes,NA\nno,1.5\nyes,2\n", Options{Target: "1"}, 4, ""},
		{"Year:,2024,,\n1,2,3,4\n5,6,7,9\n", Options{}, 2, "text above"},
		{"#7,1\nu,2\n#7,3\nu,4\n", Options{}, 4, ""},
		{"a\tb\ty\n1\tu\t2\n\t#7\t3\n", Options{}, 2, ""},
		{",0\n,1\n2.5,0\n", Options{}, 3, ""},
		{"Results of run 3\n0\t1\t1\t0\n", Options{}, 1, "text above"},
		{",a,y\nr,1,2\n# s,3,4\nt,5,6\n", Options{}, 2, "line 3 starts with #"},
		{"\"y\" \"k\"\n\"1\" 1 \"u\"\n\"2\" 2 \"\"\n", Options{Target: "y"}, 2, "row names"},
		{"a,0,1\nb,1,1\na,1,0\n", Options{}, 3, ""},
		{"a,b,note\n1,2,\n3,4,\n5,6,\n7,8,x\n", Options{Target: "b"}, 4, ""},
		{"2019,2020,2021\n1,2,3\n4,5,7\n", Options{}, 3, "-header yes"},
		{"2019,2020,2021\n1,2,3\n4,5,7\n", Options{Target: "2020"}, 2, ""},
		{"2019,2020,2021\n1,2,3\n4,5,7\n", Options{Table: TableOptions{Header: HasHeader}}, 2, ""},
		{"land,2019,2020\nu,2,3\nu,5,7\n", Options{}, 3, "-header yes"},
		{"day\ttime\ty\n1\t12:30\t3\n2\t12:30\t7\n", Options{}, 2, "1 category"},
		{"a,y\n1,2\n#3,4\n5,6\n", Options{}, 2, "line 3 starts with #"},
		{"a,b,y\n1,1,2\n#3,2,4\n5,3,6\n", Options{Table: TableOptions{Drop: []string{"a"}}}, 3, ""},
	} {
		d := mustRead(t, c.text, c.options)
		if wantNotices(t, d, c.notice); d.A.Rows != c.rows {
			t.Errorf("%q has %d rows, want %d", c.text, d.A.Rows, c.rows)
		}
	}
}

func TestWhatAColumnHolds(t *testing.T) {
	every := func(n int, word any, other func(int) any) func(int) any {
		return func(i int) any {
			if i%n == n-1 {
				return word
			}
			return other(i)
		}
	}
	measured := func(i int) any { return float64(i*37%101) / 4 }
	for name, c := range map[string]struct {
		cell         func(int) any
		rows, cols   int
		notice, fail string
	}{
		"a stray word":    {cell: every(150, "n.a.", measured), fail: `line 151: column 1 ("c"): "n.a." is not a number, though 398 of`},
		"many strays":     {cell: every(3, "unknown", measured), fail: "-categorical or -drop"},
		"infinity":        {cell: every(150, "inf", measured), fail: "is infinite"},
		"money":           {cell: func(i int) any { return fmt.Sprintf(`"$1,%03d.50"`, i) }, fail: "without units"},
		"doors":           {cell: every(4, "more", func(i int) any { return i % 4 }), cols: 4},
		"late text":       {cell: func(i int) any { return []any{i % 2, "x"}[i/250] }, cols: 3},
		"tickets":         {cell: func(i int) any { return fmt.Sprint([]string{"", "", "A/"}[i%3], 1000+i) }, notice: "nearly all distinct"},
		"few tickets":     {cell: func(i int) any { return fmt.Sprint([]string{"", "", "A/"}[i%3], 1000+i) }, rows: 20, notice: "nearly all distinct"},
		"look the same":   {cell: func(i int) any { return []string{"é a", "e\u0301 a", "é\u00a0a"}[i%3] }, cols: 1},
		"look alike":      {cell: every(9, "Yes.", func(int) any { return "yes" }), cols: 2, notice: `"Yes." and "yes" in "c"`},
		"a total":         {cell: every(400, "Total", func(i int) any { return fmt.Sprint("r", i) }), notice: "labelled as a total"},
		"timestamps":      {cell: func(i int) any { return fmt.Sprintf("2021-01-01 10:%02d:00", i%60) }, notice: "timestamps"},
		"nothing":         {cell: func(int) any { return " " }, notice: "every cell is missing"},
		"None is a level": {cell: every(2, "None", func(int) any { return "NA" }), cols: 2},
		"a counter":       {cell: func(i int) any { return 3*i + 1 }, cols: 1, notice: `row counter: "c" (leave it out with -drop)`},
		"shuffled ids":    {cell: func(i int) any { return i * 7 % 400 }, cols: 1, notice: "-drop"},
	} {
		t.Run(name, func(t *testing.T) {
			text := column(cmp.Or(c.rows, 400), c.cell)
			if c.fail != "" {
				wantError(t, readError(t, text, Options{}), c.fail)
				return
			}
			d := mustRead(t, text, Options{})
			if wantNotices(t, d, c.notice); d.A.Cols != c.cols+1 {
				t.Errorf("the columns are %.9q", d.ColumnNames)
			}
		})
	}
	if d := mustRead(t, column(400, measured), Options{Target: "y"}); d.Notices != nil {
		t.Errorf("plain numbers get the notices %q", d.Notices)
	}
	constant := mustRead(t, column(400, every(9, "", func(int) any { return 0.1 })), Options{})
	if constant.A.At(8, 0) != 0.1 {
		t.Errorf("a constant column is filled with %v", constant.A.At(8, 0))
	}
}

func TestColumnsAreChosenByTheOptions(t *testing.T) {
	const text = "zip,w,a,y\n007,1,5,1\n7.0,2,,2\n7,0,1,3\n"
	d := mustRead(t, text, Options{Table: TableOptions{Categorical: []string{"ZIP"}, Weights: "2", Missing: DropMissing}})
	wantData(t, d, [][]float64{{1, 0, 5}, {0, 1, 1}}, []float64{1, 3})
	if wantNotices(t, d, "1 row with a missing number dropped"); fmt.Sprint(d.ColumnNames, d.Weights, d.Line(2)) != "[zip=007 zip=7 a] [1 0] 4" {
		t.Error(d.ColumnNames, d.Weights, d.Line(2))
	}
	wantData(t, mustRead(t, text, Options{Table: TableOptions{Features: []string{"a", "w"}, Drop: []string{"w"}}}), [][]float64{{5}, {3}, {1}}, []float64{1, 2, 3})
	for want, options := range map[string]TableOptions{
		`no column is named "b" (in -drop)`:         {Drop: []string{"b"}},
		`line 3: column 3 ("a"): the cell is empty`: {Missing: RefuseMissing},
		"fill in the weight":                        {Weights: "a"},
		"two roles":                                 {Weights: "y"},
		"is the target":                             {Drop: []string{"y"}},
		"holds the weights":                         {Weights: "w", Features: []string{"w"}},
		"no columns of features":                    {Drop: []string{"1", "2", "3"}},
		"the schema has no columns":                 {Schema: &table.Schema{}},
		"unknown choice for missing cells":          {Missing: 7},
	} {
		wantError(t, readError(t, text, Options{Target: "y", Table: options}), want)
	}
	wantError(t, readError(t, sampleLIBSVM, Options{Table: TableOptions{Drop: []string{"1"}}}), "-drop names columns of a table")
	wantError(t, readError(t, "n x y\n\"a, 1\" 1 2\n\"b, 2\"  3\n", Options{Target: "y"}), "line 3: expected 3 cells")
	wantError(t, readError(t, "u v w y\n1  2 3\n4 5  7\n", Options{Target: "y"}), "line 2: expected 4 cells as on line 1")
	wantError(t, readError(t, "a,y\n1,\n2,NA\n", Options{}), "no row is left")
	wantError(t, readError(t, pets, Options{Limits: Limits{Cols: 4}}), "-max-cols")
	wantError(t, readError(t, pets, Options{Shard: true}), "needs a Schema or EncodeLater")
	wantError(t, readError(t, column(200, func(int) any { return "u" })+"\"v,1,1\nu,1,1\n\"w,1,1\n", Options{}), "line 202: a quote is opened")
}

func TestNewDataIsReadAsTheTrainingDataWas(t *testing.T) {
	options := Options{Table: TableOptions{Schema: mustRead(t, pets, Options{}).Schema, Keep: []string{"id", "age"}}}
	d := mustRead(t, "INDOOR,id,adopted,age,Kind\nfalse,007,no,1.50,dog\n,,,,\n1,\" a\"\"b\",maybe,NA,eel\n,,,,\n", options)
	if want := [][]float64{{0, 0, 1, 1.5, 0}, {1, 0, 0, 5, 0.5}, {0, 0, 0, 5, 1}}; !reflect.DeepEqual(rowsOf(d.A), want) || fmt.Sprint(d.B) != "[0 NaN -1]" {
		t.Error(rowsOf(d.A), d.B)
	}
	if want := []TextColumn{{"id", []string{"007", "", ` a"b`}}, {"age", []string{"1.50", "", "NA"}}}; !reflect.DeepEqual(d.Kept, want) {
		t.Errorf("%q", d.Kept)
	}
	wantNotices(t, d, "line 3 is empty", "from line 5 on", `"Kind" has "eel" on line 4`, `"maybe" on line 4`, "3 missing cells filled")
	options.Table.Keep = nil
	for text, want := range map[string]string{
		"kind,age\ncat,1\n":                   `no column named "indoor"`,
		"kind,Age,AGE,indoor\ncat,1,2,1\n":    "not clear",
		"kind,age,indoor\ncat,1,1\ncat,x,1\n": `line 3: column 2 ("age"): "x" is not a number`,
		"cat,1\n":                             "the model uses 3 of a table's 5 columns, and the data have 2",
	} {
		wantError(t, readError(t, text, options), want)
	}
	options.Table.Schema = mustRead(t, "400,410,zip,y\n1,2,007,3\n4,5,TRUE,6\n", Options{Target: "y", Table: TableOptions{Categorical: []string{"zip"}}}).Schema
	for _, text := range []string{"410,400,zip\n2,1,7\n2,1,True\n", "1,2,7.0\n1,2,TRUE\n"} {
		wantData(t, mustRead(t, text, options), [][]float64{{1, 2, 1, 0}, {1, 2, 0, 1}}, nil)
	}
}

// manyLevels has line breaks in its cells, a category that starts as numbers,
// and missing cells. It returns what each row should hold, by name.
func manyLevels(rows, levels int, breaks string) (string, []map[string]float64) {
	r := rand.New(rand.NewPCG(5, 6))
	text, want := []byte("id,shop,size,x,y\n"), make([]map[string]float64, rows)
	for i := range want {
		shop, size, x := fmt.Sprint("s", breaks, i%levels), fmt.Sprint(r.IntN(3)), float64(r.IntN(3))
		if i > rows/2 && i%2 == 0 {
			size = "big"
		}
		text = fmt.Appendf(text, "r%d,\"%s\",%s,%v,%d\n", i, shop, size, x, i)
		want[i] = map[string]float64{"shop=" + shop: 1, "size=" + size: 1, "x": x}
	}
	return string(text), want
}

func TestManyLevelsStaySparseAndEveryBlockAgrees(t *testing.T) {
	const rows, levels = 200_000, 100_000
	text, want := manyLevels(rows, levels, "\n")
	d := mustReadFile(t, writeFile(t, "input", text), Options{Threads: 4})
	if d.A.Cols != levels+5 || d.A.NNZ() > 3*rows || d.Line(rows-1) != 2*rows {
		t.Fatalf("%d columns and %d entries, and a last line %d", d.A.Cols, d.A.NNZ(), d.Line(rows-1))
	}
	for i := range rows {
		columns, values := d.A.Row(i)
		for k, j := range columns {
			if want[i][d.ColumnNames[j]] != values[k] || len(columns) != 2+int(min(want[i]["x"], 1)) || d.B[i] != float64(i) {
				t.Fatalf("row %d has %v in %q, want %v", i, values[k], d.ColumnNames[j], want[i])
			}
		}
	}
}

func TestNothingIsAllocatedForEachCell(t *testing.T) {
	const rows = 50_000
	path := writeFile(t, "input", column(rows, func(i int) any { return []any{"u", `"v"`, "", " w"}[i%4] })+"u,NA,1\n")
	ids := writeFile(t, "ids", column(rows, func(i int) any { return fmt.Sprint("r", i) }))
	schema := mustReadFile(t, path, Options{}).Schema
	for name, read := range map[string]func(){
		"levels":   func() { mustReadFile(t, path, Options{}) },
		"ids":      func() { mustReadFile(t, ids, Options{}) },
		"new data": func() { mustReadFile(t, path, Options{Table: TableOptions{Schema: schema, Keep: []string{"c"}}}) },
	} {
		if count := testing.AllocsPerRun(1, read); count > rows/10 {
			t.Errorf("%s: %v allocations for %d rows", name, count, rows)
		}
	}
}

func TestPartsOfATableAreEncodedAsTheWhole(t *testing.T) {
	text, _ := manyLevels(9000, 5000, "")
	path := writeFile(t, "input", text+"r,s,big,NA,1\nr,only here,0,1,\n")
	whole := mustReadFile(t, path, Options{})
	for _, count := range []int{2, 5} {
		parts := make([]*Data, count)
		for k := range parts {
			var err error
			if parts[k], err = Read(t.Context(), path, Options{Part: k, Parts: count, Table: TableOptions{EncodeLater: true}}); err != nil {
				t.Fatal(err)
			}
		}
		if err := Encode(parts, nil); err != nil {
			t.Fatal(err)
		}
		var indices []int32
		var values []float64
		for _, d := range parts {
			if indices, values = append(indices, d.A.Indices...), append(values, d.A.Values...); !reflect.DeepEqual(d.Schema, whole.Schema) || !slices.Equal(d.Notices, whole.Notices) {
				t.Errorf("a part has another schema, or the notices %q", d.Notices)
			}
		}
		if last := parts[count-1]; !slices.Equal(indices, whole.A.Indices) || !slices.Equal(values, whole.A.Values) || last.Line(last.A.Rows) != 9003 {
			t.Errorf("%d parts differ from the whole, and end on line %d", count, last.Line(last.A.Rows))
		}
	}
	if mean := *whole.Schema.Features[2].Mean; math.Abs(mean-1) > 0.05 {
		t.Errorf("the mean is %v", mean)
	}
}
