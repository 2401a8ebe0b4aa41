package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

const sectorCount, perSector = 3, 4

// returns is the daily returns, in per cent, of stocks that move with their sector and with the market.
func returns(r *rand.Rand, days int) string {
	var out strings.Builder
	for k := range sectorCount * perSector {
		fmt.Fprintf(&out, "%s%d,", []string{"tech", "bank", "food"}[k/perSector], k%perSector+1)
	}
	out.WriteString("benchmark\n")
	for range days {
		market := r.NormFloat64()
		benchmark := market + 0.1*r.NormFloat64()
		for _, share := range [sectorCount]float64{0.6, 0.3, 0.1} {
			sector := 0.8 * r.NormFloat64()
			benchmark += share * sector
			for range perSector {
				fmt.Fprintf(&out, "%.2f,", market+sector+0.6*r.NormFloat64())
			}
		}
		fmt.Fprintf(&out, "%.2f\n", benchmark)
	}
	return out.String()
}

// sectors has a row for each, with 1 for its stocks.
func sectors() string {
	var out strings.Builder
	for sector := range sectorCount {
		row := strings.Repeat("0,", sector*perSector) + strings.Repeat("1,", perSector) + strings.Repeat("0,", (sectorCount-1-sector)*perSector)
		out.WriteString(strings.TrimSuffix(row, ",") + "\n")
	}
	return out.String()
}

// sales follow a line that bends twice.
func sales(r *rand.Rand, days int) string {
	out := "sales\n"
	for day := range days {
		t := float64(day)
		out += fmt.Sprintf("%.1f\n", 100+0.5*t-0.9*max(0, t-120)+0.6*max(0, t-250)+6*r.NormFloat64())
	}
	return out
}

// picture is a disc and a square on a ramp, in noisy shades of about 0 to 100.
func picture(r *rand.Rand, side int) string {
	var out strings.Builder
	for i := range side {
		row := make([]string, side)
		for j := range row {
			y, x := float64(i)/float64(side), float64(j)/float64(side)
			shade := 15 + 25*x
			if math.Hypot(x-0.38, y-0.38) < 0.26 {
				shade = 90
			}
			if max(math.Abs(x-0.66), math.Abs(y-0.68)) < 0.19 {
				shade = 60
			}
			row[j] = fmt.Sprint(int(shade + 15*r.NormFloat64()))
		}
		out.WriteString(strings.Join(row, ",") + "\n")
	}
	return out.String()
}
