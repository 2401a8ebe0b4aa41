// Command generate writes the made-up data in examples/:
//
//	go run ./examples/generate examples
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FOLDER")
	}
	for name, text := range files() {
		if err := os.WriteFile(filepath.Join(os.Args[1], name), []byte(text), 0o666); err != nil {
			log.Fatal(err)
		}
	}
}

func files() map[string]string {
	r := rand.New(rand.NewPCG(1, 2))
	a, b := signal(r, 200, 500)
	return map[string]string{
		"signal.mtx": a, "signal_b.mtx": b, "churn.csv": churn(r, 1, 600), "churn-test.csv": churn(r, 601, 200),
		"returns.csv": returns(r, 120), "sectors.csv": sectors(), "sales.csv": sales(r, 365), "picture.csv": picture(r, 96),
		"trial.csv": trial(r, 400),
	}
}

// signal is a sparse matrix, and noisy measurements of an x with ten nonzeros.
func signal(r *rand.Rand, rows, cols int) (matrix, rhs string) {
	const perRow = 20
	x := make([]float64, cols)
	for k, j := range r.Perm(cols)[:10] {
		x[j] = float64(1-2*(k%2)) * (1 + r.Float64())
	}
	var a, b strings.Builder
	fmt.Fprintf(&a, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", rows, cols, rows*perRow)
	fmt.Fprintf(&b, "%%%%MatrixMarket matrix array real general\n%d 1\n", rows)
	for i := range rows {
		measured := 0.05 * r.NormFloat64()
		for _, j := range r.Perm(cols)[:perRow] {
			v := float64(1-2*r.IntN(2)) * float64(5+r.IntN(11)) / 10
			fmt.Fprintln(&a, i+1, j+1, v)
			measured += v * x[j]
		}
		fmt.Fprintf(&b, "%.4f\n", measured)
	}
	return a.String(), b.String()
}

// churn is customers, of whom some leave. The contract and four of the numbers matter.
func churn(r *rand.Rand, firstID, rows int) string {
	numbers := []struct {
		name        string
		least, most int
		effect      float64 // on the log-odds, from least to most
		missing     float64 // the share of cells that are left empty
	}{
		{"months", 1, 72, -3, 0}, {"monthly_fee", 20, 120, 2.5, 0.03}, {"support_calls", 0, 6, 3, 0}, {"autopay", 0, 1, -0.8, 0},
		{"age", 18, 80, 0, 0.08}, {"household", 1, 5, 0, 0}, {"data_gb", 0, 500, 0, 0},
	}
	contracts, contractEffects := []string{"monthly", "one year", "two years"}, []float64{0, -1.2, -2.4}
	regions := []string{"north", "south", "east", "west", "north", "south", "east", "west", ""}
	var out strings.Builder
	out.WriteString("customer,contract,region,")
	for _, c := range numbers {
		out.WriteString(c.name + ",")
	}
	out.WriteString("churned\n")
	for i := range rows {
		contract := r.IntN(len(contracts))
		fmt.Fprintf(&out, "C-%04d,%s,%s,", firstID+i, contracts[contract], regions[r.IntN(len(regions))])
		logOdds := -0.3 + contractEffects[contract]
		for _, c := range numbers {
			steps := r.IntN(c.most - c.least + 1)
			if logOdds += c.effect * float64(steps) / float64(c.most-c.least); r.Float64() >= c.missing {
				fmt.Fprint(&out, c.least+steps)
			}
			out.WriteString(",")
		}
		if r.Float64() < 1/(1+math.Exp(-logOdds)) {
			out.WriteString("yes\n")
		} else {
			out.WriteString("no\n")
		}
	}
	return out.String()
}
