package devicetest

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/internal/survival/survivaltest"
)

// riskChecks compare a Device's sums over risk sets with the host's, for each kind of outcome.
func riskChecks() (checks []Check) {
	for kind := range survivaltest.Kinds {
		rows := []int{1100, 263, 40, 9000, 1}[kind%5]
		checks = append(checks, check(fmt.Sprintf("risks/%d rows of kind %d", rows, kind), blank(rows, 1), false, func(t *trial) { risks(t, kind) }))
	}
	return checks
}

func risks(t *trial, kind int) {
	m := t.rows.Len()
	weights := t.positive(m, 0.25)
	weights[0] = 2
	tape := survival.NewTimeline(survivaltest.Draw(t.random, t.normal(m), kind)).Tape(weights)
	host, own := survival.NewRisks(tape, nil), t.device.NewRisks(tape)
	defer own.Free()
	for _, spread := range []float64{1, 500, 0.1} {
		z, v, want := tabulate(m, func(int) float64 { return spread * t.random.NormFloat64() }), t.normal(m), make([]float64, m)
		expected, average, sums := t.rows.output(), t.rows.output(), make([]float64, 2)
		own.Expect(expected, t.rows.input(z), &sums[0])
		own.Keep()
		own.Expect(0, t.rows.input(v), &sums[1])
		own.Average(average, t.rows.input(v))
		t.wait()
		t.compare("the sums of logarithms", sums, []float64{host.Expect(want, z), host.Twin().Expect(nil, v)})
		t.rows.expect("the expected events", expected, want)
		host.Average(want, v)
		t.rows.expect("the averages", average, want)
	}
}
