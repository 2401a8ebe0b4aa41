//go:build cuda && !fallback

package cuda

import (
	"cmp"
	_ "embed"
	"fmt"
	"runtime"
	"sync"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/device/cuda/internal/libcuda"
)

// ptx is made from kernels/ by scripts/generate-ptx.
//
//go:embed kernels.ptx
var ptx string

// idleBytes is the most pooled memory that a card keeps between solves.
const idleBytes = 256 << 20

// backend is what all solves on one card share: its primary context, a
// stream, the kernels and the pooled memory. It opens with the first solve and stays open,
// unless a kernel's fault spoils the context.
type backend struct {
	ordinal int
	source  string // of the module
	// matrixRoom, if it is set, stands for the free memory when a matrix is placed. Tests get bands of small ones by it.
	matrixRoom int64

	// These change only while there is no queue.
	card    cu.Device
	speed   speed
	context *cu.CUContext // nil unless retained
	module  *cu.Module    // nil unless loaded
	// The stream waits for no other, so a program's own work on the card neither delays a solve nor is delayed.
	stream cu.Stream

	profile *profile // nil unless one is being taken

	mutex   sync.Mutex // for the rest
	queues  int
	spoiled bool
	pool    pool
	staging []unsafe.Pointer // pinned buffers that no queue holds
}

// backends has a *backend for each ordinal that was asked for.
var backends sync.Map

func backendOf(ordinal int) *backend {
	b, _ := backends.LoadOrStore(ordinal, &backend{ordinal: ordinal, source: ptx})
	return b.(*backend)
}

func (b *backend) Name() string { return fmt.Sprintf("cuda:%d", b.ordinal) }

// inContext holds the goroutine to its thread, since a context is current on a thread.
func (b *backend) inContext(calls func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cu.SetCurrentContext(*b.context); err != nil {
		return err
	}
	return calls()
}

// join admits a queue, and gives it a staging buffer.
func (b *backend) join() (staging unsafe.Pointer, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if err := b.open(); err != nil {
		return nil, cmp.Or(err, b.shut())
	}
	if last := len(b.staging) - 1; last >= 0 {
		staging, b.staging = b.staging[last], b.staging[:last]
	} else if err := b.inContext(func() error {
		var code int
		if staging, code = libcuda.AllocPinned(stagingBytes); code != 0 {
			return errorOf(cu.OutOfMemory, code)
		}
		return nil
	}); err != nil {
		return nil, fmt.Errorf("pinning host memory: %w: %s more is needed", err, sizeText(stagingBytes))
	}
	b.queues++
	return staging, nil
}

// errorOf gives a driver's code the unexported type of gorgonia.org/cu's errors.
func errorOf[Result interface {
	~int
	error
}](_ Result, code int) error {
	return Result(code)
}

func (b *backend) open() (err error) {
	if b.context != nil {
		return nil
	}
	if b.card, err = cu.GetDevice(b.ordinal); err != nil {
		return fmt.Errorf("finding the card: %w", err)
	}
	if b.speed, err = speedOf(b.card); err != nil {
		return fmt.Errorf("reading the card's properties: %w", err)
	}
	context, err := b.card.RetainPrimaryCtx()
	if err != nil {
		return fmt.Errorf("opening a context: %w", err)
	}
	b.context = &context
	return b.inContext(func() (err error) {
		if b.stream, err = cu.MakeStream(cu.NonBlocking); err != nil {
			return fmt.Errorf("making a stream: %w", err)
		}
		module, err := cu.LoadData(b.source)
		if err != nil {
			return fmt.Errorf("loading the kernels: %w", err)
		}
		b.module = &module
		return nil
	})
}

// leave takes back the staging buffer of a queue whose work is over.
func (b *backend) leave(staging unsafe.Pointer, spoiled bool) error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.staging = append(b.staging, staging)
	b.spoiled = b.spoiled || spoiled
	b.queues--
	switch {
	case b.queues > 0:
	case b.spoiled:
		return b.shut()
	case b.pool.exact || b.pool.spareSize() > idleBytes:
		return b.inContext(func() error { return b.pool.drain(b.stream) })
	}
	return nil
}

// shut gives everything back to the driver, so that the next solve starts
// afresh. In a spoiled context only the release can succeed.
func (b *backend) shut() error {
	if b.context == nil {
		return nil
	}
	err := b.inContext(func() error {
		err := b.pool.drain(b.stream)
		for _, buffer := range b.staging {
			err = cmp.Or(err, cu.MemFreeHost(buffer))
		}
		if b.module != nil {
			err = cmp.Or(err, b.module.Unload())
		}
		if b.stream != cu.NoStream {
			err = cmp.Or(err, b.stream.Destroy())
		}
		return err
	})
	if b.spoiled {
		err = nil
	}
	b.context, b.module, b.stream, b.staging, b.spoiled = nil, nil, cu.NoStream, nil, false
	return cmp.Or(err, b.card.ReleasePrimaryCtx())
}
