package shard

import "github.com/gpusolve/gpusolve/internal/compute"

// Every member has all the columns. What the host learns of them is member 0's.

func (d *device) Scales(dst, first, second compute.Cols, sums *compute.ScaleSums) {
	d.local.Scales(dst, first, second, sums)
	d.cols.agree(dst)
	d.overCols(&sums.Cancelled, &sums.Largest, &sums.LargestInverse)
}

func (d *device) ListCancelled(dst []compute.ColumnMoments, first, second compute.Cols) {
	d.local.ListCancelled(dst, first, second)
	for k := range dst {
		d.overCols(&dst[k].Column, &dst[k].First, &dst[k].Second)
	}
}

func (d *device) CountOctaves(x compute.Cols, counts *compute.Octaves) {
	d.local.CountOctaves(x, counts)
	d.finishLocally()
	packet := make([]float64, len(counts))
	for k, count := range counts {
		packet[k] = valueIf(d.team.Rank() == 0, float64(count))
	}
	d.team.Sum(packet)
	for k, count := range packet {
		counts[k] = int32(count)
	}
}

func (d *device) Put(dst compute.Cols, places []int32, values []float64) {
	d.local.Put(dst, places, values)
}

func (d *device) Deviations(dst, squares compute.Cols, least float64) {
	d.local.Deviations(dst, squares, least)
}

func (d *device) CentreGradient(dst, g, mean compute.Cols) { d.local.CentreGradient(dst, g, mean) }
