package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/linear"
	"github.com/gpusolve/gpusolve/internal/stored"
)

// A match is where a file has one of the model's columns.
type match struct {
	column int32 // or −1, for a level that it lacks
	// swapped says that the file counts a variant's other allele.
	swapped bool
}

// predictStored applies the model to a packed file or a .bed. It reads only the columns that the model uses.
func (p *predictor) predictStored(ctx context.Context, path string) (err error) {
	reader := p.Setting.reader(p.Source)
	rows, err := reader.OpenStored(path, p.storedOptions())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Stored.Close()) }()
	whole, err := p.completeStored(ctx, reader, rows)
	if err != nil {
		return err
	}
	used, err := p.adaptTo(rows)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	p.result.Rows, p.result.Notes = rows.Total, rows.Notes
	return rows.Stored.Matrix.Select(used).EachBand(func(first int, a *csr.Matrix) error {
		a.Cols = p.model.Columns // which check asks about
		return cmp.Or(ctx.Err(), p.predict(cutBatch(whole, rows.Stored, first, a)))
	})
}

// completeStored returns a batch with the values of all rows, and no matrix.
func (p *predictor) completeStored(ctx context.Context, reader *ingest.Reader, rows *ingest.Rows) (whole *ingest.Batch, err error) {
	d, classes := &dataset.Data{Weights: rows.Weights, Offset: rows.Offset, Format: rows.Format}, p.model.Schema.Classes()
	if d.Event, d.Start = rows.Event, rows.Start; rows.Strata != nil && rows.Schema != nil && rows.Schema.Strata != nil {
		d.Strata, d.StrataNames = rows.Strata, rows.Schema.Strata.Levels
	}
	if p.RHS != "" {
		err = reader.FindTargets(ctx, rows, p.RHS)
	} else if own := rows.Schema.Classes(); own != nil || classes != nil { // each file numbers its labels itself
		for i, label := range rows.B {
			rows.B[i] = float64(slices.Index(classes, rows.Schema.Label(label)))
		}
	}
	if err == nil && p.Weights != "" {
		d.Weights, _, err = reader.PerRow(ctx, rows, p.Weights)
	}
	if err == nil && p.Offset != "" {
		var v dataset.Vectors
		v, _, err = reader.SeveralPerRow(ctx, rows, p.Offset)
		d.Offset = v.Values
	}
	if err == nil && slices.ContainsFunc(d.Weights, func(w float64) bool { return w < 0 }) {
		err = fmt.Errorf("%s: a weight cannot be negative", cmp.Or(p.Weights, p.Data))
	}
	for _, name := range p.Read.Table.Keep {
		column := dataset.TextColumn{Name: strings.ToUpper(name)}
		if f := rows.Stored.Fileset; f != nil {
			families, ids := f.IDs()
			column.Cells = map[string][]string{"FID": families, "IID": ids}[column.Name]
		}
		if d.Kept = append(d.Kept, column); column.Cells == nil {
			err = cmp.Or(err, fmt.Errorf("%s: -keep takes a table's columns, or FID and IID for a .bed, and there is no %q", p.Data, name))
		}
	}
	d.B = rows.B
	return &ingest.Batch{Data: d, Targets: max(1, len(d.B)/rows.Total), Offsets: max(1, len(d.Offset)/rows.Total)}, err
}

// cutBatch returns the rows of a band. People who lack a covariate are omitted.
func cutBatch(whole *ingest.Batch, from *stored.Data, first int, a *csr.Matrix) *ingest.Batch {
	d := &dataset.Data{A: &csr.Matrix{Cols: a.Cols, Offsets: []int64{0}}, Format: whole.Format, FirstRow: first, StrataNames: whole.StrataNames}
	for _, column := range whole.Kept {
		d.Kept = append(d.Kept, dataset.TextColumn{Name: column.Name, Cells: column.Cells[first:][:a.Rows]})
	}
	take := func(some *[]float64, all []float64, width, i int) {
		if all != nil {
			*some = append(*some, all[(first+i)*width:][:width]...)
		}
	}
	for i := range a.Rows {
		if from.LeftOut > 0 && from.Weights[first+i] == 0 {
			d.Omitted = append(d.Omitted, i)
			continue
		}
		columns, values := a.Row(i)
		d.A.Rows, d.A.Indices, d.A.Values = d.A.Rows+1, append(d.A.Indices, columns...), append(d.A.Values, values...)
		d.A.Offsets = append(d.A.Offsets, int64(len(d.A.Values)))
		take(&d.B, whole.B, whole.Targets, i)
		take(&d.Offset, whole.Offset, whole.Offsets, i)
		take(&d.Weights, whole.Weights, 1, i)
		take(&d.Event, whole.Event, 1, i)
		take(&d.Start, whole.Start, 1, i)
		take(&d.Strata, whole.Strata, 1, i)
	}
	return &ingest.Batch{Data: d, Targets: whole.Targets, Offsets: whole.Offsets}
}

// adaptTo returns the file's columns that the model uses, and makes its fits take just those.
func (p *predictor) adaptTo(rows *ingest.Rows) (used []int32, err error) {
	matches, swaps := map[int]match{}, 0
	find := p.matcher(rows)
	var lacking []string
	for _, f := range p.model.Fits {
		for _, j := range f.Indices {
			if _, seen := matches[j]; seen {
				continue
			}
			m, found, err := find(j)
			switch matches[j] = m; {
			case err != nil:
				return nil, err
			case !found:
				lacking = append(lacking, p.model.ColumnNames[j])
			case m.column >= 0:
				used = append(used, m.column)
			}
			if m.swapped {
				swaps++
			}
		}
	}
	if lacking != nil {
		return nil, fmt.Errorf("it lacks %d of the columns that the model uses: %s; a variant is matched by its id and allele, and a covariate comes from -covariates",
			len(lacking), colname.List(lacking, 5))
	}
	if swaps > 0 {
		p.Notice(fmt.Sprintf("%d of the model's variants have their alleles the other way round here, which is allowed for", swaps))
	}
	used = slices.Compact(slices.Sorted(slices.Values(used)))
	fits := make([]linear.Fit, len(p.model.Fits))
	for k, f := range p.model.Fits {
		fits[k] = fitOn(used, matches, linear.Fit{Intercept: f.Intercept, Indices: f.Indices, Values: f.Values})
	}
	p.fits = linear.New(fits)
	return used, nil
}

func fitOn(used []int32, matches map[int]match, f linear.Fit) linear.Fit {
	own := linear.Fit{Intercept: f.Intercept, Indices: make([]int, len(used)), Values: make([]float64, len(used))}
	for place := range used {
		own.Indices[place] = place
	}
	for at, j := range f.Indices {
		m, v := matches[j], f.Values[at]
		if m.swapped { // whose count is 2 less the file's
			own.Intercept, v = own.Intercept+2*v, -v
		}
		if place, found := slices.BinarySearch(used, m.column); found {
			own.Values[place] += v
		}
	}
	return own
}

// matcher goes by the columns' names where both have some, and otherwise by their places.
func (p *predictor) matcher(rows *ingest.Rows) func(column int) (m match, found bool, err error) {
	names, own := p.model.ColumnNames, rows.ColumnNames
	if names == nil || own == nil || slices.Equal(names, own) {
		return func(j int) (match, bool, error) {
			if rows.Format != dataset.LIBSVM && rows.Cols != p.model.Columns {
				return match{}, false, fmt.Errorf("the model has %d columns, and the data have %d", p.model.Columns, rows.Cols)
			}
			if rows.Format == dataset.LIBSVM { // which does not state its width, nor always show its base
				j += p.model.IndexBase - rows.IndexBase
			}
			if j >= rows.Cols {
				j = -1
			}
			return match{column: int32(j)}, true, nil
		}
	}
	const ambiguous = math.MaxInt32
	byName := make(map[string]match, len(own))
	add := func(name string, m match) {
		if _, repeated := byName[name]; repeated {
			m.column = ambiguous
		}
		byName[name] = m
	}
	categories := map[string]bool{}
	for j, name := range own {
		add(name, match{column: int32(j)})
		if category, _, isLevel := strings.Cut(name, "="); isLevel {
			categories[category] = true
		}
		if f := rows.Stored.Fileset; f != nil && j < len(f.Names) {
			if id, allele := f.Split(j); allele != f.Others[j] {
				add(id+"_"+f.Others[j], match{int32(j), true})
			}
		}
	}
	return func(j int) (match, bool, error) {
		m, found := byName[names[j]]
		if m.column == ambiguous {
			return m, false, fmt.Errorf("it has %q more than once, so the model's column of that name cannot be matched", names[j])
		}
		if category, _, isLevel := strings.Cut(names[j], "="); !found && isLevel && categories[category] {
			return match{column: -1}, true, nil
		}
		return m, found, nil
	}
}
