package compute

// Risks is a survival.Tape on a Device, with two survival.Risks of it: one that is kept, and one for trials.
type Risks interface {
	// Expect is survival.Risks.Expect. The expected events are optional, and the sum is pending.
	Expect(expected, z Rows, keep bool, sum *float64)
	// Average is survival.Risks.Average of those that were kept, for a dst other than v.
	Average(dst, v Rows)
	Free()
}
