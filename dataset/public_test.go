package dataset

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPublicMatrixMarketFiles(t *testing.T) {
	root := os.Getenv("GPUSOLVE_DATA")
	if root == "" {
		t.Skip("skipped: GPUSOLVE_DATA is not set")
	}
	paths, err := filepath.Glob(filepath.Join(root, "format", "*", "*.mtx"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no files under %s (error: %v)", root, err)
	}
	for _, path := range paths {
		folder := filepath.Base(filepath.Dir(path))
		t.Run(folder+"/"+filepath.Base(path), func(t *testing.T) {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			banner, _, _ := strings.Cut(string(content), "\n")
			_, err = Read(t.Context(), path, Options{})
			switch {
			case folder == "invalid":
				wantError(t, err, path+": line ")
			case strings.Contains(banner, "complex"):
				wantError(t, err, "the values are complex")
			case err != nil:
				t.Error(err)
			case strings.HasPrefix(folder, "symmetry"):
				compareWithGeneral(t, path)
			}
		})
	}
}

// compareWithGeneral checks X.mtx and its variants against X_general.mtx. The
// _zero variant adds zeros to the diagonal, and _dup lists the diagonal twice.
func compareWithGeneral(t *testing.T, path string) {
	dir, name := filepath.Split(strings.TrimSuffix(path, ".mtx"))
	stem, variant, _ := strings.Cut(name, "_general")
	want := rowsOf(mustReadFile(t, dir+stem+"_general.mtx", Options{}).A)
	if variant == "_dup" {
		for i := range want {
			want[i][i] *= 2
		}
	}
	wantData(t, mustReadFile(t, path, Options{}), want, nil)
}
