//go:build cuda && !fallback

package cuda

import (
	"fmt"

	"gorgonia.org/cu"
)

// at is the address of entry k of an array of float64.
func at(array cu.DevicePtr, k int) cu.DevicePtr { return array + cu.DevicePtr(8*k) }

// alloc returns memory of unknown content, or null for no bytes.
func (q *queue) alloc(bytes int) (address cu.DevicePtr) {
	if bytes == 0 {
		return 0
	}
	q.do("allocating memory", func() error {
		b, err := q.backend.pool.take(bytes, q.stream)
		if err == nil {
			address, q.owned[b.address] = b.address, b
		}
		return q.blame(err)
	})
	return address
}

func (q *queue) zeros(bytes int) cu.DevicePtr {
	block := q.alloc(bytes)
	q.clear(block, bytes)
	return block
}

// sharedZeros returns at least so many float64 zeros, which last as long as the queue and are only read.
func (q *queue) sharedZeros(count int) cu.DevicePtr {
	if count > q.zeroCount {
		q.zeroBlock, q.zeroCount = q.zeros(8*count), count
	}
	return q.zeroBlock
}

func (q *queue) clear(block cu.DevicePtr, bytes int) {
	if bytes > 0 {
		q.do("filling memory", func() error { return q.blame(cu.MemsetD8Async(block, 0, int64(bytes), q.stream)) })
	}
}

// free returns memory to the pool, though queued work may still use it. It skips null addresses.
func (q *queue) free(addresses ...cu.DevicePtr) {
	pool := &q.backend.pool
	for _, address := range addresses {
		if b, owned := q.owned[address]; owned {
			delete(q.owned, address)
			pool.give(b)
		} else if address != 0 {
			q.check("freeing memory", fmt.Errorf("%v is not an allocation", address))
		}
	}
	if pool.exact && pool.spareSize() > 0 {
		q.do("freeing memory", func() error { return q.blame(pool.drain(q.stream)) })
	}
}

// requireMemory fails before a long upload would.
func (q *queue) requireMemory(bytes int64) {
	q.do("checking memory", func() error {
		free, total, err := cu.MemInfo()
		if free += int64(q.backend.pool.spareSize()); err == nil && bytes > free {
			return fmt.Errorf("the problem needs about %s, and %s", sizeText(bytes), freeText(free, total))
		}
		return err
	})
}

// freeMemory counts the pool's spare blocks too.
func (q *queue) freeMemory() (free int64) {
	q.do("checking memory", func() (err error) {
		free, _, err = cu.MemInfo()
		return err
	})
	return free + int64(q.backend.pool.spareSize())
}

func freeText(free, total int64) string {
	return fmt.Sprintf("%s of the card's %s is free", sizeText(free), sizeText(total))
}

func sizeText(bytes int64) string {
	size, unit := float64(bytes)/1024, 0
	for ; size >= 1024 && unit < 3; unit++ {
		size /= 1024
	}
	return fmt.Sprintf("%.2f %ciB", size, "KMGT"[unit])
}
