// Command gomodel is the Go front end in the tests of one model everywhere.
//
//	gomodel fit MODEL TABLE LOSS    fits the table's column y
//	gomodel serve MODEL             predicts a JSON list of rows from standard input
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/serve"
	"github.com/gpusolve/gpusolve/solver"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	if ctx := context.Background(); os.Args[1] == "fit" {
		d := must(dataset.Read(ctx, os.Args[3], dataset.Options{Target: "y"}))
		p := solver.Problem{A: d.A, B: d.B, Loss: must(solver.ParseLoss(os.Args[4], 0)), Intercept: true, Penalty: solver.Penalty{L2: 0.05}}
		m := model.ForProblem(&p, must(solver.Solve(ctx, p, solver.Options{Tol: 1e-12})))
		m.Schema, m.ColumnNames, m.Target = d.Schema, d.ColumnNames, d.TargetName
		must(m, m.Save(os.Args[2]))
		return
	}
	m := must(serve.Read(must(os.Open(os.Args[2]))))
	var rows []map[string]any
	for _, row := range *must(&rows, json.NewDecoder(os.Stdin).Decode(&rows)) {
		p := must(m.PredictNamed(row))
		fmt.Println(cmp.Or(p.Label, fmt.Sprint(p.Value)))
	}
}
