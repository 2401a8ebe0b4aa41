package solver

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Folds says how to split the rows, and how to choose a point. Unless the Problem
// has its own Folds, each fold gets its share of each class, or of the events.
type Folds struct {
	// Count defaults to 5, or to the number of labels in Problem.Folds. If there are
	// more labels than Count, they are dealt out whole into folds of about equal size.
	Count int
	Seed  uint64
	// Score is "loss", the default, or one of the scores in docs/model.md, such as "auc".
	Score string
	// OneStdErr makes CVResult.Fit the point of that name, and not the best.
	OneStdErr bool
	// Validation, if it is set, takes the place of the folds. There is then no standard error.
	Validation *Validation `json:"-"`
}

const lossScore, defaultFolds = "loss", 5

// Check reports, as an ErrSettings, what is wrong with the folds for any data of a loss.
func (f Folds) Check(loss Loss) error {
	if f.Count < 0 || f.Count == 1 {
		return settingsErrorf("folds must be at least 2, not %d", f.Count)
	}
	if f.Validation != nil && (f.Count > 0 || f.OneStdErr) {
		return settingsErrorf("validation data take the place of folds, and give no standard error to select by")
	}
	if loss.estimatesTheta() && f.Score == "deviance" {
		return settingsErrorf("deviances at different thetas cannot be compared: give theta, or score by the loss")
	}
	task := score.Task{Loss: loss.Name()}
	if loss.Classifies() {
		task.Labels = []float64{-1, 1} // two labels have every score that more have
	}
	return f.checkScore(task)
}

func (f Folds) checkScore(task score.Task) error {
	names := append([]string{lossScore}, task.Names()...)
	if f.Score == "" || slices.Contains(names, f.Score) {
		return nil
	}
	what := "the " + task.Loss + " loss"
	if len(task.Labels) > 2 {
		what += " on more than two labels"
	}
	return settingsErrorf("there is no score %q for %s: choose from %s", f.Score, what, strings.Join(names, ", "))
}

// A dealer deals a session's rows into folds.
type dealer struct{ *session }

// assignFolds returns each row's fold, and settles their Count. A row that has no weight,
// or is never held out, is in none, which is −1. The folds are the same on any number of ranks.
// If each is one label of Problem.Folds, it returns those too.
func (d dealer) assignFolds(b targets, folds *Folds) (foldOf []int32, labels []float64, err error) {
	classOf, classes := d.classesOf(b)
	given := []float64{float64(len(d.problem.Folds))}
	d.team.Max(given)
	if given[0] > 0 || d.problem.Folds != nil && d.team.Size() == 1 {
		foldOf, labels, err = d.dealLabels(classOf, folds)
	} else {
		folds.Count = cmp.Or(folds.Count, defaultFolds)
		foldOf, err = d.dealRows(classOf, max(classes, 2), *folds)
	}
	if err != nil || classes < 2 || d.problem.Loss == Cox() {
		return foldOf, labels, err
	}
	return foldOf, labels, d.checkClassesSpread(classOf, classes, foldOf)
}

// foldName is what a note calls a fold: by its label, or else by its number from 1.
func (p *Problem) foldName(number int, labels []float64) string {
	if labels == nil {
		return fmt.Sprintf("fold %d", number+1)
	}
	label := labels[number]
	if k := int(label); float64(k) == label && k >= 0 && k < len(p.FoldNames) {
		return fmt.Sprintf("the fold labelled %.40q", p.FoldNames[k])
	}
	return "the fold labelled " + strconv.FormatFloat(label, 'f', -1, 64)
}

// classesOf returns the place of each row's label, or 0 if a row has not just one,
// or −1 if it has no weight.
func (d dealer) classesOf(b targets) (classOf []int, classes int) {
	p := &d.problem
	classOf = make([]int, d.data.Rows)
	if p.Outputs <= 1 {
		classes = len(b.labels)
	}
	if p.Loss == Cox() { // so that each fold gets its share of the events
		classes = 2
	}
	for i := range classOf {
		if vec.Entry(p.Weights, i, 1) == 0 {
			classOf[i] = -1
		} else if p.Loss == Cox() {
			classOf[i] = int(b.Values[i])
		} else if classes > 0 {
			classOf[i], _ = slices.BinarySearch(b.labels, p.B[i])
		}
	}
	return classOf, classes
}

// dealRows deals each class's rows out in rounds, each round in an order of its
// own. A row's fold then depends on its place in the whole data alone.
func (d dealer) dealRows(classOf []int, classes int, folds Folds) ([]int32, error) {
	own := make([]float64, classes)
	for _, c := range classOf {
		if c >= 0 {
			own[c]++
		}
	}
	place, size := make([]int, classes), make([]int, classes)
	for k, count := range d.team.Gather(own) {
		size[k%classes] += int(count)
		if k/classes < d.team.Rank() {
			place[k%classes] += int(count)
		}
	}
	// The classes' incomplete rounds share one order, so that the folds fill evenly:
	// two classes deal from its opposite ends, and more each go on from the last.
	before, rows := make([]int, classes), 0
	for c := range size {
		before[c], rows = rows, rows+size[c]
	}
	if rows < folds.Count {
		return nil, dataErrorf("B", -1, "%d folds need at least as many rows, and there are %d", folds.Count, rows)
	}
	foldOf, orders := slices.Repeat([]int32{-1}, len(classOf)), make([][]int, classes)
	for i, c := range classOf {
		if c < 0 {
			continue
		}
		round, turn := place[c]/folds.Count, place[c]%folds.Count
		if turn == 0 || orders[c] == nil {
			stream := uint64(classes*round + c + 1)
			if round == size[c]/folds.Count {
				stream = 0
			}
			orders[c] = rand.New(rand.NewPCG(folds.Seed, stream)).Perm(folds.Count)
		}
		if classes == 2 && c == 1 {
			turn = folds.Count - 1 - turn
		} else {
			turn = (before[c] + turn) % folds.Count
		}
		foldOf[i] = int32(orders[c][turn])
		place[c]++
	}
	return foldOf, nil
}

// neverHeldOut is the label of rows that every fold trains on, as in scikit-learn's PredefinedSplit.
const neverHeldOut = -1

// dealLabels keeps the rows that share a label of Problem.Folds together.
func (d dealer) dealLabels(classOf []int, folds *Folds) (foldOf []int32, labels []float64, _ error) {
	given := d.problem.Folds
	if err := d.agree(finite.check("Folds", append([]float64{}, given...), len(classOf), "rows")); err != nil {
		return nil, nil, err
	}
	var own []float64
	for i, label := range given {
		if classOf[i] >= 0 {
			own = append(own, label)
		}
	}
	sizes := map[float64]float64{}
	for _, label := range d.team.Gather(own) {
		sizes[label]++
	}
	fewest := 2
	if sizes[neverHeldOut] > 0 {
		fewest = 1
		delete(sizes, neverHeldOut)
	}
	labels = slices.Sorted(maps.Keys(sizes))
	folds.Count = cmp.Or(folds.Count, max(len(labels), fewest))
	if len(labels) < folds.Count {
		return nil, nil, dataErrorf("Folds", -1, "%d folds need at least as many different labels, and there are %d", folds.Count, len(labels))
	}
	if len(labels) > folds.Count { // the largest go first, each to the emptiest fold
		rand.New(rand.NewPCG(folds.Seed, 0)).Shuffle(len(labels), func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
		slices.SortStableFunc(labels, func(a, b float64) int { return cmp.Compare(sizes[b], sizes[a]) })
	}
	filled, foldOfLabel := make([]float64, folds.Count), make(map[float64]int32, len(labels))
	for fold, label := range labels {
		if fold >= folds.Count {
			fold = floats.MinIdx(filled)
		}
		filled[fold], foldOfLabel[label] = filled[fold]+sizes[label], int32(fold)
	}
	foldOf = slices.Repeat([]int32{-1}, len(classOf))
	for i, label := range given {
		if classOf[i] >= 0 && label != neverHeldOut {
			foldOf[i] = foldOfLabel[label]
		}
	}
	if len(labels) > folds.Count {
		labels = nil
	}
	return foldOf, labels, nil
}

// checkClassesSpread refuses folds of which one's training rows lack a class.
func (d dealer) checkClassesSpread(classOf []int, classes int, foldOf []int32) error {
	ends := vec.Filled(2*classes, -inf) // each class's last fold, and minus its first
	for i, c := range classOf {
		if fold := float64(foldOf[i]); c >= 0 {
			ends[2*c], ends[2*c+1] = max(ends[2*c], fold), max(ends[2*c+1], -fold)
		}
	}
	d.team.Max(ends)
	for c := range classes {
		const needs = "cross-validation needs at least two rows of each class, in different folds"
		if last, first := ends[2*c], -ends[2*c+1]; last < first {
			return dataErrorf("B", -1, needs)
		} else if last == first && first != neverHeldOut {
			return dataErrorf("B", slices.Index(classOf, c), "one fold holds every row with this label, so its training rows lack the class: "+needs)
		}
	}
	return nil
}
