package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/internal/shard/shardtest"
)

// asCommand makes the test binary the command itself, with the same build tags.
const asCommand = "GPUSOLVE_TEST_AS_COMMAND"

var root, self = must(filepath.Abs("../..")), must(os.Executable())

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// workspace moves the test to a new folder with the examples and the given
// pairs of a name and a content.
func workspace(t *testing.T, files ...string) {
	t.Chdir(t.TempDir())
	if err := os.CopyFS("examples", os.DirFS(filepath.Join(root, "examples"))); err != nil {
		t.Fatal(err)
	}
	write(t, files...)
}

func write(t *testing.T, files ...string) {
	for k := 0; k < len(files); k += 2 {
		if err := os.WriteFile(files[k], []byte(files[k+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func read(path string) string { return string(must(os.ReadFile(path))) }

const (
	sparseSignal = "-data examples/signal.mtx -l1 0.005 "
	churn        = "-data examples/churn.csv -target churned -loss logistic -intercept "
	// slow cannot reach its tolerance before the test stops it.
	slow = "-data examples/signal.mtx -loss absolute -l1 0.001 -intercept -method subgradient -tol 1e-12 -max-iter 1e12 "
)

type outcome struct {
	t              *testing.T
	line           string
	status         int
	stdout, stderr string
}

// gpusolve runs a command line in this process.
func gpusolve(t *testing.T, line string) outcome { return piped(t, "", line) }

func piped(t *testing.T, stdin, line string) outcome {
	var stdout, stderr strings.Builder
	status := run(t.Context(), strings.Fields(line), hardware.Alone(), strings.NewReader(stdin), &stdout, &stderr)
	return outcome{t, line, status, stdout.String(), stderr.String()}
}

// onRanks runs a command line on several ranks in this process.
func onRanks(t *testing.T, ranks int, line string) outcome {
	var stdout, stderr strings.Builder
	statuses := make([]int, ranks)
	shardtest.Run(ranks, func(m *shardtest.Member) {
		statuses[m.Rank()] = run(t.Context(), strings.Fields(line), &hardware.Group{Team: m, LocalRank: m.Rank()}, nil, &stdout, &stderr)
	})
	for _, status := range statuses {
		if status != statuses[0] {
			t.Errorf("%s: the ranks end with %v", line, statuses)
		}
	}
	return outcome{t, line, statuses[0], stdout.String(), stderr.String()}
}

// process is a command line run by another process.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr strings.Builder
}

func start(t *testing.T, words []string, environment ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), words[0], words[1:]...), t: t}
	p.Env, p.Stdout, p.Stderr = append(append(os.Environ(), asCommand+"=1"), environment...), &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

func words(line string) []string { return append([]string{self}, strings.Fields(line)...) }

func (p *process) finish() outcome {
	_ = p.Wait() // the status is checked instead
	return outcome{p.t, strings.Join(p.Args, " "), p.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

// want checks the exit status, and phrases on standard error.
func (o outcome) want(status int, phrases ...string) outcome {
	o.t.Helper()
	if o.status != status {
		o.t.Fatalf("%s: status %d, want %d\n%s%s", o.line, o.status, status, o.stdout, o.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.stderr, phrase) {
			o.t.Errorf("%s: no %q in\n%s", o.line, phrase, o.stderr)
		}
	}
	return o
}

func (o outcome) prints(phrases ...string) {
	o.t.Helper()
	for _, phrase := range phrases {
		if strings.Count(o.stdout, phrase) != 1 {
			o.t.Errorf("%s: want %q once in\n%s", o.line, phrase, o.stdout)
		}
	}
}

type object map[string]any

// json also checks that there is exactly one object.
func (o outcome) json() (v object) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &v); err != nil {
		o.t.Fatalf("%s: %v in %q\n%s", o.line, err, o.stdout, o.stderr)
	}
	return v
}

func (v object) number(key string) float64 { return v[key].(float64) }

func (v object) list(key string) (items []object) {
	for _, item := range v[key].([]any) {
		items = append(items, item.(map[string]any))
	}
	return items
}

func solved(t *testing.T, line string) object {
	t.Helper()
	return gpusolve(t, line+" -json").want(0).json()
}

// wantSame checks that two runs had the same data and certify the same optimum.
func wantSame(t *testing.T, name string, got, want object) {
	t.Helper()
	if math.Abs(got.number("objective")-want.number("objective")) > 1.01*want.number("tol")*math.Abs(want.number("objective")) ||
		got["rows"] != want["rows"] || got["cols"] != want["cols"] || got["nnz"] != want["nnz"] || got["status"] != "optimal" {
		t.Errorf("%s: %v, want %v", name, got, want)
	}
}
