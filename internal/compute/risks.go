package compute

// Risks is a survival.Tape on a Device, with two survival.Risks of it: one that is kept, and one for trials.
type Risks interface {
	// Expect is survival.Risks.Expect of the trial. The expected events are optional, and the sum is pending.
	Expect(expected, z Rows, sum *float64)
	// Keep keeps the trial, which then has no z.
	Keep()
	// Average is survival.Risks.Average of those that were kept, for a dst other than v.
	Average(dst, v Rows)
	Free()
}
