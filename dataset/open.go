package dataset

import (
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/stored"
	"github.com/gpusolve/gpusolve/table"
)

// OpenOptions are for a PLINK .bed.
type OpenOptions struct {
	// Phenotypes is a file whose column Target, by default the first, gives b. Without it, b comes from
	// the .fam. With the Target "none" there is no b.
	Phenotypes, Target string
	// Covariates is a file whose columns follow the variants.
	Covariates string
}

// Stored is an open file whose matrix stays where it lies.
type Stored struct {
	// A is for the solver and for a model's predictions, which read it in passes. Its At is very slow.
	A mat.Matrix
	// The rest is as in Data. B has a value for each row and each of any OutputNames. People who
	// lack a phenotype or a covariate have the weight 0.
	B, Weights, Offset, Folds           []float64
	ColumnNames, OutputNames, FoldNames []string
	Schema                              *table.Schema
	Notices                             []string
	// Unpenalized lists the columns of the covariates, for the Penalty's field of that name.
	Unpenalized []int
	// Event, Start and Strata are as in Data, and the Schema names the strata.
	Event, Start, Strata []float64

	data *stored.Data
}

// Open opens a file that gpusolve pack wrote, or a PLINK 1 .bed with its .bim and .fam. It reads none of the matrix.
func Open(path string, options OpenOptions) (*Stored, error) {
	d, err := stored.Open(path, stored.Options{Phenotypes: options.Phenotypes, Target: options.Target, Covariates: options.Covariates, NeedsTargets: true})
	if err != nil {
		return nil, err
	}
	return &Stored{d.Matrix, d.B, d.Weights, d.Offset, d.Folds, d.ColumnNames, d.OutputNames, d.FoldNames, d.Schema, d.Notes, d.Unpenalized(), d.Event, d.Start, d.Strata, d}, nil
}

// Close closes the file, after which A cannot be read.
func (s *Stored) Close() error { return s.data.Close() }
