//go:build linux

// Command compile is the simulated driver's compiler. It makes a library of the
// PTX on standard input, and prints its path. It lives in the driver's folder,
// beside the headers, and caches each kernel there.
package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"

	"github.com/gpusolve/gpusolve/device/cuda/internal/ptx"
)

func main() {
	library, err := run()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print(library)
}

func run() (library string, err error) {
	module, err := io.ReadAll(os.Stdin)
	if err != nil {
		return "", err
	}
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	c := cache(filepath.Dir(self))
	return c.build(string(module), ".so", func(output string) error { return c.link(string(module), output) })
}

// cache is a folder of files that are named after what they were made from.
type cache string

// build returns the file for a source, which one process at a time may create.
func (c cache) build(source, extension string, create func(output string) error) (string, error) {
	path := filepath.Join(string(c), fmt.Sprintf("%.12x%s", sha256.Sum256([]byte(source)), extension))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	lock, err := os.Create(path + ".lock")
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return "", err
	}
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := create(path + ".part"); err != nil {
		return "", err
	}
	return path, os.Rename(path+".part", path)
}

func (c cache) link(module, output string) error {
	kernels, err := ptx.Translate(module)
	if err != nil {
		return err
	}
	objects, errs := make([]string, len(kernels)), make([]error, len(kernels))
	var group sync.WaitGroup
	var declarations, list strings.Builder
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	for k, kernel := range kernels {
		fmt.Fprintf(&declarations, "extern const Kernel kernel_%s;\n", kernel.Name)
		fmt.Fprintf(&list, "&kernel_%s, ", kernel.Name)
		group.Go(func() {
			cores <- struct{}{}
			defer func() { <-cores }()
			objects[k], errs[k] = c.build(kernel.Source, ".o", func(output string) error {
				return c.compile(kernel.Source, "-c", "-o", output)
			})
		})
	}
	group.Wait()
	if err := errors.Join(errs...); err != nil {
		return err
	}
	index := fmt.Sprintf("#include \"machine.h\"\nnamespace sim {\n%sEXPORT const Kernel* const kernels[] = {%snullptr};\n}\n", &declarations, &list)
	return c.compile(index, append(objects, filepath.Join(string(c), "libcuda.so.1"), "-shared", "-Wl,-z,defs", "-o", output)...)
}

// compile runs g++ with the arithmetic of PTX: integers wrap, and nothing is fused.
func (c cache) compile(source string, args ...string) error {
	command := exec.Command("g++", "-std=c++17", "-O2", "-w", "-fwrapv", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing",
		"-fPIC", "-fno-plt", "-fvisibility=hidden", "-fno-exceptions", "-fcf-protection=none", "-I", string(c), "-x", "c++", "-", "-x", "none")
	if cpu.X86.HasFMA && cpu.X86.HasBMI2 {
		command.Args = append(command.Args, "-mfma", "-mbmi2")
	}
	command.Args = append(command.Args, args...)
	command.Stdin = strings.NewReader(source)
	if report, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("g++: %w\n%s", err, report)
	}
	return nil
}
