package dataset

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/table"
)

const policies = "years,age,base,customer,claims\n2,30,0.5,b,1\n1,40,0,a,0\n0.5,50,-1,b,3\n"

var policyRoles = TableOptions{Offset: "base", Exposure: "years", Folds: "customer"}

func wantPolicyOffsets(t *testing.T, d *Data) {
	t.Helper()
	if want := []float64{0.5 + math.Ln2, 0, -1 - math.Ln2}; !floats.EqualApprox(d.Offset, want, 1e-15) {
		t.Errorf("offsets %v, want %v", d.Offset, want)
	}
}

func TestOffsetsAndFoldsAreNoFeatures(t *testing.T) {
	d := mustRead(t, policies, Options{Table: policyRoles})
	wantData(t, d, [][]float64{{30}, {40}, {50}}, []float64{1, 0, 3})
	if wantPolicyOffsets(t, d); !slices.Equal(d.Folds, []float64{1, 0, 1}) {
		t.Errorf("folds %v", d.Folds)
	}
}

func TestNewDataMustHaveTheOffsets(t *testing.T) {
	_, body, _ := strings.Cut(policies, "\n")
	named := mustRead(t, policies, Options{Table: policyRoles}).Schema
	numbered := mustRead(t, body, Options{Table: TableOptions{Offset: "3", Exposure: "1", Folds: "4"}}).Schema
	for _, c := range []struct {
		schema *table.Schema
		text   string
	}{
		{named, "base,AGE,Years\n0.5,30,2\n0,40,1\n-1,50,0.5\n"}, {named, body}, {numbered, body},
		{numbered, "2,30,0.5,b\n1,40,0,a\n0.5,50,-1,b\n"},
	} {
		wantPolicyOffsets(t, mustRead(t, c.text, Options{Table: TableOptions{Schema: c.schema}}))
	}
	wantPolicyOffsets(t, mustRead(t, strings.Replace(policies, "years", "time", 1), Options{Table: TableOptions{Schema: named, Exposure: "time"}}))
	for text, want := range map[string]string{
		"age,base\n30,1\n":        `exposure from "years"`,
		"30\n40\n":                `offset from "base"`,
		"age,base,years\n30,,1\n": "fill in the offset",
	} {
		wantError(t, readError(t, text, Options{Table: TableOptions{Schema: named}}), want)
	}
}

func TestBadOffsetsAndFoldsAreRefusedWithTheirLine(t *testing.T) {
	for row, want := range map[string]string{
		"0,1,1,a,1": "above 0", "-2,1,1,a,1": "above 0", ",1,1,a,1": "fill in the exposure", "1,1,x,a,1": "an offset must be", "1,1,1,,1": "has no fold",
	} {
		// Line 5 has no target, so it is left out.
		wantError(t, readError(t, policies+"1,1,1,a,\n"+row+"\n", Options{Table: policyRoles}), "line 6", want)
	}
	dropping := policyRoles
	dropping.Missing = DropMissing
	wantPolicyOffsets(t, mustRead(t, policies+"1,1,1,,1\n,1,1,a,1\n", Options{Table: dropping}))
	wantError(t, readError(t, policies, Options{Table: TableOptions{Offset: "base", Exposure: "base"}}), "two roles")
}

func TestVectorsSideBySide(t *testing.T) {
	read := func(name, text string) (Vectors, error) {
		return ReadVectors(t.Context(), writeFile(t, name, text), Options{})
	}
	want := []float64{1, 0, 3, 4}
	if v, err := read("b.csv", ",u,v\n0,1,0\n1,3,4\n"); err != nil || !slices.Equal(v.Values, want) || !slices.Equal(v.Names, []string{"u", "v"}) {
		t.Error(v, err)
	}
	v, err := read("x.mtx", "%%MatrixMarket matrix array real general\n% intercepts: 5 -6\n2 2\n1\n3\n0\n4\n")
	if err != nil || !slices.Equal(v.Values, want) || !slices.Equal(v.Intercepts, []float64{5, -6}) {
		t.Error(v, err)
	}
	_, err = read("b.csv", "1,5\n-2,25\n")
	wantError(t, err, "decimal commas")
}
