//go:build cuda && !fallback

package solver

import (
	"flag"
	"log"
	"testing"

	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cuda"
)

var onCard = flag.Bool("card", false, "run only the hard cases, the trust tests and the audit, on the first card")

// cardTests assert nothing about the route that a solve takes, and use no Operator.
const cardTests = "^Test(DegenerateColumns|TargetsOfAny|OneRowOrColumn|RowsTimesColumns|LargestL1|NearlyCollinear|RunsWithoutProgress|" +
	"BoundSees|ExtremeSettings|ATallLasso|WildTargets|LargeCounts|UnpenalisedColumns|ARoundedCopy|WideUnscaled|PoissonWhere|" +
	"APathStarts|CrossValidationExtends|UntidyProblems|Couplings|MultipliersBalance|SignalsWithKnown|FusedCoefficients|CoxKeeps|CoxStandard|CoxCross)"

func TestMain(m *testing.M) {
	flag.Parse()
	if *onCard {
		card, err := cuda.New(0)
		if err != nil {
			log.Fatal(err)
		}
		defaultBackend = func(int) device.Backend { return card }
		if run := flag.Lookup("test.run").Value; run.String() == "" {
			_ = run.Set(cardTests) // any text is a valid value
		}
	}
	m.Run()
}
