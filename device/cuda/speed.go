//go:build cuda && !fallback

package cuda

import "gorgonia.org/cu"

// speed is what a card's properties say of its work, in nanoseconds. It never
// comes from a clock, so that the choice of method repeats on the same card.
type speed struct {
	memoryByte, multiplyAdd, singleMultiplyAdd float64
	// longestLaunch is far below the seconds after which a desktop's watchdog ends a kernel.
	longestLaunch float64
}

func speedOf(card cu.Device) (speed, error) {
	properties, err := card.Attributes(cu.ComputeCapabilityMajor, cu.ComputeCapabilityMinor, cu.MultiprocessorCount,
		cu.ClockRate, cu.MemoryClockRate, cu.GlobalMemoryBusWidth, cu.SingleToDoublePrecisionPerfRatio)
	if err != nil {
		return speed{}, err
	}
	major, minor, processors, kilohertz := properties[0], properties[1], float64(properties[2]), float64(properties[3])
	memoryKilohertz, busBits, doubleRatio := float64(properties[4]), float64(properties[5]), float64(max(properties[6], 1))

	singleLanes := 128.0 // of a multiprocessor
	if major == 7 || major == 8 && minor == 0 {
		singleLanes = 64
	}
	// Memory moves data twice in a cycle, and a kernel that streams reaches this share of that.
	const reached = 0.8
	// A card that shares the host's memory may give no rates. These are below those of any other.
	const leastBytes, leastMultiplyAdds = 50, 10
	return speed{
		memoryByte:        1 / max(leastBytes, reached*2*memoryKilohertz/1e6*busBits/8),
		multiplyAdd:       1 / max(leastMultiplyAdds, processors*singleLanes/doubleRatio*kilohertz/1e6),
		singleMultiplyAdd: 1 / max(leastMultiplyAdds, processors*singleLanes*kilohertz/1e6),
		longestLaunch:     100e6,
	}, nil
}

// panelMultiplyAdd is one in multiply_panels. Where float64 is fast, feeding it takes as long again.
func (s speed) panelMultiplyAdd() float64 { return s.multiplyAdd + s.memoryByte/4 }

// singlePanelMultiplyAdd is one in float32. A thread's 256 of those need 34 operations in
// float64, to weigh its entries and to keep its sums.
func (s speed) singlePanelMultiplyAdd() float64 {
	return s.singleMultiplyAdd + s.multiplyAdd*34/256 + s.memoryByte/4
}

// launchesFor is how many launches work of some length is cut into.
func (s speed) launchesFor(time float64) int { return 1 + int(time/s.longestLaunch) }

// manyTime is what an entry of a grid adds to a product with several outputs.
func (s speed) manyTime(outputs int) float64 {
	return float64(panelOutputs*divideUp(outputs, panelOutputs)) * s.panelMultiplyAdd()
}
