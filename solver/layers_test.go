package solver

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Each package under internal/ may import only those of earlier layers. So a
// method cannot see the certificate, the driver or another method.
func TestImportsRunOneWay(t *testing.T) {
	layers := []string{
		"vec", "work", "screen", "qp", "sparsechol", "coupling", "stack", "role", "cox", "dispersion", "problem", "inference", "initial", "reduction", "quadratic", "hessian", "leastnorm",
		"method", "method/internal/*", "method/*", "certificate", "drive",
	}
	layerOf := func(name string) int {
		return slices.IndexFunc(layers, func(pattern string) bool {
			matches, _ := filepath.Match(filepath.FromSlash(pattern), filepath.FromSlash(name))
			return matches
		})
	}
	seen := 0
	eachSource(t, func(name string, file *ast.File) {
		own, internal := strings.CutPrefix(path.Dir(name), "internal/")
		for _, spec := range file.Imports {
			if _, imported, ours := strings.Cut(strings.Trim(spec.Path.Value, `"`), "/solver/internal/"); ours && internal {
				seen++
				if layerOf(imported) < 0 || layerOf(imported) >= layerOf(own) {
					t.Errorf("%s imports %s", name, imported)
				}
			}
		}
	})
	if seen == 0 {
		t.Error("no import was seen")
	}
}

func TestTypesStaySmallAndIfHeadersOnlyDeclare(t *testing.T) {
	const mostMethods = 26
	methods := map[string]int{}
	eachSource(t, func(name string, file *ast.File) {
		for node := range ast.Preorder(file) {
			if f, ok := node.(*ast.FuncDecl); ok && f.Recv != nil {
				methods[path.Dir(name)+"."+strings.TrimPrefix(types.ExprString(f.Recv.List[0].Type), "*")]++
			}
			if s, ok := node.(*ast.IfStmt); ok && s.Init != nil {
				if assign, ok := s.Init.(*ast.AssignStmt); !ok || assign.Tok != token.DEFINE {
					t.Errorf("%s has a side effect before the condition %s", name, types.ExprString(s.Cond))
				}
			}
		}
	})
	for name, count := range methods {
		if count > mostMethods && name != "internal/stack.Device" { // which has the operations of compute.Device
			t.Errorf("%s has %d methods", name, count)
		}
	}
}

// eachSource visits the files of this package and those below it, but not their tests.
func eachSource(t *testing.T, visit func(name string, file *ast.File)) {
	t.Helper()
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err == nil {
			visit(name, file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
