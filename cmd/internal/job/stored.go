package job

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/collector"
	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/stored"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// This file has what a job does differently for a packed file or a .bed.

func (s Source) storedOptions() stored.Options {
	return stored.Options{Phenotypes: s.Phenotypes, Covariates: s.Covariates}
}

// checkGenotypes refuses the flags that need a .bed, for other data.
func (s Source) checkGenotypes(files []string, scoreFile string) error {
	isBed := ingest.IsStored(files) && stored.KindOf(files[0]) == stored.Genotypes
	for _, given := range []file{{"-pheno", s.Phenotypes}, {"-covariates", s.Covariates}, {"-score-file", scoreFile}} {
		if given.path != "" && !isBed && len(files) > 0 && exists(files[0]) {
			return flags.Usagef("%s is for the genotypes of a PLINK .bed, which %s is not", given.flag, ingest.Name(s.Data))
		}
	}
	return flags.When(s.Phenotypes != "" && s.RHS != "", "-pheno and -rhs both give the targets: give one")
}

// adviseOnMemory adds what to do about data that do not fit.
func (s Source) adviseOnMemory(err error, team compute.Team) error {
	if _, short := errors.AsType[*memory.Error](err); !ingest.Vote(team, short)[0] || s.Data == "" || ingest.IsStored([]string{s.Data}) {
		return err
	}
	return fmt.Errorf("%w\nlarger data can be solved from a packed file: run gpusolve pack -data %q -out data.gsm, with any flags for reading them, and then give -data data.gsm", err, s.Data)
}

// takeStored gives the problem what the file has for it, and brings the matrix into memory if that is roomy.
func (j *job) takeStored() (err error) {
	const usable = 0.7 // leaves room for garbage
	d, p := j.rows.Stored, &j.Problem
	j.TakeStored(d)
	collector.Tidy() // so that what is free is known
	if p.A, err = d.Bring(0, j.Options.Threads); err != nil {
		return err
	}
	if j.rows.A = p.A; j.Options.Memory > 0 {
		j.Options.Memory = max(1, int64(usable*memory.Available()))
	}
	return nil
}

// deviations measures a stored matrix's columns only where some fit uses them.
func (j *job) deviations(o *Outcome) []float64 {
	a, ok := j.rows.A.(*stream.Matrix)
	if !ok {
		return effect.Deviations(j.rows.A, j.Problem.Weights, j.Group.Sum)
	}
	var used []int32
	x, all := o.matrix(), make([]float64, j.rows.Cols)
	_, width := x.Dims()
	for column := range all {
		if !isZeroRow(x, column) {
			used = append(used, int32(column))
		}
	}
	for k := 0; o.Path != nil && k < len(o.Path.Points); k++ {
		for _, at := range o.Path.Points[k].Columns {
			used = append(used, int32(at/width))
		}
	}
	used = slices.Compact(slices.Sorted(slices.Values(used)))
	for k, deviation := range effect.Deviations(a.Select(used), j.Problem.Weights, j.Group.Sum) {
		all[used[k]] = deviation
	}
	return all
}

func isZeroRow(x mat.Matrix, row int) bool {
	_, width := x.Dims()
	for k := range width {
		if x.At(row, k) != 0 {
			return false
		}
	}
	return true
}

// writeScores writes a line for each variant that is used: its id, its allele, and a weight for each fit.
func (j *job) writeScores(path string, o *Outcome) error {
	x, variants := o.matrix(), &j.rows.Stored.Fileset.Variants
	_, width := x.Dims()
	return atomicfile.Write(path, func(w io.Writer) error {
		for column := range variants.Names {
			if isZeroRow(x, column) {
				continue
			}
			id, allele := variants.Split(column)
			fmt.Fprint(w, id, "\t", allele)
			for k := range width {
				fmt.Fprint(w, "\t", x.At(column, k))
			}
			fmt.Fprintln(w)
		}
		return nil
	})
}
