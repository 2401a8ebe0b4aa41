//go:build unix

package main

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^```sh\n(.*?)^```")
	ourCommand = regexp.MustCompile(`^(gpusolve|\./gpusolve|go run \./cmd/gpusolve) `)
	needsMore  = regexp.MustCompile(`-device cuda|selftest|# needs `)
)

// In a sh block, each line that starts with gpusolve, ./gpusolve or
// go run ./cmd/gpusolve must succeed, in order, in a folder that holds examples/.
// Lines that start otherwise (go test, mpirun, scripts) are skipped, and so are
// those with -device cuda, selftest or a comment that starts "# needs ".
func TestTheCommandsInTheDocsRun(t *testing.T) {
	for _, page := range []string{"README.md", "docs/tutorial.md", "docs/constraints.md", "docs/survival.md", "docs/inference.md"} {
		workspace(t)
		ran := 0
		for _, block := range shellBlock.FindAllStringSubmatch(read(filepath.Join(root, page)), -1) {
			for line := range strings.Lines(strings.ReplaceAll(block[1], "\\\n", " ")) {
				if ourCommand.MatchString(line) && !needsMore.MatchString(line) {
					start(t, []string{"sh", "-c", ourCommand.ReplaceAllLiteralString(line, `"$0" `), self}).finish().want(0)
					ran++
				}
			}
		}
		if ran == 0 {
			t.Errorf("%s has no command to run", page)
		}
	}
}

func TestTheReferenceNamesEveryFlag(t *testing.T) {
	reference := read(filepath.Join(root, "docs/cli.md"))
	help := newSolveFlags(request.Solve).Help() + newSolveFlags(request.CV).Help() + gpusolve(t, "predict -h").stdout + gpusolve(t, "selftest -h").stdout
	for _, flag := range regexp.MustCompile(`(?m)^  (-[a-z0-9-]+)`).FindAllStringSubmatch(help, -1) {
		if !strings.Contains(reference, "`"+flag[1]+" ") && !strings.Contains(reference, "`"+flag[1]+"`") {
			t.Errorf("docs/cli.md lacks %s", flag[1])
		}
	}
}

func TestTheHelpNamesEveryMethod(t *testing.T) {
	workspace(t, "a.svm", "1 1:1\n")
	refusal := gpusolve(t, "-data a.svm -method none").want(2, "choose from ").stderr
	methods := regexp.MustCompile(`choose from (.*)`).FindStringSubmatch(refusal)[1]
	entry := regexp.MustCompile(`(?s)-method NAME.*?\n  -`).FindString(newSolveFlags(request.Solve).Help())
	for method := range strings.SplitSeq(methods, ", ") {
		if !regexp.MustCompile(` ` + method + `[,\s]`).MatchString(entry) {
			t.Errorf("the help of -method lacks %s", method)
		}
	}
}
