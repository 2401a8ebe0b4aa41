package compute

import "github.com/gpusolve/gpusolve/internal/objective"

// Fit is the data term Σᵢ wᵢ·loss(zᵢ, Targetsᵢ), with wᵢ = Scale·Weightsᵢ, or
// Scale where there are no Weights. A row with wᵢ = 0 adds exactly zero to
// everything, even where its loss overflows.
type Fit struct {
	Loss    objective.Loss
	Targets Rows
	Weights Rows
	Scale   float64
	// Offsets, if given, are added to z. The conjugate then loses uᵢ·Offsetsᵢ,
	// which counts towards its Magnitude on its own.
	Offsets Rows
	// A positive Sigma smooths a nonsmooth loss around the weighted slopes
	// Anchor: the terms are Loss.Smoothed's, with anchor Anchorᵢ/wᵢ.
	Anchor Rows
	Sigma  float64
	// Stacked adds the terms of any rows that a wrapper has stacked under the matrix.
	Stacked bool
	// Joint, if it is set, is a loss that joins the rows. A wrapper takes it in place of the Loss.
	Joint any
}

// Mix is the point Y + Theta·(X − Y), or Y where there is no X.
type Mix struct {
	Y, X  Rows
	Theta float64
}

// LineSums is a function of t and its first two derivatives.
type LineSums struct{ Value, Slope, Curvature float64 }

// Step is a proximal gradient step in the metric D from x̃ = Y + Theta·(X − Y):
//
//	To   = h.Prox(x̃ − Size·(D⁻¹·Gradient + Pull·(x̃ − Anchor)), D, Size)
//	Next = X + Reach·(To − x̃) + Return·(x̃ − X)
//
// With no X, X is Y. With no Anchor, it is the origin. Next is optional. To and
// Next differ from each other and from the other vectors.
type Step struct {
	Y, X, Gradient, Anchor Cols
	Theta, Size, Pull      float64
	To, Next               Cols
	Reach, Return          float64
}

// StepSums describes a Step through three differences, whose span holds every
// other that a method needs: d = To − x̃, e = X − Y and c = x̃ − Anchor.
type StepSums struct {
	Penalty                float64 // h.Value(To)
	Slope                  float64 // Gradientᵀ·d
	DD, DE, DC, EE, EC, CC float64 // inner products in the metric D
}

// RowStep carries the images under A of a Step's points. From the image To,
// the image z̃ = From, and the weighted slopes at z̃, it sets
//
//	Next = From.X + Reach·(To − z̃) + Return·(z̃ − From.X)
//
// Next differs from the other vectors.
type RowStep struct {
	From          Mix
	Slopes, To    Rows
	Next          Rows
	Reach, Return float64
}

// RowStepSums describes the fit at the end of a RowStep.
type RowStepSums struct {
	Value float64 // the fit at To
	// Bend is (slopes at To − Slopes)ᵀ·(To − z̃). It measures the curvature met
	// on the step after differences of values have drowned in rounding.
	Bend float64
}

// SignSums is the sum of a vector's positive entries, and of its negative ones.
type SignSums struct{ Positive, Negative float64 }

// Factors returns what Balance multiplies each sign by.
func (s SignSums) Factors() (up, down float64) {
	switch {
	case s.Positive > -s.Negative:
		return -s.Negative / s.Positive, 1
	case s.Positive < -s.Negative:
		return 1, -s.Positive / s.Negative
	}
	return 1, 1
}

// ConjugateSums is a sum, and the sum of its terms' absolute values, which
// bounds its rounding error.
type ConjugateSums struct{ Value, Magnitude float64 }

// TrimSums is the weighted loss of the rows that are kept, and the weight of the others.
type TrimSums struct{ Value, Dropped float64 }

// SubgradientSums describes a point, in the metric of the given squares.
type SubgradientSums struct {
	DescentSquare float64 // Σ descentⱼ²/squaresⱼ
	XSquare       float64 // Σ xⱼ²·squaresⱼ
	// OnFace counts the coordinates on the face, and Entering those of them that are 0.
	OnFace, Entering float64
}

// RatioSums is the sum of x/y, its largest entry, and the largest of y/x.
type RatioSums struct{ Sum, Largest, LargestInverse float64 }

// PlaceBlock puts the Gram matrix of n columns between outputs k and l into that of
// all outputs. Between different outputs, the curvatures are negative.
func PlaceBlock(dst, block []float64, n, outputs, k, l int) {
	for i := range n {
		own, mirrored := dst[(i*outputs+k)*n*outputs+l:], dst[(i*outputs+l)*n*outputs+k:]
		for j, v := range block[i*n:][:n] {
			if k != l {
				v = -v
			}
			own[j*outputs], mirrored[j*outputs] = v, v
		}
	}
}

// Draw is a number from 0 to 1 that looks random, and is the same on every Device.
func Draw(i int) float64 {
	bits := uint32(i+1) * 0x9e3779b9
	bits = (bits ^ bits>>15) * 0x85ebca6b
	return 0x1p-32 * float64(bits^bits>>13)
}

// Subsampled raises a curvature below least to least or lowers it to 0, by a fixed
// lottery among the rows that keeps its expected value.
func Subsampled(c, least float64, row int) float64 {
	switch {
	case c >= least:
		return c
	case Draw(row)*least < c:
		return least
	}
	return 0
}
