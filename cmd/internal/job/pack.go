package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/collector"
	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/packed"
)

// PackSpec describes the writing of a packed file.
type PackSpec struct {
	Source
	Out string
	// Memory limits the resident bytes, unless it is 0.
	Memory int64
}

type packer struct {
	PackSpec
	*packed.Writer
	reader *ingest.Reader
	about  packed.About
	// The columns are those from first to end. LIBSVM data are read from index 0, whether they use it or not.
	rows, first, end int
	usesZero         bool
}

// Pack writes one in one process, and leaves any old file whole if that fails.
func Pack(ctx context.Context, spec PackSpec, setting Setting) (summary packed.Summary, err error) {
	const readerBytes, sortingShare = 24 << 20, 0.5 // a reader takes the first for each thread
	defer collector.StayWithin(spec.Memory)()
	files, err := ingest.Expand(spec.Data)
	if err != nil {
		return summary, err
	}
	if ingest.IsStored(files) {
		return summary, flags.Usagef("%s is solved as it is stored, so it needs no packing", spec.Data)
	}
	if err := checkFiles(spec.inputs(files), []file{{"-out", spec.Out}}); err != nil {
		return summary, err
	}
	room := memory.Available()
	spec.Read.Threads = max(1, int(min(float64(cmp.Or(spec.Read.Threads, setting.Group.Threads())), room/4/readerBytes)))
	p := &packer{PackSpec: spec, reader: setting.reader(spec.Source)}
	if p.Writer, err = packed.NewWriter(filepath.Dir(spec.Out), sortingShare*(room-readerBytes)); err != nil {
		return summary, fmt.Errorf("cannot write beside %s: %w", spec.Out, err)
	}
	defer func() { err = errors.Join(err, p.Close()) }()
	if err := p.read(ctx, files); err != nil {
		return summary, err
	}
	if p.rows == 0 || p.end <= p.first {
		return summary, fmt.Errorf("%s: there are no rows, or no columns of features", ingest.Name(spec.Data))
	}
	return summary, atomicfile.Write(spec.Out, func(w io.Writer) (err error) {
		summary, err = p.Finish(ctx, w, p.rows, p.first, p.end, p.about)
		return err
	})
}

func (p *packer) read(ctx context.Context, files []string) (err error) {
	given := p.Read.IndexBase
	if given == dataset.AutoBase {
		p.reader.Options.IndexBase = dataset.ZeroBased
	}
	var writing sync.Mutex
	p.reader.Stream.Temporary = func() (*os.File, error) {
		writing.Lock()
		defer writing.Unlock()
		return p.Temporary()
	}
	p.reader.Entries = func(before int, rows, cols []int32, values []float64) (err error) {
		writing.Lock()
		defer writing.Unlock()
		for k := 0; k < len(values) && err == nil; k++ {
			err = p.Add(int32(before)+rows[k], cols[k], values[k])
		}
		return err
	}
	_, p.about.Notes, err = p.reader.Each(ctx, p.Data, files, ingest.PerRowFiles{RHS: p.RHS}, func(b *ingest.Batch) error {
		writing.Lock()
		defer writing.Unlock()
		if p.rows > 0 && b.Format != dataset.LIBSVM && b.A.Cols != p.end {
			return fmt.Errorf("%s: one shard has %d columns, and another %d", p.Data, p.end, b.A.Cols)
		}
		p.about.Format, p.about.IndexBase, p.about.TargetName = string(b.Format), b.IndexBase, b.TargetName
		p.about.ColumnNames, p.about.FoldNames, p.about.Schema, p.about.OutputNames = b.ColumnNames, b.FoldNames, b.Schema, b.OutputNames
		return p.add(b.A, b.Data)
	})
	if p.RHS != "" && p.about.Schema != nil {
		p.about.Schema.Target = nil
	}
	if p.about.Format == string(dataset.LIBSVM) && given == dataset.AutoBase && !p.usesZero {
		p.first, p.about.IndexBase = 1, 1
	}
	return err
}

// add appends some rows.
func (p *packer) add(a mat.Matrix, vectors *dataset.Data) (err error) {
	effect.EachRow(a, func(i int, columns []int32, values []float64) {
		for k := 0; k < len(columns) && err == nil; k++ {
			if p.usesZero = p.usesZero || columns[k] == 0; values[k] != 0 {
				err = p.Add(int32(p.rows+i), columns[k], values[k])
			}
		}
	})
	rows, cols := a.Dims()
	p.rows, p.end = p.rows+rows, max(p.end, cols)
	return cmp.Or(err, p.Append(packed.Targets, vectors.B), p.Append(packed.Weights, vectors.Weights),
		p.Append(packed.Offsets, vectors.Offset), p.Append(packed.Folds, vectors.Folds),
		p.Append(packed.Events, vectors.Event), p.Append(packed.Starts, vectors.Start), p.Append(packed.Strata, vectors.Strata))
}
