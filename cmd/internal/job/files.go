package job

import (
	"errors"
	"io/fs"
	"os"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/plink"
	"github.com/gpusolve/gpusolve/internal/stored"
)

// A file is a path and the flag that it belongs to.
type file struct{ flag, path string }

func (s Source) inputs(dataFiles []string) []file {
	inputs := []file{{"-rhs", s.RHS}, {"-pheno", s.Phenotypes}, {"-covariates", s.Covariates}}
	for _, path := range dataFiles {
		if path == ingest.Stdin {
			inputs = append(inputs, file{"standard input", stdinPath})
			continue
		}
		inputs = append(inputs, file{"-data", path})
		if bim, fam := plink.Companions(path); stored.KindOf(path) == stored.Genotypes {
			inputs = append(inputs, file{"the .bim of -data", bim}, file{"the .fam of -data", fam})
		}
		if s.RHS == "" {
			inputs = append(inputs, file{"the right-hand side beside -data", ingest.Beside(path)})
		}
	}
	return inputs
}

// stdinPath leads, on most systems, to the file that standard input comes from.
const stdinPath = "/dev/stdin"

func (j *job) checkFiles(dataFiles []string) error {
	inputs := append(j.inputs(dataFiles), file{"-weights", j.Weights}, file{"-penalty-weights", j.PenaltyWeights},
		file{"-offset", j.Offset}, file{"-fold-file", j.FoldFile}, file{"-groups", j.Groups}, file{"-lower", j.Lower}, file{"-upper", j.Upper},
		file{"-constraints", j.Constraints}, file{"-constraints-lower", j.ConstraintsLower}, file{"-constraints-upper", j.ConstraintsUpper},
		file{"-tv-edges", j.Edges}, file{"-tv-matrix", j.Differences}, file{"-event", j.Event}, file{"-start", j.Start}, file{"-strata", j.Strata},
		file{"-validation", j.Validation}, file{"-validation-rhs", j.ValidationRHS})
	if j.resumes() && isModel(j.X0) {
		return flags.Usagef("-checkpoint would replace the model %s by a plain vector: name another file", j.X0)
	}
	if !j.resumes() {
		inputs = append(inputs, file{"-x0", j.X0})
	}
	return checkFiles(inputs, []file{
		{"-out", j.Out}, {"-model", j.Model}, {"-path-out", j.PathOut}, {"-multipliers", j.Multipliers},
		{"-trace", j.Trace}, {"-report", j.Report}, {"-checkpoint", j.Checkpoint}, {"-coefficients", j.Coefficients}, {"-score-file", j.ScoreFile},
	})
}

// resumes reports the one case where an input may be replaced: a checkpoint is
// read whole before it is written, and is there to be replaced.
func (j *job) resumes() bool {
	return j.X0 != "" && j.Checkpoint != "" && atomicfile.SameFile(j.X0, j.Checkpoint)
}

func checkFiles(inputs, outputs []file) error {
	for k, out := range outputs {
		if out.path == "" {
			continue
		}
		for _, in := range inputs {
			if in.path != "" && atomicfile.SameFile(out.path, in.path) {
				return flags.Usagef("%s %s would overwrite an input (%s): name another file", out.flag, out.path, in.flag)
			}
		}
		for _, other := range outputs[:k] {
			if other.path != "" && atomicfile.SameFile(out.path, other.path) {
				return flags.Usagef("%s and %s would both write %s", other.flag, out.flag, out.path)
			}
		}
		if err := atomicfile.CheckWritable(out.path); err != nil {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
