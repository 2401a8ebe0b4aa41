package acg

// Variant is one of the three methods, by its name.
type Variant string

// The variants.
const (
	Restart Variant = "restart-acg"
	Plain   Variant = "acg"
	FISTA   Variant = "fista"
)

// Settings fixes the paper's λ, its 0.9 and L. Those that are 0 are chosen here.
type Settings struct {
	Variant                  Variant
	Lambda, Sigma, Lipschitz float64
	// Textbook runs the method as printed.
	Textbook bool
	// MayFactor allows a dense metric.
	MayFactor bool
}
