package numeral

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?$`)

func compareWithStrconv(t *testing.T, text string) {
	t.Helper()
	want, wantErr := strconv.ParseFloat(strings.Replace(strings.ToLower(text), "d", "e", 1), 64)
	got, err := Number([]byte(text), false)
	// What follows a number decides which path reads it.
	if again, end := Float([]byte(text+" 12345678"), 0); err == nil && (again != got || end != len(text)) {
		t.Fatalf("%q gives %v alone, but %v within a line", text, got, again)
	}
	if valid := wantErr == nil && decimal.MatchString(text); valid != (err == nil) || valid && math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q gives %v (%v), want %v (%v)", text, got, err, want, wantErr)
	}
}

func TestNumbersRoundCorrectly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		v := random.NormFloat64() * math.Pow(10, float64(random.IntN(240)-120))
		// The hardest numbers lie next to halfway between two floats.
		tie := new(big.Float).SetPrec(60).SetFloat64(v)
		tie.Add(tie, big.NewFloat(math.Nextafter(v, 0))).SetMantExp(tie, -1)
		compareWithStrconv(t, tie.Text('e', 18))
		compareWithStrconv(t, strconv.FormatFloat(v, 'g', random.IntN(23)-1, 64))
		compareWithStrconv(t, strconv.FormatFloat(random.Float64()/100, 'f', random.IntN(25), 64))
		compareWithStrconv(t, fmt.Sprint(random.Uint64()>>random.IntN(14)))
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range strings.Fields(`0 -0 +.5 5. . - 1e 1e+ 1.0D+03 1e400 1e-400 4.9e-324 0x10 1_0 nan inf 1e00001 0e99999
		9007199254740993 0.99999999999999999 18446744073709551616 0.000000000000000000000012345678 1.2345678:9`) {
		f.Add(seed)
	}
	f.Fuzz(compareWithStrconv)
}
