package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
)

func (v *invocation) version(args []string) error {
	if err := flags.NewSet("gpusolve version prints the version and what the build includes.\n").Parse(args, v.out); err != nil {
		return err
	}
	version, backends := "(unknown)", "cpu"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	if hardware.HasCUDA {
		backends += ", cuda"
	}
	if hardware.HasMPI {
		backends += ", mpi"
	}
	fmt.Fprintf(v.out, "gpusolve %s %s %s/%s (%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH, backends)
	return nil
}

func (v *invocation) devices(args []string) error {
	if err := flags.NewSet("gpusolve devices lists the values that -device can take here.\n").Parse(args, v.out); err != nil {
		return err
	}
	fmt.Fprintf(v.out, "%-8s%d threads, %s\n", "cpu", runtime.GOMAXPROCS(0), runtime.GOARCH)
	cards, err := hardware.Cards()
	for _, c := range cards {
		fmt.Fprintf(v.out, "cuda:%-3d%s, %.1f GiB, compute capability %d.%d\n", c.Ordinal, c.Name, float64(c.Memory)/(1<<30), c.Major, c.Minor)
	}
	if why := hardware.WhyNoCard(); why != nil && err == nil {
		v.Notice(why.Error())
	}
	return err
}
