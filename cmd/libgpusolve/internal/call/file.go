package call

import (
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/internal/stored"
)

// file is a packed file or a .bed that stands for the matrix, if it has a path.
type file struct {
	path    string
	options stored.Options
	*stored.Data
}

func (f *file) addFlags(set *request.Flags) {
	set.Text(&f.path, "data FILE", "")
	set.Text(&f.options.Phenotypes, "pheno FILE", "")
	set.Text(&f.options.Target, "target NAME", "")
	set.Text(&f.options.Covariates, "covariates FILE", "")
}

func (f *file) check() error {
	return flags.When(f.path == "" && f.options != stored.Options{}, "pheno, target and covariates go with the path of a PLINK .bed")
}

// open gives a request, which has its arrays, the file's matrix and the vectors that it lacks.
func (f *file) open(r *request.Request) (err error) {
	p := &r.Problem
	if f.options.NeedsTargets = true; p.B != nil && stored.KindOf(f.path) == stored.Genotypes {
		f.options.Target = "none"
	}
	if f.Data, err = stored.Open(f.path, f.options); err != nil {
		return err
	}
	if p.B != nil {
		f.OutputNames, f.Schema = nil, nil
	} else if p.B, p.Outputs = f.B, len(f.OutputNames); p.B == nil {
		return fmt.Errorf("%s has no targets: give b", f.path)
	}
	r.TakeStored(f.Data)
	p.A, err = f.Bring(float64(r.Options.Memory), r.Options.Threads)
	return err
}

func (f *file) close() {
	if f.Data != nil {
		_ = f.Close() // it was only read
	}
}
