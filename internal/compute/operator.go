package compute

// Operator is a matrix that only the host can multiply.
type Operator struct {
	Rows, Cols int
	// Mul and MulT set dst, which they are given as zeros.
	Mul, MulT func(dst, x []float64)
	// Column does likewise, for far less than a product. It and the columns' Norms may be nil.
	Column func(dst []float64, j int)
	Norms  []float64
	// Further counts the products that a Device takes besides those that it is asked for.
	Further *int
}

// Multiplying is a Backend that takes an Operator. Its Device has no Ascents and is not widened.
// Its second Moments are estimates, until it has come to store the columns.
type Multiplying interface {
	LoadOperator(a Operator, intercept bool) Device
}
