// Command gpusolve solves large sparse convex problems on a GPU or CPU, and
// proves how good each answer is. docs/cli.md is its reference.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// The exit statuses.
const (
	exitOptimal = iota
	exitFailure
	exitUsage
	exitStopped
	exitNoSolution
)

func main() {
	ctx := catchSignals()
	group, err := hardware.Join()
	if err != nil {
		// The others leave quietly: a failure of theirs would have mpirun kill
		// rank 0 before it has spoken.
		if hardware.Launched().Speaks() {
			fmt.Fprintln(os.Stderr, "gpusolve:", err)
			os.Exit(exitUsage)
		}
		return
	}
	status := run(ctx, os.Args[1:], group, os.Stdin, os.Stdout, os.Stderr)
	group.Leave()
	os.Exit(status)
}

// invocation is one run of the command.
type invocation struct {
	job.Setting
	out     *bufio.Writer
	console *console
}

// run returns the exit status, which all ranks share. Only rank 0 prints.
func run(ctx context.Context, args []string, group *hardware.Group, stdin io.Reader, stdout, stderr io.Writer) int {
	if group.Rank() != 0 {
		stdout, stderr = io.Discard, io.Discard
	}
	c := newConsole(stderr)
	v := &invocation{job.Setting{Group: group, Stdin: stdin, Observer: c}, bufio.NewWriter(stdout), c}
	defer context.AfterFunc(ctx, func() { c.Notice("stopping; a second signal ends the process at once") })()
	status, err := v.dispatch(ctx, args)
	c.clear()
	if flushErr := v.out.Flush(); flushErr != nil {
		err = errors.Join(err, fmt.Errorf("cannot write to standard output: %w", flushErr))
	}
	if err != nil {
		status = c.fail(err)
	}
	c.close()
	if group.Rank() != 0 {
		status = 0
	}
	shared := []float64{float64(status)}
	group.Max(shared)
	return int(shared[0])
}

func (v *invocation) dispatch(ctx context.Context, args []string) (status int, err error) {
	name := ""
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		name, args = args[0], args[1:]
	} else if len(args) == 1 && (args[0] == "-version" || args[0] == "--version") {
		name, args = "version", nil
	}
	switch name {
	case "", "solve":
		status, err = v.solve(ctx, request.Solve, args)
	case "path":
		status, err = v.solve(ctx, request.Path, args)
	case "cv":
		status, err = v.solve(ctx, request.CV, args)
	case "predict":
		err = v.predict(ctx, args)
	case "pack":
		err = v.pack(ctx, args)
	case "devices":
		err = v.devices(args)
	case "selftest":
		err = v.selftest(ctx, args)
	case "version":
		err = v.version(args)
	case "help":
		return v.dispatch(ctx, append(args[:min(len(args), 1):min(len(args), 1)], "-help"))
	default:
		err = flags.Usagef("unknown command %q: choose from solve, path, cv, predict, pack, devices, selftest and version, or name a file with -data", name)
	}
	if errors.Is(err, flag.ErrHelp) {
		return exitOptimal, nil
	}
	return status, err
}

// fail prints an error and returns its exit status.
func (c *console) fail(err error) int {
	if errors.Is(err, context.Canceled) {
		c.warn("interrupted before there was a result; nothing was written")
		return exitStopped
	}
	for line := range strings.Lines(err.Error()) {
		c.warn(strings.TrimSuffix(line, "\n"))
	}
	if _, usage := errors.AsType[flags.UsageError](err); usage || errors.Is(err, solver.ErrSettings) {
		c.warn("-help lists the flags, with examples")
		return exitUsage
	}
	return exitFailure
}
