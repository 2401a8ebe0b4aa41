package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

func numbersIn(text string) (numbers []float64) {
	for field := range strings.FieldsSeq(text) {
		numbers = append(numbers, must(strconv.ParseFloat(field, 64)))
	}
	return numbers
}

func TestAPackedFileGivesItsDatasAnswers(t *testing.T) {
	shardedWorkspace(t)
	write(t, "one.svm", "1 1:2 3:1\n-1 2:1\n1 3:4\n", "two.csv", "1 4\n2 0\n0 3\n",
		"twice.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n3 1 2\n1 1 1\n3 1 0.5\n2 2 7\n")
	for source, flags := range map[string]string{
		"-data examples/signal.mtx":    "-l1 0.005",
		"-data all.svm.gz":             "-loss logistic -l1 0.01 -intercept -weights w",
		"-data part-*.svm -rhs b":      "-l2 0.1 -standardize",
		"-data one.svm":                "-loss hinge -l2 0.1",
		"-data twice.mtx -rhs two.csv": "-l2 1",
		"-data twice.mtx":              "-l2 1",
		"-data examples/churn.csv -target churned -weights-column household -categorical support_calls": "-loss logistic -intercept -group 0.01 -unpenalized months",
	} {
		want := solved(t, source+" "+flags+" -coefficients want.csv")
		if packed := solved(t, "pack -out a.gsm "+source); packed["nnz"] != want["nnz"] || packed["cols"] != want["cols"] {
			t.Errorf("%s: %v, want %v", source, packed, want)
		}
		for _, ranks := range []int{1, 3} {
			got := onRanks(t, ranks, "-json -data a.gsm -coefficients got.csv -model m.json "+flags).want(0).json()
			wantSame(t, source, got, want)
			if first := func(path string) string { return strings.Split(strings.Split(read(path), "\n")[2], ",")[0] }; got["passes"] != nil || first("got.csv") != first("want.csv") {
				t.Errorf("%s: %v passes, and the name %s", source, got["passes"], first("got.csv"))
			}
		}
		data := strings.Join(strings.Fields(source)[:2], " ")
		fromData, fromPacked := gpusolve(t, "predict -model m.json -type value "+data).want(0), gpusolve(t, "predict -model m.json -type value -data a.gsm").want(0)
		if commas := strings.NewReplacer(",", " "); !floats.EqualApprox(numbersIn(commas.Replace(fromData.stdout)), numbersIn(commas.Replace(fromPacked.stdout)), 1e-12) {
			t.Errorf("%s: the predictions differ", source)
		}
	}
}

func TestFaultyPackingLosesNothing(t *testing.T) {
	shardedWorkspace(t)
	gpusolve(t, "pack -data all.svm -out a.gsm").want(0)
	sound := read("a.gsm")
	gpusolve(t, "pack -data bad.svm -out a.gsm").want(1, "bad.svm: line 81")
	gpusolve(t, "pack -data all.svm -out all.svm").want(2, "would overwrite an input")
	gpusolve(t, "pack -data a.gsm -out b.gsm").want(2, "needs no packing")
	gpusolve(t, "pack -data all.svm -out a.gsm -memory lots").want(2, "such as 500M")
	if left := must(os.ReadDir(".")); read("a.gsm") != sound || slices.ContainsFunc(left, func(e os.DirEntry) bool { return e.Name()[0] == '.' }) {
		t.Errorf("the file has changed, or others are left: %v", left)
	}
	write(t, "cut.gsm", sound[:len(sound)-9], "changed.gsm", sound[:40]+"?"+sound[41:], "newer.gsm", sound[:8]+"\x02"+sound[9:])
	for line, want := range map[string]string{
		"-data cut.gsm": "cut short", "-data changed.gsm": "checksum differs", "-data newer.gsm": "has version 2",
		"-data a.gsm -drop x": "give such flags to gpusolve pack", "-data *.gsm": "must be one plain file",
	} {
		gpusolve(t, line).want(1, want)
	}
}

// genotypeWorkspace has g.bed, and phenotypes and covariates in another order. The first three people lack one or the other.
func genotypeWorkspace(t *testing.T) (a *mat.Dense) {
	r := synth.Rand(1)
	path, a := packedtest.Genotypes(t, r, 83, 40)
	pheno, covariates := "FID IID height status\nf0 p0 -9 0\nf1 p1 NA NA\nother p3 1 1\n", "#IID,age,site\np2,nan,north\n"
	for i := 82; i >= 0; i-- {
		if i >= 2 {
			pheno += fmt.Sprintf("f%d\tp%d\t%v\t%d\r\n", i, i, a.At(i, 3)-a.At(i, 7)+0.1*r.NormFloat64()+float64(i)/20, 1+r.IntN(2))
		}
		if i != 2 {
			covariates += fmt.Sprintf("p%d,%d,%s\n", i, i, []string{"north", "south"}[i%2])
		}
	}
	stem := strings.TrimSuffix(path, "bed")
	workspace(t, "g.bed", read(path), "g.bim", read(stem+"bim"), "g.fam", read(stem+"fam"), "pheno", pheno, "covariates", covariates)
	return a
}

const genotypes = "-data g.bed -pheno pheno -covariates covariates -intercept -l1 0.02 -tol 1e-10 "

func TestGenotypesGiveTheAnswerOfTheirMatrix(t *testing.T) {
	a := genotypeWorkspace(t)
	fit := gpusolve(t, genotypes+"-json -model m.json -coefficients c.csv -report r.html").want(0, "3 of the 83 people are left out: 2 lack the phenotype, and 1 more", "the phenotype is height")
	file := must(dataset.Open("g.bed", dataset.OpenOptions{Phenotypes: "pheno", Covariates: "covariates"}))
	defer file.Close()
	whole := mat.NewDense(83, 43, nil)
	whole.Slice(0, 83, 0, 40).(*mat.Dense).Copy(a)
	for i := range 83 {
		whole.Set(i, 40, float64(i))
		whole.Set(i, 41+i%2, 1)
	}
	p := solver.Problem{A: whole.Slice(3, 83, 0, 43), B: file.B[3:], Intercept: true, Penalty: solver.Penalty{L1: 0.02, Unpenalized: file.Unpenalized}}
	want, got := must(solver.Solve(t.Context(), p, solver.Options{Tol: 1e-10})), fit.json()
	if math.Abs(got.number("objective")-want.Objective) > 1e-10 || got.number("rows") != 80 || !strings.Contains(read("c.csv"), "\nrs3_A,0.") || !strings.Contains(read("c.csv"), "\nsite=south,") {
		t.Errorf("%v, want %v\n%s", got, want.Objective, read("c.csv"))
	}
	wantSame(t, "on ranks", onRanks(t, 3, genotypes+"-json").want(0).json(), got)

	m := must(model.Load("m.json"))
	values := numbersIn(gpusolve(t, "predict -model m.json -data g.bed -covariates covariates -pheno pheno").want(0, "mse").stdout)
	if want := must(m.Predict(whole)); !math.IsNaN(values[2]) || !floats.EqualApprox(values[3:], want[3:], 1e-12) || !floats.EqualApprox(must(m.Predict(file.A))[3:], want[3:], 1e-12) {
		t.Errorf("%v, want %v", values, want)
	}
	if status := gpusolve(t, "-json -data g.bed -pheno pheno -target status -loss logistic -l1 0.05").want(0, "2 is a case").json(); fmt.Sprint(status["labels"], status["rows"]) != "[1 2] 81" {
		t.Error(status)
	}
}

// reverse writes r.bed, with the variants in the opposite order and every other one's alleles swapped.
func reverse(t *testing.T) {
	const stride = 21
	bed, lines := read("g.bed"), strings.SplitAfter(read("g.bim"), "\n")
	calls, bim := []byte(bed[:3]), ""
	for j := 39; j >= 0; j-- {
		for _, four := range []byte(bed[3+j*stride:][:stride]) {
			if alike := ^(four ^ four>>1) & 0x55; j%2 == 1 {
				four ^= alike * 3
			}
			calls = append(calls, four)
		}
		calls[len(calls)-1] &= 0x3f // since the 84th call is padding
		bim += map[int]string{0: lines[j], 1: strings.Replace(lines[j], "A\tG", "G\tA", 1)}[j%2]
	}
	write(t, "r.bed", string(calls), "r.bim", bim, "r.fam", read("g.fam"))
}

func TestPredictionsMatchVariantsByTheirIDsAndAlleles(t *testing.T) {
	genotypeWorkspace(t)
	reverse(t)
	gpusolve(t, "-data g.bed -pheno pheno -l1 0.02 -model m.json -score-file scores").want(0)
	want := numbersIn(gpusolve(t, "predict -model m.json -data g.bed").want(0).stdout)
	if got := numbersIn(gpusolve(t, "predict -model m.json -data r.bed").want(0, "the other way round").stdout); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("%v, want %v", got, want)
	}
	gpusolve(t, "predict -model m.json -data g.bed -keep FID,IID").want(0).prints("FID,IID,prediction\nf0,p0,")
	if _, err := exec.LookPath("plink2"); err == nil {
		start(t, strings.Fields("plink2 --bfile r --score scores cols=scoresums --out s")).finish().want(0)
		for i, line := range strings.Split(strings.TrimSpace(read("s.sscore")), "\n")[1:] {
			if got := numbersIn(strings.Fields(line)[1])[0]; math.Abs(got-want[i]) > 1e-4 {
				t.Errorf("plink2 scores person %d as %v, and we as %v", i, got, want[i])
			}
		}
	}
	write(t, "r.bim", strings.Replace(read("r.bim"), "rs3\t0\t103\tG\tA", "rs3\t0\t103\tC\tT", 1))
	gpusolve(t, "predict -model m.json -data r.bed").want(1, "lacks 1 of the columns", "rs3_A")
}

func TestFaultyGenotypesAreNamed(t *testing.T) {
	genotypeWorkspace(t)
	bed, bim, fam := read("g.bed"), read("g.bim"), read("g.fam")
	write(t, "cut.bed", bed[:500], "cut.bim", bim, "cut.fam", fam, "line.bed", bed, "line.bim", "1 a 0 1 A G\n1 b\n", "line.fam", fam, "lone.bed", bed,
		"old.bed", bed[:2]+"\x00", "two.pgen", bed[:2]+"\x10", "twice", "f1 p1 1\nf2 p2 2\nf1 p1 3\n", "text", "f1 p1 1\nf2 p2 tall\n", "strangers", "a b 1\n")
	for line, want := range map[string]string{
		"-data cut.bed":                          "cut short",
		"-data line.bed":                         "line.bim: line 2",
		"-data lone.bed":                         "lone.bim",
		"-data old.bed":                          "plink2 --bfile old --make-bed",
		"-data two.pgen":                         "plink2 --pfile two --make-bed",
		"-data g.bed":                            "every phenotype is missing",
		"-data g.bed -pheno twice":               `twice: line 3: the id "f1 p1" is also on line 1`,
		"-data g.bed -pheno text":                `text: line 2: PHENO1 is "tall"`,
		"-data g.bed -pheno strangers":           "none of its ids is in the .fam",
		"-data g.bed -pheno pheno -target width": "choose from height",
	} {
		t.Run(line, func(t *testing.T) { gpusolve(t, line).want(1, want) })
	}
	gpusolve(t, sparseSignal+"-score-file s").want(2, "is for the genotypes")
	gpusolve(t, genotypes+"-out g.fam").want(2, "would overwrite an input")
}

// The file in testdata/packed1 has version 1, and must open whole in every release.
func TestAVersion1PackedFileStillGivesItsTablesAnswer(t *testing.T) {
	folder := filepath.Join(root, "cmd/gpusolve/testdata/packed1") + "/"
	workspace(t, "table.csv", read(folder+"table.csv"), "table.gsm", read(folder+"table.gsm"))
	const flags = "cv -loss poisson -intercept -points 5 -tol 1e-10 -data "
	want := solved(t, flags+"table.csv -weights-column weight -exposure-column exposure -fold-column fold")
	got := solved(t, flags+"table.gsm -model m.json")
	if wantSame(t, "version 1", got, want); math.Abs(got["best_l1"].(float64)/want["best_l1"].(float64)-1) > 1e-9 {
		t.Errorf("%v, want %v", got, want)
	}
	gpusolve(t, "predict -model m.json -data table.csv").want(0, "deviance          1.38176")
}
