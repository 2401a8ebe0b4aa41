// Package job does the work of the command: it checks the outputs, reads the
// inputs, solves and writes. It prints nothing. Under MPI every rank runs it.
package job

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/collector"
	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/solver"
)

// Spec describes a job. An empty file name means none.
type Spec struct {
	request.Request
	Source
	Out, Model, PathOut, Trace, Report, Checkpoint string
	Coefficients, Multipliers, ScoreFile           string
	// ValidationRHS has the targets of the Validation, if those are not its own.
	ValidationRHS string
	// Effects asks for Outcome.Deviations, which cost two passes over the matrix.
	Effects bool
}

// Source is the data and how to read it.
type Source struct {
	Data, RHS string
	// These are for a .bed.
	Phenotypes, Covariates string
	Read                   dataset.Options
}

// Observer is told how a job goes.
type Observer interface {
	Notice(text string)
	Reading(name string, done, total int64)
	Solving(solver.Progress)
}

// Setting is where a job runs.
type Setting struct {
	Group *hardware.Group
	Stdin io.Reader
	Observer
}

func (s Setting) reader(source Source) *ingest.Reader {
	r := &ingest.Reader{Team: s.Group.Team, Options: source.Read, Stdin: s.Stdin, Notice: s.Notice, Progress: s.Reading}
	if source.RHS != "" {
		r.CSVTarget = "none"
	}
	return r
}

// Outcome is a job's answer, and what the outputs need with it.
type Outcome struct {
	request.Answer
	// Problem is as it was solved.
	Problem *solver.Problem

	// Deviations are the columns' standard deviations, or nil if nothing needs them.
	Deviations []float64

	// WriteErr holds the outputs that failed. The others were written.
	WriteErr error
}

type job struct {
	Spec
	Setting
	reader  *ingest.Reader
	rows    *ingest.Rows
	spans   map[string][]ingest.Span // of the Problem's fields with values for each row
	apart   *heldApart               // nil without validation data
	history []solver.Progress
}

// Run does the job. An error is the same on every rank, and means that there is
// no answer. It is context.Canceled if the job was stopped while reading.
func Run(ctx context.Context, spec Spec, setting Setting) (*Outcome, error) {
	collector.PutOff()
	defer collector.StayWithin(spec.Options.Memory)()
	defer collector.Restore()
	j := &job{Spec: spec, Setting: setting, spans: map[string][]ingest.Span{}}
	if share := j.Group.Threads(); j.Options.Threads == 0 {
		j.Options.Threads = share
	}
	j.Read.Threads, j.Read.KeepDense = j.Options.Threads, true
	j.Read.Table.NA, j.Read.Table.Numeric, j.Read.Table.Skip = j.Cells.NA, j.Cells.Numeric, j.Cells.Skip
	j.Read.Table.Categorical = slices.Concat(j.Read.Table.Categorical, j.Ordered)
	j.reader = setting.reader(j.Source)
	j.reader.Image = [2]int{j.Problem.Penalty.Differences.Height, j.Problem.Penalty.Differences.Width}

	files, picker, err := j.prepare()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	err = j.load(ctx, files)
	if j.rows != nil && j.rows.Stored != nil {
		defer j.rows.Stored.Close()
	}
	if err != nil {
		return nil, j.adviseOnMemory(err, j.Group)
	}
	collector.AfterReading(j.rows.NNZ / int64(j.Group.Size()))
	read := time.Since(began)
	j.Options.Backend = shard.Wrap(j.Group.Team, picker.Pick(j.Workload(j.rows.NNZ/int64(j.Group.Size())), j.Notice))
	j.watch()
	j.scheduleCheckpoints()
	answer, err := j.Solve(ctx)
	if err != nil {
		return nil, j.explain(ctx, err)
	}
	if j.rows.Stored != nil {
		answer.LeaveOut(j.rows.Stored.LeftOut)
	}
	o := &Outcome{Answer: *answer, Problem: &j.Problem}
	o.ReadTime, o.OutputNames = read, j.rows.OutputNames
	o.Schema, o.Notes, o.ColumnNames, o.ZeroBased = j.rows.Schema, j.rows.Notes, j.rows.ColumnNames, j.rows.IndexBase == 0
	if j.Group.Rank() == 0 {
		o.WriteErr = j.write(o)
	}
	// The answer is safe by now, in case a signal is soon followed by a kill.
	if j.Effects || j.Report != "" {
		o.Deviations = j.deviations(o)
	}
	if j.Group.Rank() == 0 && j.Report != "" {
		o.WriteErr = errors.Join(o.WriteErr, j.writeReport(j.Report, o))
	}
	return o, nil
}

// prepare finds the faults that need no reading.
func (j *job) prepare() (files []string, picker *hardware.Picker, err error) {
	if j.Data == ingest.Stdin && j.Group.Size() > 1 {
		return nil, nil, flags.Usagef("-data - cannot be shared among ranks: give a file, or a pattern of shards")
	}
	if j.Identity {
		j.Data = j.RHS // by which messages then name the data
	} else {
		files, err = ingest.Expand(j.Data)
	}
	if err == nil {
		err = j.checkGenotypes(files, j.ScoreFile)
	}
	if err == nil {
		picker, err = j.Device.Open(j.Group.LocalRank, j.Options.Threads)
	}
	if err == nil && j.Group.Rank() == 0 {
		err = j.checkFiles(files)
	}
	_, usage := errors.AsType[flags.UsageError](err)
	usage = ingest.Vote(j.Group, usage)[0]
	if err = shard.FirstError(j.Group, err); usage {
		err = flags.UsageError(err.Error())
	}
	return files, picker, err
}

func (j *job) watch() {
	if j.Group.Rank() != 0 {
		return
	}
	j.Options.Progress = func(p solver.Progress) {
		if j.Solving(p); j.Trace != "" || j.Report != "" {
			j.history = append(j.history, p)
		}
	}
}

func (j *job) scheduleCheckpoints() {
	if j.Checkpoint == "" || j.Group.Rank() != 0 {
		return
	}
	// A full disk is no reason to give up a long solve.
	goOn := func(err error) {
		if err != nil {
			j.Notice(fmt.Sprintf("the solve goes on without this checkpoint: %v", err))
		}
	}
	j.Options.Checkpoint = func(x []float64, intercept float64) { goOn(j.writeVector(j.Checkpoint, x, intercept)) }
	j.Options.CheckpointOutputs = func(x, intercepts []float64) {
		goOn(writeTable(j.Checkpoint, mat.NewDense(j.rows.Cols, len(intercepts), x), matrixMarket, comment("intercepts", intercepts)))
	}
}
