// Package call runs the command's solves on arrays in memory, in the background,
// so that a caller in another language stays free to handle its signals.
package call

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/oncard"
	"github.com/gpusolve/gpusolve/internal/packed"
	"github.com/gpusolve/gpusolve/internal/stored"
	"github.com/gpusolve/gpusolve/solver"
)

// Call is a solve that has been started.
type Call struct {
	// Err may be read once Wait has reported the end.
	Err error

	outputs map[string][]byte
	line    *line
	done    chan struct{}
	pinned  runtime.Pinner
}

// failure is an error that is not the input's fault.
type failure struct{ error }

// Start begins what a command line asks for.
func Start(words []string, arrays Arrays) *Call {
	ctx, cancel := context.WithCancel(context.Background())
	c := &Call{line: newLine(cancel), done: make(chan struct{})}
	go func() {
		defer close(c.done)
		defer holdMemory()()
		defer func() {
			if cause := recover(); cause != nil {
				c.Err = failure{fmt.Errorf("a bug in gpusolve: %v\n%s", cause, debug.Stack())}
			}
		}()
		c.outputs, c.Err = run(ctx, words, arrays, c.line)
	}()
	return c
}

// Wait reports whether the call has ended, within a time. It also returns once the call is Asking.
func (c *Call) Wait(limit time.Duration) bool {
	c.line.await(c.done, limit)
	return c.ended()
}

func (c *Call) ended() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// Stop returns when the arrays are no longer in use.
func (c *Call) Stop() {
	c.line.interrupt()
	c.line.close()
	<-c.done
	c.pinned.Unpin()
}

// Lend returns an output where it lies, until Stop.
func (c *Call) Lend(name string) []byte {
	if !c.ended() || len(c.outputs[name]) == 0 {
		return nil
	}
	c.pinned.Pin(&c.outputs[name][0])
	return c.outputs[name]
}

// BadInput reports whether Err lies in the flags or the arrays.
func (c *Call) BadInput() bool {
	_, failed := errors.AsType[failure](c.Err)
	return !failed
}

// Output returns one of the outputs that gpusolve.h lists.
func (c *Call) Output(name string) (output []byte, found bool) {
	switch q := c.line.question(); {
	case q != nil:
		output, found = map[string][]byte{"question": []byte(q.topic), "argument": bytesOf(q.argument)}[name]
		return output, found
	case !c.ended():
		return nil, false
	case c.Err != nil:
		if short, ok := errors.AsType[*memory.Error](c.Err); ok && name == "needed" {
			return bytesOf([]float64{short.Needed}), true
		}
		return []byte(c.Err.Error()), name == "error"
	}
	output, found = c.outputs[name]
	return output, found
}

// errands are the calls that solve nothing.
var errands = map[string]func(Arrays, context.Context) (map[string][]byte, error){
	"fetch": Arrays.fetch, "multiply": Arrays.multiply, "encode": Arrays.encode, "by-name": Arrays.byName,
	"load": Arrays.load, "save": Arrays.save, "report": Arrays.report, "concordance": Arrays.concordance,
}

func run(ctx context.Context, words []string, arrays Arrays, l *line) (map[string][]byte, error) {
	began := time.Now()
	if errand, ok := errands[strings.Join(words, " ")]; ok {
		return errand(arrays, ctx)
	}
	r, parts, err := parse(words)
	if err != nil {
		return nil, err
	}
	_, hasTargets := arrays["b"]
	if err := arrays.fill(r, hasTargets || !parts.function && parts.file.path == ""); err != nil {
		return nil, err
	}
	if err := parts.give(r, arrays, l); err != nil {
		return nil, err
	}
	d := arrays.demand(r)
	threads, leave, err := admit(d, r.Options.Threads)
	if err != nil {
		return nil, err
	}
	defer leave()
	r.Options.Threads = threads
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if worst := d.bytes(cmp.Or(threads, runtime.GOMAXPROCS(0))); worst > lastReserve {
		go watch(ctx, stop, worst, memory.Available)
	}
	answer, err := arrays.solve(ctx, r, parts, began)
	if short, ok := errors.AsType[*memory.Error](context.Cause(ctx)); ok && (err != nil || answer.Status == solver.Interrupted) {
		return nil, short
	} else if err != nil {
		return nil, err
	}
	all, err := outputs(answer)
	if err == nil && parts.record {
		all["record"], err = recordOf(r, answer)
	}
	return all, err
}

func (arrays Arrays) solve(ctx context.Context, r *request.Request, parts own, began time.Time) (*request.Answer, error) {
	defer func() { parts.file.close() }()
	if arrays.matrixOnCard() {
		a, card, err := arrays.importMatrix(r.Device)
		if err != nil {
			return nil, err
		}
		defer a.Close() // the solver has done so, and reported on it, unless it refused the problem
		r.Problem.A, r.Options.Backend = oncard.Operand{Matrix: a}, card
	} else if err := arrays.placeMatrix(r, &parts); err != nil {
		return nil, err
	}
	_, cols := r.Dims()
	about, err := arrays.describe(parts.file.Data, cols)
	if err == nil {
		err = cmp.Or(r.FindUnpenalized(cols, about.ColumnNames, about.Schema), arrays.fillCoupling(r, cols), r.FindOrdered(about.Schema))
	}
	if err != nil {
		return nil, err
	}
	read := time.Since(began)
	answer, err := r.Solve(ctx)
	if err != nil {
		return nil, arrays.explain(err, r)
	}
	answer.ReadTime, answer.Schema, answer.Notes, answer.OutputNames = read, about.Schema, about.Notes, about.OutputNames
	answer.LeaveOut(about.LeftOut)
	answer.ColumnNames = about.ColumnNames
	return answer, nil
}

// describe returns what a file, if there is one, or else the caller says of the columns.
func (arrays Arrays) describe(file *stored.Data, cols int) (*stored.Data, error) {
	var given about
	if err := arrays.takeJSON("about", &given); file != nil || err != nil {
		return file, err
	}
	_, err := given.columns(cols)
	return &stored.Data{About: packed.About{ColumnNames: given.Names, Schema: given.Table.Schema()}}, err
}

// placeMatrix gives a request the host's matrix, and the back end for it.
func (arrays Arrays) placeMatrix(r *request.Request, parts *own) error {
	picker, err := r.Device.Open(0, r.Options.Threads)
	if err != nil {
		return failure{err}
	}
	var nonzeros int64
	switch rows := arrays["b"].Rows; {
	case parts.lacksMatrix():
	case parts.file.path != "":
		if err := parts.file.open(r); err != nil {
			return err
		}
		nonzeros = parts.file.Nonzeros
	case r.Identity:
		r.Problem.A, nonzeros = solver.Identity(rows), int64(rows)
	default:
		if r.Problem.A, nonzeros, err = arrays.matrix(r.Options.Threads); err != nil {
			return fmt.Errorf("the matrix: %w", err)
		}
	}
	var workload hardware.Workload // none repays a card while the host runs the caller's code
	if !parts.lacksMatrix() && !parts.prox {
		workload = r.Workload(nonzeros)
	}
	r.Options.Backend = picker.Pick(workload, func(string) {})
	return nil
}

var kinds = map[string]request.Kind{"solve": request.Solve, "path": request.Path, "cv": request.CV, "minimize": request.Solve}

func parse(words []string) (r *request.Request, parts own, err error) {
	if len(words) == 0 {
		return nil, parts, errors.New("there is no command")
	}
	kind, known := kinds[words[0]]
	if !known {
		return nil, parts, fmt.Errorf("unknown command %q: choose from solve, path, cv and minimize", words[0])
	}
	f := request.AddFlags(flags.NewSet(""), &request.Request{Kind: kind})
	// A call prints nothing and always gives JSON.
	f.Toggle(new(bool), "quiet", "")
	f.Toggle(new(bool), "json", "")
	parts.function = words[0] == "minimize"
	parts.addFlags(f)
	if err := f.Parse(words[1:], io.Discard); err != nil {
		return nil, parts, err
	}
	return f.Request, parts, cmp.Or(parts.check(f), f.Complete())
}

// explain names a faulty vector as the caller does, and tells a card's failures
// from bad input.
func (arrays Arrays) explain(err error, r *request.Request) error {
	if fault, ok := errors.AsType[*solver.DataError](err); ok {
		for _, in := range arrays.inputs(r) {
			if in.field == fault.Field && in.name != "" {
				return &solver.DataError{Field: in.name, Index: fault.Index, Cause: fault.Cause}
			}
		}
		return err
	}
	_, inColumn := errors.AsType[*colname.Error](err)
	if r.Options.Backend.Name() != "cpu" && !inColumn && !errors.Is(err, solver.ErrSettings) {
		return failure{err}
	}
	return err
}
