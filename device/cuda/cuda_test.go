//go:build cuda && !fallback && linux

package cuda

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda/internal/cudasim"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func TestTwoCards(t *testing.T) {
	simulatedCard(t)
	set(t, cudasim.Cards, 2)
	cards, err := Cards()
	if want := (Card{1, "simulated", cudasim.Memory.Get(), 7, 0}); err != nil || len(cards) != 2 || cards[1] != want {
		t.Fatalf("got %v, %v", cards, err)
	}
	var devices []compute.Device
	for ordinal := range cards {
		b, err := New(ordinal)
		if err != nil || b.Name() != fmt.Sprint("cuda:", ordinal) {
			t.Fatalf("card %d: got %v, %v", ordinal, b, err)
		}
		devices = append(devices, mustLoad(t, ownBackend(t, ordinal, ptx, true), smallMatrix(), true))
	}
	if first, second := image(devices[0]), image(devices[1]); !slices.Equal(first, second) || first[0] == 0 {
		t.Errorf("the cards give %v and %v", first, second)
	}
	for _, ordinal := range []int{-1, 2} {
		_, err = New(ordinal)
		wantError(t, err, "no such card", "0 to 1")
	}
}

func TestAFailedDriverDoesNotEndTheProgram(t *testing.T) {
	needSimulator(t)
	for setting, want := range map[string]string{
		"CARDS=1":        "1 cards; list: <nil>; open: <nil>",
		"CARDS=0":        "0 cards; list: <nil>; open: cuda: the driver finds no card",
		"INIT_ERROR=803": "0 cards; list: cuda: the driver did not start (cuInit gave error 803)",
	} {
		var out, report bytes.Buffer
		child := exec.Command(os.Args[0])
		child.Env = append(os.Environ(), childVariable+"=1", "GPUSOLVE_SIM_"+setting)
		child.Stdout, child.Stderr = &out, &report
		if err := child.Run(); err != nil || out.Len() > 0 || !strings.HasPrefix(report.String(), want) {
			t.Errorf("%s: exit %v, output %q and report %q; want only %q", setting, err, &out, &report, want)
		}
	}
}

func smallMatrix() *csr.Matrix { return synth.Uniform(seeded(), 60, 40, 12, synth.Normal) }

// image returns A·1.
func image(d compute.Device) []float64 {
	z := d.Rows().New()
	d.Mul(z, written(d.Cols(), repeated(d.Cols().Len(), 1)))
	return read(d.Rows(), z)
}

func TestLoadChecksMemoryFirst(t *testing.T) {
	b := simulatedCard(t)
	set(t, cudasim.Memory, 1<<18)
	copied := growth(cudasim.BytesCopied)
	_, err := b.Load(synth.Dense(seeded(), 300, 300, synth.Normal), false)
	wantError(t, err, "cuda:0", "needs about 349.75 KiB", "KiB of the card's 256.00 KiB is free")
	if copied() != 0 {
		t.Errorf("%d bytes went up first", copied())
	}
}

// useEverything runs every kind of allocation, and returns the first failure.
func useEverything(b device.Backend) error {
	d, err := b.Load(smallMatrix(), true)
	if err != nil {
		return err
	}
	sub := d.Select([]int32{1, 5, 6})
	sub.SetPenalty(&objective.Penalty{Features: 3, Groups: blocksOf(3, 2)})
	x := sub.Cols().New()
	sub.ProxStep(&compute.Step{Y: x, Gradient: x, Size: 1, To: sub.Cols().New()}, new(compute.StepSums))
	sub.SetCurvature(d.Rows().New())
	sub.Gram(make([]float64, 16), nil, false)
	closeErr := sub.Close()
	_, err = d.Wait(false)
	return errors.Join(err, closeErr, d.Close())
}

func TestEveryInjectedFailureIsReportedAndLeaksNothing(t *testing.T) {
	for setting, want := range map[cudasim.Variable]struct {
		code error
		text string
	}{
		cudasim.FailAllocation: {cu.OutOfMemory, "more is needed"},
		cudasim.FailLaunch:     {cu.LaunchOutOfResources, "launching kernel "},
		cudasim.FailKernel:     {cu.LaunchFailed, "in or before kernel "},
	} {
		t.Run(string(setting), func(t *testing.T) {
			needSimulator(t)
			b := firstCard(t)
			set(t, setting, 0)
			for nth := int64(1); ; nth++ {
				setting.Set(nth)
				err := useEverything(b)
				if setting.Get() > 0 { // there was no nth
					if err != nil || nth < 8 {
						t.Errorf("after %d failures: %v", nth-1, err)
					}
					return
				}
				if wantError(t, err, "cuda:0: ", want.text); !errors.Is(err, want.code) {
					t.Fatalf("failure %d: got %v, want %v", nth, err, want.code)
				}
				if strings.Contains(err.Error(), "context unusable") != (setting == cudasim.FailKernel) {
					t.Errorf("only a kernel's fault spoils the context, and failure %d says: %v", nth, err)
				}
			}
		})
	}
}

func TestAFailureStopsAllWork(t *testing.T) {
	d := mustLoad(t, simulatedCard(t), smallMatrix(), false)
	set(t, cudasim.FailLaunch, 1)
	image(d)
	launches, sum := growth(cudasim.Launches), 7.0
	d.Rows().Dot(d.Rows().New(), d.Rows().New(), &sum)
	_, err := d.Wait(false)
	wantError(t, err, "launching kernel mul")
	if launches() != 0 || sum != 7 {
		t.Errorf("after the failure came %d launches and the sum %v", launches(), sum)
	}
}

func TestDevicesWorkAtOnceAndFromAnyThread(t *testing.T) {
	b, a := openCard(t, true), smallMatrix()
	want := image(mustLoad(t, b, a, true))
	var group sync.WaitGroup
	for range 4 {
		d := mustLoad(t, b, a, true)
		group.Go(func() {
			for range 20 {
				if got := <-onNewThread(func() []float64 { return image(d) }); !slices.Equal(got, want) {
					t.Errorf("got %v, want %v", got, want)
				}
			}
		})
	}
	group.Wait()
}

// onNewThread never unlocks its thread, so the runtime cannot use it again.
func onNewThread(work func() []float64) chan []float64 {
	result := make(chan []float64)
	go func() {
		runtime.LockOSThread()
		result <- work()
	}()
	return result
}

// The scheduler hands a blocked goroutine's thread to the one that it just
// started, unless it is locked, and that one keeps it.
func TestDriverCallsStayOnTheThreadOfTheirContext(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	q := mustLoad(t, firstCard(t), smallMatrix(), false).(*gpu).q
	for range 20 {
		q.do("filling", func() error {
			thread := syscall.Gettid()
			<-onNewThread(func() []float64 { return nil })
			if syscall.Gettid() != thread {
				return errors.New("the goroutine moved to another thread")
			}
			return cu.MemsetD8Async(q.sums, 0, 8, q.stream)
		})
	}
	if err := q.wait(); err != nil {
		t.Error(err)
	}
}

func TestCopiesTakeAnyGoMemoryAndAnySize(t *testing.T) {
	const rows = stagingBytes/8 + 3
	beside := &struct {
		pointer *csr.Matrix
		entries [2]float64
	}{&csr.Matrix{Rows: rows, Cols: 2, Offsets: make([]int64, rows+1)}, [2]float64{3, 4}}
	d := mustLoad(t, firstCard(t), beside.pointer, false)
	if got := read(d.Cols(), written(d.Cols(), beside.entries[:])); !slices.Equal(got, beside.entries[:]) {
		t.Errorf("got %v", got)
	}
	if long := synth.Vector(seeded(), rows); !slices.Equal(read(d.Rows(), written(d.Rows(), long)), long) {
		t.Error("a vector longer than the staging buffer came back changed")
	}
}

func TestTilesPastTwoToThe31Entries(t *testing.T) {
	const long = 1<<30 + 1
	offsets := []int64{0, long, 2 * long, 2*long + 3, 2*long + 3, 2*long + 5}
	tiles := cutTiles(offsets)
	pieces := divideUp(long, pieceEntries)
	want := []tile{{2*long - 1, 1, 1}, {2 * long, 2, 3}, {first: 2*long + 5}}
	if len(tiles) != 2*pieces+2 || !slices.Equal(tiles[len(tiles)-3:], want) {
		t.Errorf("%d tiles end with %v, want %d that end with %v", len(tiles), tiles[len(tiles)-3:], 2*pieces+2, want)
	}
}

// No test can hold so many entries, so the offsets start high and the arrays' addresses low.
func TestKernelsPastTwoToThe32Entries(t *testing.T) {
	const skipped = 1<<32 + 1<<31
	a := crossMatrix()
	d := mustLoad(t, firstCard(t), a, false).(*gpu)
	l, ones := d.matrix.(*sparseLayout), written(d.Rows(), repeated(a.Rows, 1))
	results := func() []float64 {
		sub := d.Select([]int32{2, 5, 9})
		defer sub.Close()
		g, some, second := d.Cols().New(), sub.Cols().New(), d.Cols().New()
		d.MulT(g, ones)
		sub.MulT(some, ones)
		d.SetCurvature(ones)
		d.Moments(d.Cols().New(), second)
		return slices.Concat(image(d), read(d.Cols(), g), read(sub.Cols(), some), read(d.Cols(), second))
	}
	shift := func(m *matrix, offsets []int64) {
		offsets = generate(len(offsets), func(k int) int64 { return offsets[k] + skipped })
		m.tiling, m.indices, m.values = uploadTiling(d.q, offsets), m.indices-4*skipped, m.values-8*skipped
	}
	want, wantImage := results(), image(d)
	if cudasim.Active() {
		set(t, cudasim.AnyArguments, 1)
	}
	shift(&l.transposed, l.columnOffsets)
	got := results()
	shift(&l.a, a.Offsets) // which Select would read from entry 0
	gotImage := image(d)
	if mustWait(t, d); !slices.Equal(got, want) || !slices.Equal(gotImage, wantImage) {
		t.Error("the results changed with the entries' numbers")
	}
}

func TestConstantsMatchTheKernels(t *testing.T) {
	files, _ := filepath.Glob("../../kernels/*.cuh")
	if _, err := os.Stat("kernels.ptx"); err != nil {
		t.Skip("needs the source")
	}
	var source []byte
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		source = append(source, text...)
	}
	for name, value := range map[string]int{
		"WARP": warp, "MAX_THREADS": maxThreads, "MAX_BLOCKS": maxBlocks, "MAX_TOTALS": maxTotals,
		"RUN_ENTRIES": runEntries, "PIECE_ENTRIES": pieceEntries, "GRAM_STRETCH": gramStretch,
		"PANEL_WIDTH": panelWidth, "PANEL_DEPTH": panelDepth, "PANEL_OUTPUTS": panelOutputs,
		"DIGIT_BITS": digitBits, "MAX_LINE_TRIALS": maxLineTrials, "COARSE_SCORES": compute.CoarseScores,
	} {
		if line := fmt.Sprintf("constexpr int %s = %d;", name, value); !bytes.Contains(source, []byte(line)) {
			t.Errorf("kernels/ lacks %q", line)
		}
	}
}
