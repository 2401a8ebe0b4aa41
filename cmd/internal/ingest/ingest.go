// Package ingest gives each rank of a job its rows of the command's data, from
// one file or from shards, with their targets. A plain run is a job of one rank.
package ingest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/internal/stored"
	"github.com/gpusolve/gpusolve/table"
)

// Reader reads for one rank. All ranks make the same calls.
type Reader struct {
	Team    compute.Team
	Options dataset.Options
	Stdin   io.Reader
	// CSVTarget is the target column where Options has none. It is no news to
	// the user if the data turn out not to be CSV.
	CSVTarget string
	// Image is the rows and columns of a matrix that stands for a vector, if x is an image.
	Image [2]int
	// Stream reads the batches of Each.
	Stream dataset.Stream
	// Entries, if set, is the Stream's, and is also told the rows of earlier shards. It may run beside Each's visit.
	Entries  func(before int, rows, cols []int32, values []float64) error
	Notice   func(text string)
	Progress func(name string, done, total int64)
}

// Rows is one rank's share of the data.
type Rows struct {
	// A is a *csr.Matrix or a *dense.Matrix, of Count rows and Cols columns.
	A           mat.Matrix
	Count, Cols int
	// Stored is set for a packed file or a .bed, whose A may be a *stream.Matrix.
	Stored *stored.Data
	// B is nil if no targets were found. BSpans says where they were.
	B      []float64
	BSpans []Span
	// OutputNames is nil unless B has several values for each row, and then names them.
	OutputNames []string
	// First and Total place this rank's rows among those of all ranks. They and
	// all Spans count rows as the files do, so omitted ones too.
	First, Total int
	NNZ          int64 // of all ranks

	Format      dataset.Format
	ColumnNames []string
	TargetName  string
	IndexBase   int

	// These come only from a table.
	Schema                 *table.Schema
	Weights, Offset, Folds []float64
	Event, Start, Strata   []float64
	FoldNames              []string
	Omitted                []int    // the rows of this rank's that A lacks
	Notes                  []string // how it was read

	Spans []Span // of the rows
}

// facts is what the ranks tell each other about a piece.
type facts struct {
	Piece            piece
	Rows, Cols, Base int
	NNZ              int64
	Format           dataset.Format
	Names, Notices   []string
	FoldNames        []string
	Target           string
	HasB             bool
	Schema           *table.Schema
	Shared           []string // notices on the whole table
}

// Read reads the files, in order, as one matrix with the given name.
func (r *Reader) Read(ctx context.Context, name string, files []string) (*Rows, error) {
	r.Options.Table.Root = rootOf(name)
	own, err := r.ownPieces(ctx, name, files)
	if err != nil {
		return nil, err
	}
	parts, err := Together(ctx, r.Team, func(ctx context.Context) (parts []*dataset.Data, err error) {
		parts = make([]*dataset.Data, len(own))
		for k := 0; k < len(own) && err == nil; k++ {
			parts[k], err = r.readPiece(ctx, own[k], len(files) > 1, len(own) == 1)
		}
		return parts, err
	})
	if err != nil {
		return nil, err
	}
	shared, err := r.encode(parts)
	if err != nil {
		return nil, err
	}
	all, first := r.exchange(own, parts, shared)
	rows, cols, err := agree(name, all)
	if err != nil {
		return nil, err
	}
	r.announce(name, rows, all)
	rows.place(all, first, parts)
	return rows, shard.FirstError(r.Team, rows.join(parts, cols))
}

func (r *Reader) ownPieces(ctx context.Context, name string, files []string) ([]piece, error) {
	if len(files) == 1 && r.Team.Size() == 1 {
		return []piece{{files[0], 0, 1}}, nil
	}
	sizes := make([]int64, len(files))
	for k, path := range files {
		if info, err := os.Stat(path); err == nil { // reading will report the fault
			sizes[k] = info.Size()
		}
	}
	if seen := shard.GatherText(r.Team, fmt.Sprint(files, sizes)); len(slices.Compact(seen)) > 1 {
		return nil, named(name, errDifferentFiles)
	}
	// A lone file that cannot be divided is for package dataset to refuse.
	divisible := func(path string) bool { return len(files) == 1 || divisionOf(ctx, path) != indivisible }
	pieces := plan(files, sizes, divisible, r.Team.Size())
	if idle := slices.IndexFunc(pieces, func(own []piece) bool { return own == nil }); idle >= 0 {
		r.Notice(fmt.Sprintf("these %d shards cannot be divided, so only %d of the %d ranks have rows", len(files), idle, len(pieces)))
	}
	return pieces[r.Team.Rank()], nil
}

// OptionsFor returns the options for reading one file.
func (r *Reader) OptionsFor(path string) dataset.Options {
	options := r.Options
	options.Progress = func(done, total int64) { r.Progress(Name(path), done, total) }
	return options
}

// optionsForData returns the options for reading the data, or one of their shards.
func (r *Reader) optionsForData(path string, isShard bool) dataset.Options {
	options := r.OptionsFor(path)
	options.Shard, options.Target = isShard, cmp.Or(options.Target, r.CSVTarget)
	return options
}

// news leaves out the notice that a target is ignored, if the user gave none.
func (r *Reader) news(notices []string) []string {
	return slices.DeleteFunc(notices, func(text string) bool {
		return r.Options.Target == "" && strings.HasPrefix(text, "the target column is ignored")
	})
}

func (r *Reader) readPiece(ctx context.Context, p piece, isShard, alone bool) (d *dataset.Data, err error) {
	options := r.optionsForData(p.Path, isShard)
	options.KeepDense = options.KeepDense && alone // only sparse pieces are stacked
	options.Table.EncodeLater = true
	switch {
	case p.Path == Stdin:
		d, err = dataset.ReadFrom(ctx, r.Stdin, Name(Stdin), options)
	case p.Parts > 1 && divisionOf(ctx, p.Path) == byStreaming:
		d, err = readStreamed(ctx, p, options)
	default:
		options.Part, options.Parts = p.Part, p.Parts
		d, err = dataset.Read(ctx, p.Path, options)
	}
	if err == nil {
		d.Notices = r.news(d.Notices)
	}
	return d, err
}

// encode gives all pieces of a table the same levels and fill values. It moves
// the notices that concern the whole table out of the pieces, and returns them.
func (r *Reader) encode(parts []*dataset.Data) (shared []string, err error) {
	var gather func(string) []string
	if r.Team.Size() > 1 {
		gather = func(own string) []string { return shard.GatherText(r.Team, own) }
	}
	own := make([]int, len(parts))
	for k, d := range parts {
		own[k] = len(d.Notices)
	}
	if err := shard.FirstError(r.Team, dataset.Encode(parts, gather)); err != nil {
		return nil, err
	}
	for k, d := range parts {
		if len(d.Notices) > own[k] {
			d.Notices, shared = d.Notices[:own[k]], d.Notices[own[k]:]
		}
	}
	return shared, nil
}

// exchange returns the facts of all pieces in order, and where this rank's start.
func (r *Reader) exchange(own []piece, parts []*dataset.Data, shared []string) (all []facts, first int) {
	described := false
	for k, d := range parts {
		rows, cols := d.Matrix().Dims()
		f := facts{
			Piece: own[k], Rows: rows + len(d.Omitted), Cols: cols, Base: d.IndexBase, NNZ: nonzeros(d), Format: d.Format,
			Notices: d.Notices, Target: d.TargetName, HasB: d.B != nil,
		}
		// Encoding has given all pieces the same of these, and they may be large.
		if !described && f.Rows > 0 {
			f.Names, f.FoldNames, f.Schema, f.Shared, described = d.ColumnNames, d.FoldNames, d.Schema, shared, true
		}
		all = append(all, f)
	}
	if r.Team.Size() == 1 {
		return all, 0
	}
	message, _ := json.Marshal(all) // strings and finite numbers always encode, and decode again
	mine := all
	all = nil
	for rank, text := range shard.GatherText(r.Team, string(message)) {
		var theirs []facts
		_ = json.Unmarshal([]byte(text), &theirs)
		if rank == r.Team.Rank() {
			first = len(all)
			for k := range theirs {
				theirs[k].Piece = mine[k].Piece // JSON mangles a path that is not UTF-8
			}
		}
		all = append(all, theirs...)
	}
	return all, first
}

func nonzeros(d *dataset.Data) int64 {
	if a, ok := d.Dense.(*dense.Matrix); ok {
		return a.Nonzeros()
	}
	return int64(d.A.NNZ())
}

// agree works out what the whole matrix is like. Every rank reaches the same answer.
func agree(name string, all []facts) (rows *Rows, cols int, err error) {
	filled := slices.DeleteFunc(slices.Clone(all), func(f facts) bool { return f.Rows == 0 })
	if len(filled) == 0 {
		return nil, 0, fmt.Errorf("%s: there are no rows of data", Name(name))
	}
	model := filled[0]
	rows = &Rows{Format: model.Format, ColumnNames: model.Names, FoldNames: model.FoldNames, TargetName: model.Target, IndexBase: 1, Schema: model.Schema}
	for _, f := range filled {
		differs := func(what string) error {
			return fmt.Errorf("%s: its %s from %s", f.Piece.Path, what, model.Piece.Path)
		}
		switch {
		case f.Format != model.Format && (!f.Format.IsTable() || !model.Format.IsTable()):
			return nil, 0, differs(fmt.Sprintf("format (%s) differs", f.Format))
		case f.Target != model.Target:
			return nil, 0, differs("header differs")
		case f.HasB != model.HasB:
			return nil, 0, differs("having or lacking targets differs")
		}
		rows.IndexBase, cols = min(rows.IndexBase, f.Base), max(cols, f.Cols+f.Base)
		rows.Total, rows.NNZ = rows.Total+f.Rows, rows.NNZ+f.NNZ
	}
	if cols -= rows.IndexBase; cols == 0 {
		return nil, 0, fmt.Errorf("%s: there are no columns of features", Name(name))
	}
	if slices.ContainsFunc(filled, func(f facts) bool { return f.HasB }) {
		rows.B = []float64{}
	}
	return rows, cols, nil
}

func (r *Reader) announce(name string, rows *Rows, all []facts) {
	said := map[string]bool{}
	say := func(name string, notices []string) {
		for _, text := range notices {
			if said[text] {
				continue
			}
			said[text] = true
			if r.Notice(Name(name) + ": " + text); rows.Format.IsTable() {
				rows.Notes = append(rows.Notes, text)
			}
		}
	}
	for _, f := range all {
		say(f.Piece.Path, f.Notices)
	}
	for _, f := range all {
		say(name, f.Shared)
	}
	if rows.Format == dataset.LIBSVM && rows.IndexBase == 1 && r.Options.IndexBase == dataset.AutoBase {
		r.Notice("LIBSVM columns are counted from 1 (index base 1; set it with -index-base)")
	}
}
