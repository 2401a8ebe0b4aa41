//go:build unix

package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
)

const checkpointing = slow + "-checkpoint c.mtx -checkpoint-every 1ms -out x.mtx -json"

func waitFor(t *testing.T, path string) {
	t.Helper()
	for began := time.Now(); time.Since(began) < 30*time.Second; time.Sleep(5 * time.Millisecond) {
		if _, err := os.Stat(path); err == nil {
			return
		}
	}
	t.Fatal(path, " did not appear")
}

func send(t *testing.T, pid int, signal syscall.Signal) {
	if err := syscall.Kill(pid, signal); err != nil {
		t.Fatal(err)
	}
}

func makePipe(t *testing.T, name string) {
	if err := syscall.Mkfifo(name, 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantBestPointWritten(t *testing.T, o outcome) {
	t.Helper()
	v := o.want(3).json()
	if v["status"] != "interrupted" || v.number("gap") <= 0 || read("x.mtx") != read("c.mtx") || !strings.Contains(read("x.mtx"), "intercept") {
		t.Error(v)
	}
}

func TestASignalWritesTheBestPoint(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		workspace(t)
		p := start(t, words(checkpointing))
		waitFor(t, "c.mtx")
		send(t, p.Process.Pid, signal)
		send(t, p.Process.Pid, signal) // as timeout(1) does
		wantBestPointWritten(t, p.finish())
	}
}

func TestASignalEndsARead(t *testing.T) {
	workspace(t)
	makePipe(t, "pipe")
	p := start(t, words("-data pipe"))
	silent := must(os.OpenFile("pipe", os.O_WRONLY, 0))
	defer silent.Close()
	send(t, p.Process.Pid, syscall.SIGINT)
	p.finish().want(3, "nothing was written")
}

func TestASecondSignalEndsTheProcess(t *testing.T) {
	workspace(t)
	makePipe(t, "unread")
	p := start(t, words(checkpointing+" -trace unread"))
	waitFor(t, "c.mtx")
	send(t, p.Process.Pid, syscall.SIGTERM)
	waitFor(t, "x.mtx")
	time.Sleep(2 * echoTime)
	send(t, p.Process.Pid, syscall.SIGTERM)
	p.finish().want(128 + int(syscall.SIGTERM))
}

func TestABuildWithoutMPIRefusesToBeSeveralRanks(t *testing.T) {
	if hardware.HasMPI {
		t.Skip("this build has MPI")
	}
	workspace(t)
	first := start(t, words(sparseSignal), "OMPI_COMM_WORLD_SIZE=2", "OMPI_COMM_WORLD_RANK=0").finish().want(2, "-tags mpi")
	second := start(t, words(sparseSignal), "PMI_SIZE=2", "PMI_RANK=1").finish().want(0)
	if printed := first.stdout + second.stdout + second.stderr; printed != "" {
		t.Error(printed)
	}
	start(t, words(sparseSignal), "OMPI_COMM_WORLD_SIZE=1").finish().want(0)
}
