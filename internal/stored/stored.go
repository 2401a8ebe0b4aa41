// Package stored opens the files whose matrix can stay where it lies: packed ones, and PLINK's.
package stored

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/packed"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/plink"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Kind is that of a file.
type Kind int

// The kinds.
const (
	Other Kind = iota
	Packed
	Genotypes
)

// KindOf goes by a regular file's first bytes, and else by its name, so that a damaged one is refused as what it is.
func KindOf(path string) Kind {
	head := make([]byte, len(packed.Magic))
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return Other
	}
	if file, err := os.Open(path); err == nil {
		_, _ = io.ReadFull(file, head) // a short file has no magic
		_ = file.Close()
	}
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case string(head) == packed.Magic || extension == ".gsm":
		return Packed
	case strings.HasPrefix(string(head), plink.Magic) || extension == ".pgen":
		return Genotypes
	}
	return Other
}

// Options say what to take from a file.
type Options struct {
	// Phenotypes, Target and Covariates are for genotypes. Unless NeedsTargets, people who lack a phenotype stay, with NaN.
	Phenotypes, Target, Covariates string
	NeedsTargets                   bool
	// Team shares the rows. Nil is one process.
	Team compute.Team
}

// Data is one process's rows of an open file.
type Data struct {
	packed.About
	Matrix *stream.Matrix
	// First places its rows among all.
	First                     int
	B, Weights, Offset, Folds []float64
	Event, Start, Strata      []float64
	// Fileset is nil for a packed file. Its last columns are so many Covariates.
	Fileset    *plink.Fileset
	Covariates int
	// LeftOut counts the people of all ranks who lack a value. They stay as rows with the weight 0.
	LeftOut  int
	Nonzeros int64

	io.Closer
	team compute.Team
}

// Open reads all but the matrix. Every rank calls it.
func Open(path string, o Options) (d *Data, err error) {
	d = &Data{team: cmp.Or(o.Team, compute.TeamOf(nil))}
	switch KindOf(path) {
	case Genotypes:
		err = d.openGenotypes(path, o)
	case Packed:
		err = d.openPacked(path, o)
	default:
		if _, err = os.Stat(path); err == nil {
			err = fmt.Errorf("%s: this is neither a packed file nor a PLINK .bed: gpusolve pack writes the first from any other data", path)
		}
	}
	if err = cmp.Or(err, shard.FirstError(d.team, err)); err == nil && d.Fileset != nil && d.team.Size() > 1 {
		rows, _ := d.Matrix.Dims()
		err = shard.FirstError(d.team, d.Fileset.Measure(d.First, d.First+rows, d.team.Sum))
	}
	if err != nil && d.Closer != nil {
		err = errors.Join(err, d.Close())
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Data) share(source stream.Source) (from, to int) {
	from, to = source.Shape().Share(d.team.Rank(), d.team.Size())
	d.Matrix, d.First = stream.New(source).Rows(from, to), from
	return from, to
}

func (d *Data) openPacked(path string, o Options) error {
	file, err := packed.Open(path)
	if err != nil {
		return err
	}
	d.Closer, d.About, d.Nonzeros = file, file.About, file.Nonzeros
	switch {
	case o.Phenotypes != "" || o.Covariates != "":
		return fmt.Errorf("%s: -pheno and -covariates are for a PLINK .bed, and this is a packed file", path)
	case o.Target != "" && o.Target != d.TargetName:
		return fmt.Errorf("%s: the target was chosen when it was packed: pack the data again for %q, or give -rhs", path, o.Target)
	}
	from, to := d.share(file)
	for name, vector := range map[string]*[]float64{
		packed.Targets: &d.B, packed.Weights: &d.Weights, packed.Offsets: &d.Offset, packed.Folds: &d.Folds,
		packed.Events: &d.Event, packed.Starts: &d.Start, packed.Strata: &d.Strata,
	} {
		if *vector, err = file.Vector(name, from, to); err != nil {
			return err
		}
	}
	return nil
}

func (d *Data) openGenotypes(path string, o Options) error {
	f, err := plink.Open(path)
	if err != nil {
		return err
	}
	d.Closer, d.Fileset, d.About = f, f, packed.About{Format: "bed", IndexBase: 1, ColumnNames: f.Names}
	lacking := make([]bool, f.Shape().Rows)
	if o.Covariates != "" {
		var names []string
		if names, lacking, err = f.AddCovariates(o.Covariates); err != nil {
			return err
		}
		d.ColumnNames, d.Covariates = slices.Concat(f.Names, names), len(names)
	}
	from, to := d.share(f)
	d.Nonzeros = f.Shape().Entries
	var b []float64
	if o.Target != "none" {
		phenotype, err := f.Phenotype(o.Phenotypes, o.Target)
		if err != nil {
			return err
		}
		b, d.TargetName, d.Notes = phenotype.Values, phenotype.Name, phenotype.Notes
	}
	if err := d.leaveOut(b, lacking, o.NeedsTargets); err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(o.Phenotypes, path), err)
	}
	if b != nil && (o.NeedsTargets || slices.ContainsFunc(b, isKnown)) {
		d.B = b[from:to]
	}
	if d.LeftOut > 0 {
		d.Weights = make([]float64, to-from)
		for i, lacks := range lacking[from:to] {
			d.Weights[i] = float64(1 - simd.OneIf(lacks))
		}
	}
	return nil
}

func isKnown(v float64) bool { return !math.IsNaN(v) }

// leaveOut adds those who lack a phenotype to those who lack a covariate. They get another's, so that they bring no label of their own.
func (d *Data) leaveOut(b []float64, lacking []bool, needsTargets bool) error {
	var phenotypes, covariates int
	for i, lacks := range lacking {
		if needsTargets && b != nil && !isKnown(b[i]) {
			phenotypes, lacking[i] = phenotypes+1, true
		} else if lacks {
			covariates++
		}
	}
	kept := slices.Index(lacking, false)
	switch d.LeftOut = phenotypes + covariates; {
	case phenotypes == len(lacking):
		return errors.New("every phenotype is missing: give a file that has some with -pheno")
	case kept < 0:
		return errors.New("every person lacks the phenotype or a covariate")
	case d.LeftOut > 0:
		d.Notes = append(d.Notes, fmt.Sprintf("%d of the %d people are left out: %d lack the phenotype, and %d more a covariate", d.LeftOut, len(lacking), phenotypes, covariates))
	}
	for i := 0; needsTargets && i < len(b); i++ {
		if lacking[i] {
			b[i] = b[kept]
		}
	}
	return nil
}

// Bring returns the matrix in memory if a solve can then be done within so many bytes, or by
// default within what is free. Otherwise it returns the Matrix itself. Every rank calls it.
func (d *Data) Bring(bytes float64, threads int) (mat.Matrix, error) {
	// A solve's copies of the matrix, by its kind, and its bytes for each row and column.
	const sparseCopies, denseCopies, callCopies, vectorBytes = 3.5, 2.5, 2, 8 * 40
	rows, cols := d.Matrix.Dims()
	needed, full := d.Matrix.ExpandedBytes()
	switch {
	case d.Fileset != nil:
		needed, cols = callCopies*d.Matrix.Fraction()*float64(d.Matrix.Shape().Bytes), 0
	case full:
		needed *= denseCopies
	default:
		needed *= sparseCopies
	}
	lacks := []float64{float64(simd.OneIf(needed+vectorBytes*float64(rows+cols) > cmp.Or(bytes, memory.Available())))}
	if d.team.Max(lacks); lacks[0] > 0 {
		return d.Matrix, nil
	}
	pool := parallel.New(cmp.Or(threads, runtime.GOMAXPROCS(0)))
	defer pool.Close()
	var a mat.Matrix
	var err error
	if d.Fileset != nil {
		a, err = d.Matrix.Hold(pool, math.Inf(1))
	} else {
		a, err = d.Matrix.Expand(pool)
	}
	return a, cmp.Or(err, shard.FirstError(d.team, err))
}

// Unpenalized lists the covariates' columns.
func (d *Data) Unpenalized() (columns []int) {
	for k := range d.Covariates {
		columns = append(columns, len(d.Fileset.Names)+k)
	}
	return columns
}
