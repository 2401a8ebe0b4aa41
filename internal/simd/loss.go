package simd

// The functions here are vector forms of formulas that package objective
// defines. Each takes only whole vectors, and returns how many entries that
// was: none without vector instructions. The caller's own loop does the rest.

// Terms receives a loss's value and two derivatives. None of them is an input.
type Terms struct{ Value, Slope, Curvature []float64 }

// fits returns how many entries the kernels take, having checked that each
// slice holds them.
func (t Terms) fits(z, b []float64) int { return shared(z, b, t.Value, t.Slope, t.Curvature) }

func shared(first []float64, others ...[]float64) int {
	for _, other := range others {
		_ = other[:len(first)]
	}
	return whole(len(first))
}

// Squared takes the squared loss.
func (t Terms) Squared(z, b []float64) int {
	n := t.fits(z, b)
	if n > 0 {
		squaredVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0])
	}
	return n
}

// SquaredHinge takes the squared hinge loss.
func (t Terms) SquaredHinge(z, b []float64) int {
	n := t.fits(z, b)
	if n > 0 {
		squaredHingeVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0])
	}
	return n
}

// Huber takes Huber's loss.
func (t Terms) Huber(z, b []float64, delta float64) int {
	n := t.fits(z, b)
	if n > 0 {
		huberVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0], delta)
	}
	return n
}

// Logistic takes the logistic loss.
func (t Terms) Logistic(z, b []float64) int {
	n := t.fits(z, b)
	if n > 0 {
		decayVec(n, &t.Curvature[0], &z[0])
		logisticVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0])
	}
	return n
}

// Kinked takes a loss with slopes from low + tilt·b to high + tilt·b, and a dead zone.
func (t Terms) Kinked(z, b []float64, low, high, tilt, zone float64) int {
	n := t.fits(z, b)
	if n > 0 {
		kinkedVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0], low, high, tilt, zone)
	}
	return n
}

// Smoothed takes a Kinked loss, smoothed around the anchor.
func (t Terms) Smoothed(z, b, anchor []float64, low, high, tilt, zone, sigma float64) int {
	n := min(t.fits(z, b), shared(z, anchor))
	if n > 0 {
		smoothedVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &b[0], &anchor[0], low, high, tilt, zone, sigma, 0.5/sigma)
	}
	return n
}

// SmoothedLength takes the norm of each pair of rows, smoothed around the anchor.
func (t Terms) SmoothedLength(z, anchor []float64, sigma float64) int {
	n := t.fits(z, anchor)
	if n > 0 {
		smoothedLengthVec(n, &t.Value[0], &t.Slope[0], &t.Curvature[0], &z[0], &anchor[0], sigma, 0.5/sigma)
	}
	return n
}

// LogisticConjugate takes the conjugate of the logistic loss.
func LogisticConjugate(dst, u, b []float64, tiny, rounding float64) int {
	n := shared(u, b, dst)
	if n > 0 {
		logisticConjugateVec(n, &dst[0], &u[0], &b[0], tiny, rounding)
	}
	return n
}

// PoissonConjugate takes the conjugate of the Poisson loss.
func PoissonConjugate(dst, u, b []float64, tiny, rounding float64) int {
	n := shared(u, b, dst)
	if n > 0 {
		poissonConjugateVec(n, &dst[0], &u[0], &b[0], tiny, rounding)
	}
	return n
}

// KinkedConjugate takes the conjugate of a Kinked loss.
func KinkedConjugate(dst, u, b []float64, low, high, tilt, zone, rounding float64) int {
	n := shared(u, b, dst)
	if n > 0 {
		kinkedConjugateVec(n, &dst[0], &u[0], &b[0], low, high, tilt, zone, 1+rounding)
	}
	return n
}

// PenaltyConjugate takes the Value and Ratio of a separable penalty's conjugate.
func PenaltyConjugate(gradient, x, l1, l2, lower, upper []float64, scale float64) (n int, value, ratio float64) {
	n = shared(gradient, x, l1, l2, lower, upper)
	if n > 0 {
		value, ratio = penaltyConjugateVec(n, &gradient[0], &x[0], &l1[0], &l2[0], &lower[0], &upper[0], scale)
	}
	return n, value, ratio
}
