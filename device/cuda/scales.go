//go:build cuda && !fallback

package cuda

import "github.com/gpusolve/gpusolve/internal/compute"

func (d *gpu) Scales(dst, first, second compute.Cols, sums *compute.ScaleSums) {
	cols := d.cols
	cols.start("scales").ints(d.shape.Cols).arrays(cols.in(first), cols.in(second), cols.out(dst)).
		sums(&sums.Cancelled, &sums.Largest, &sums.LargestInverse).inPasses(cols.length, 2)
}

func (d *gpu) ListCancelled(dst []compute.ColumnMoments, first, second compute.Cols) {
	q, features := d.q, d.shape.Cols
	count, list := q.zeros(4), q.alloc(len(bytesOf(dst)))
	q.start("list_cancelled").ints(features).arrays(d.cols.in(first), d.cols.in(second)).ints(len(dst)).arrays(count, list).overEntries(features)
	fetch(q, dst, list)
	q.free(count, list)
}

func (d *gpu) Put(dst compute.Cols, places []int32, values []float64) {
	q := d.q
	d.cols.unshare(dst)
	where, what := uploadNew(q, places), uploadNew(q, values[:len(places)])
	q.start("put").ints(len(places)).arrays(where, what, d.cols.out(dst)).overEntries(len(places))
	q.free(where, what)
}

func (d *gpu) Deviations(dst, squares compute.Cols, least float64) {
	cols := d.cols
	cols.start("deviations").arrays(cols.in(squares)).floats(least).arrays(cols.out(dst)).overEntries(cols.length)
}

func (d *gpu) CentreGradient(dst, g, mean compute.Cols) {
	cols := d.cols
	cols.start("centre_gradient").ints(d.outputs).arrays(cols.in(g), cols.in(mean), cols.out(dst)).overEntries(cols.length)
}

func (d *gpu) CountOctaves(x compute.Cols, counts *compute.Octaves) {
	tally := d.q.zeros(4 * len(counts))
	d.cols.start("count_octaves").arrays(d.cols.in(x), tally).overEntries(d.cols.length)
	fetch(d.q, counts[:], tally)
	d.q.free(tally)
}
