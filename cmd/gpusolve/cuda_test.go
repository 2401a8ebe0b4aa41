//go:build cuda && !fallback && unix

package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
)

func needSimulator(t *testing.T) {
	if cards, _ := hardware.Cards(); len(cards) == 0 || !cards[0].Simulated() {
		t.Skip("run under scripts/with-cuda-sim")
	}
}

func TestCUDAIsChosenListedAndTested(t *testing.T) {
	needSimulator(t)
	workspace(t)
	got := solved(t, sparseSignal+"-device cuda")
	if wantSame(t, "cuda", got, solved(t, sparseSignal+"-device cpu")); got["device"] != "cuda:0" {
		t.Error(got)
	}
	gpusolve(t, sparseSignal).want(0, "too few to repay a card").prints("on cpu")
	gpusolve(t, sparseSignal+"-device cuda:7").want(1, "no such card")
	gpusolve(t, "devices").want(0).prints("cuda:0  simulated")
	gpusolve(t, "selftest").want(0).prints("not GPU timings", "ok: ")
}

func TestCUDAAutoTakesACardOnlyIfItIsThereAndHasRoom(t *testing.T) {
	needSimulator(t)
	var row strings.Builder
	for j := range 2000 {
		fmt.Fprintf(&row, " %d:1", j+1)
	}
	workspace(t, "big.svm", strings.Repeat("1"+row.String()+"\n", 1000))
	const line = "-data big.svm -l1 10"
	start(t, words(line), "GPUSOLVE_SIM_MEMORY=1000000").finish().want(0, "device: cuda:0 (simulated)", "cpu instead", "needs about").prints("on cpu")
	start(t, words(line+" -device cuda"), "GPUSOLVE_SIM_MEMORY=1000000").finish().want(1, "needs about")
	start(t, words(line), "GPUSOLVE_SIM_CARDS=0").finish().want(0, "no card").prints("on cpu")
}
