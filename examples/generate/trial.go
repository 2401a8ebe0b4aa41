package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// trial is patients who are followed until they die or leave. The drug and age matter, and each site has its own hazard.
// Their visits to a doctor are counts that vary more than Poisson's.
func trial(r *rand.Rand, patients int) string {
	var out strings.Builder
	out.WriteString("days,died,visits,arm,age,weight,site\n")
	for range patients {
		arm, age, site := r.IntN(2), 40+r.IntN(41), r.IntN(3)
		risk := math.Exp(-0.6*float64(arm) + 0.04*float64(age-60))
		death, leaving, died := 400*r.ExpFloat64()/risk/float64(1+site), 1000*r.Float64(), 0
		if death < leaving {
			died = 1
		}
		visits, frailty := 0, (r.ExpFloat64()+r.ExpFloat64())/2
		for left := 4*risk*frailty - r.ExpFloat64(); left > 0; left -= r.ExpFloat64() {
			visits++
		}
		fmt.Fprintf(&out, "%.0f,%d,%d,%s,%d,%.1f,%s\n", math.Ceil(min(death, leaving)), died, visits,
			[]string{"control", "drug"}[arm], age, 75+12*r.NormFloat64(), []string{"east", "north", "west"}[site])
	}
	return out.String()
}
