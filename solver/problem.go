package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Problem is what to minimise. Set exactly one of A, Operator and F. Under MPI
// each rank gives its own rows of A, B and Weights.
type Problem struct {
	// A is the data. A *csr.Matrix is used in place; james-bowman/sparse and
	// gonum matrices are copied by their nonzeros.
	A mat.Matrix
	// Operator is a matrix known only by its products. It runs on the host.
	Operator Operator
	// B holds the targets. A two-class loss takes any two labels, and the
	// smaller counts as −1. The multinomial loss takes any number of labels.
	B []float64
	// Outputs, if above 1, makes B a matrix with that many columns, row by row. So
	// is x then, and the losses of a row are summed over the outputs.
	Outputs int
	// OneAgainstRest gives a two-class loss an output for each label, as one
	// problem with one certificate. SolveMulticlass gives each label its own.
	OneAgainstRest bool
	// Offset is added to aᵢ·x + c. It has a value for each row, or for each row
	// and output. An exposure e is the offset log e.
	Offset []float64
	// BalanceClasses scales the Weights so that each label has the same total.
	BalanceClasses bool
	// Folds gives each row a label for CrossValidate, which holds out the rows of one
	// label together, and never those labelled −1. Under MPI a label means the same on every rank.
	Folds []float64
	// FoldNames, if given, has what notes call the labels 0, 1 and so on.
	FoldNames []string
	// Weights are the rows' weights w; nil means all 1.
	Weights []float64
	Loss    Loss
	// Survival is for the Cox loss.
	Survival Survival
	// Intercept adds c, which is never penalised or bounded.
	Intercept bool
	// Standardize applies the l1, l2 and group penalties to the coefficients of
	// columns scaled to unit variance, as glmnet does. The answer, bounds,
	// Simplex and L1Ball stay in the original units. It needs A.
	Standardize bool

	// F replaces the data term by the caller's own f. It runs on the host.
	F *Function

	// Penalty is h.
	Penalty Penalty
	// Relax refits the columns that the l1 and group penalties select, without those penalties. The
	// objective and the certificate are then the refit's. It is optimal only if both fits are.
	Relax bool
	// Prox replaces Penalty by the caller's own h. It runs on the host.
	Prox *Prox

	// Constraints are met within the tolerance, where a Penalty's bounds are met exactly.
	Constraints Constraints
	// Sequences, if given, lists runs of columns, such as the levels of an ordered category.
	// Penalty.TV and Constraints.Monotone then apply along each, and not along all of x.
	Sequences [][]int
}

// Penalty is the sum of the parts of h that are set. Group excludes Simplex
// and L1Ball, and bounds other than 0; Simplex excludes L1Ball. Every other
// mix has an exact prox and is allowed.
type Penalty struct {
	// L1 adds L1·Σⱼ Weightsⱼ·|xⱼ|. L1Frac gives it instead as a share of the
	// smallest L1 that makes the penalised x zero. Nil Weights means all 1, and
	// an infinite one leaves its column out.
	L1, L1Frac float64
	Weights    []float64
	// L2 adds (L2/2)·‖x‖².
	L2 float64
	// Group adds Group·Σ_G √|G|·‖x_G‖, where Groups labels each column's group.
	// A column stands for its whole row of a matrix x. There, nil Groups makes each
	// row a group.
	Group  float64
	Groups []int
	// GroupWeights, if given, replace √|G|. They are positive, and the labels in
	// Groups are then places in it.
	GroupWeights []float64
	// Unpenalized lists columns, counted from 0, that L1, L2 and Group do not touch. They
	// do not count towards the size of a group.
	Unpenalized []int
	// Lower and Upper bound x. Each is nil, one value for all columns, or a
	// value for each; infinite values are allowed.
	Lower, Upper []float64
	// Simplex, if positive, requires x ≥ 0 and Σⱼ xⱼ = Simplex.
	Simplex float64
	// L1Ball, if positive, requires ‖x‖₁ ≤ L1Ball.
	L1Ball float64
	// TV adds the total variation TV·‖D·x‖₁, of each output. It goes with every other part, and
	// Standardize does not change it.
	TV          float64
	Differences Differences
}

// Operator is a matrix given by its products, which overwrite dst and neither
// change nor keep their arguments.
type Operator interface {
	Dims() (rows, cols int)
	MulVec(dst, x []float64)
	MulVecTrans(dst, y []float64)
}

// An Operator may also be one of these, which spares the products that would take or estimate its columns.
type (
	// ColumnOperator sets dst, which it is given as zeros, to column j.
	ColumnOperator interface {
		Operator
		Column(dst []float64, j int)
	}
	// NormedOperator sets dst to the Euclidean norm of each column.
	NormedOperator interface {
		Operator
		ColumnNorms(dst []float64)
	}
)

// Function is a convex f that is finite everywhere.
type Function struct {
	// Dim is the length of x.
	Dim int
	// Eval returns f(x) and overwrites grad with the gradient there, or with
	// any subgradient if Nonsmooth is set. It neither changes nor keeps x.
	Eval      func(grad, x []float64) float64
	Nonsmooth bool
	// Floor, if set, is a number that f is never below, and Conjugate returns the supremum over x of
	// u·x − f(x), which may be +Inf. Either gives a lower bound under an l1 or group penalty.
	Floor     *float64
	Conjugate func(u []float64) float64
}

func (f *Function) role() role.Function {
	return role.Function{Eval: f.Eval, Nonsmooth: f.Nonsmooth, Floor: f.Floor, Conjugate: f.Conjugate}
}

// Prox is a closed convex h.
type Prox struct {
	// Value returns h(x). It is called only on results of Apply, or of Coordinate.
	Value func(x []float64) float64
	// Apply sets dst to the minimiser of h(x) + ‖x − v‖²/(2·step).
	Apply func(dst, v []float64, step float64)
	// Coordinate, if set, is Apply for entry j alone, where h is a sum over the entries. Each column then
	// gets its own step, and a wide problem is solved on working sets.
	Coordinate func(j int, v, step float64) float64
	// Conjugate, if set, returns the supremum over x of v·x − h(x), which may be +Inf. It gives a lower bound.
	Conjugate func(v []float64) float64
}

func (h *Prox) role(cols int) role.Proximal {
	return role.Proximal{Features: cols, Eval: h.Value, Apply: h.Apply, Coordinate: h.Coordinate, Conjugate: h.Conjugate}
}
