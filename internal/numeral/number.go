// Package numeral reads numbers from text, quickly and correctly rounded.
package numeral

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
)

const (
	exactDigits = 19  // decimal digits that always fit 64 bits
	widestPower = 100 // powers of ten beyond this are left to strconv
)

// A power is a power of ten rounded down to top · 2^(exponent−64).
type power struct {
	top      uint64
	exponent int
}

var powers = func() (table [2*widestPower + 1]power) {
	one, ten := big.NewFloat(1), big.NewFloat(10)
	exact := new(big.Float).SetPrec(4 * widestPower).SetInt64(1)
	for e := range widestPower + 1 {
		for _, sign := range []int{1, -1} {
			p := new(big.Float).SetPrec(64).SetMode(big.ToZero)
			if sign > 0 {
				p.Set(exact)
			} else {
				p.Quo(one, exact)
			}
			exponent := p.MantExp(nil)
			top, _ := p.SetMantExp(p, 64-exponent).Uint64()
			table[widestPower+sign*e] = power{top, exponent}
		}
		exact.Mul(exact, ten)
	}
	return table
}()

// Digits reads the decimal digits at text[at:] and returns the position after
// them. The number is meaningless if there are more than 19.
func Digits(text []byte, at int) (n uint64, end int) { return moreDigits(0, text, at) }

var wholePowers = [16]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// moreDigits appends digits to n, up to eight at a time, so that no branch
// depends on how many a short number has.
func moreDigits(n uint64, text []byte, at int) (uint64, int) {
	const each = 0x0101010101010101
	for at+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[at:at+8]) ^ '0'*each
		others := (word | (word + (0x80-10)*each)) & (0x80 * each)
		count := bits.TrailingZeros64(others) >> 3
		if count == 0 {
			return n, at
		}
		word <<= (64 - 8*count) & 63
		pairs := word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
		fours := pairs * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
		n, at = n*wholePowers[count&15]+fours*(10000<<32+1)>>32, at+count
		if count < 8 {
			return n, at
		}
	}
	return fewDigits(n, text, at)
}

// fewDigits is the faster way where one or two digits are expected.
func fewDigits(n uint64, text []byte, at int) (uint64, int) {
	for ; at < len(text) && text[at]-'0' <= 9; at++ {
		n = n*10 + uint64(text[at]-'0')
	}
	return n, at
}

// Float reads the finite decimal number at text[at:], correctly rounded, and
// returns the position after it. Where there is none it returns end == at.
func Float(text []byte, at int) (v float64, end int) {
	if at >= len(text) {
		return 0, at
	}
	// Signs are random in real data, so they are taken without a branch.
	var negative, positive uint64
	if text[at] == '-' {
		negative = 1
	}
	if text[at] == '+' {
		positive = 1
	}
	first := at + int(negative|positive)
	mantissa, end := fewDigits(0, text, first)
	digits, exponent := end-first, 0
	if end < len(text) && text[end] == '.' {
		fraction := end + 1
		mantissa, end = moreDigits(mantissa, text, fraction)
		digits, exponent = digits+end-fraction, fraction-end
	}
	if digits == 0 {
		return 0, at
	}
	if end < len(text) && (text[end]|0x20)-'d' <= 1 { // e, E and Fortran's d, D
		var written int
		written, end = readExponent(text, end)
		exponent += written
	}
	ok := digits <= exactDigits || digits-leadingZeros(text[first:end]) <= exactDigits
	if ok {
		v, ok = scale(mantissa, exponent)
	}
	if !ok {
		if v, ok = slowFloat(text[first:end]); !ok {
			return 0, at
		}
	}
	return math.Float64frombits(math.Float64bits(v) | negative<<63), end
}

// readExponent reads the exponent whose letter is text[at], if it has digits.
func readExponent(text []byte, at int) (exponent, end int) {
	first, sign := at+1, 1
	if first < len(text) && (text[first] == '-' || text[first] == '+') {
		sign = ',' - int(text[first]) // the comma lies between the two signs
		first++
	}
	n, end := fewDigits(0, text, first)
	switch {
	case end == first:
		return 0, at
	case end-first > 4:
		return math.MaxInt32, end // sends the number to strconv
	}
	return sign * int(n), end
}

func leadingZeros(number []byte) (zeros int) {
	for _, c := range number {
		if c == '0' {
			zeros++
		} else if c != '.' {
			break
		}
	}
	return zeros
}

// scale returns mantissa · 10^exponent where it can round that correctly.
func scale(mantissa uint64, exponent int) (float64, bool) {
	switch {
	case exponent == 0 && mantissa < 1<<53:
		return float64(int64(mantissa)), true
	case exponent < 0 && exponent >= -8 && mantissa < 1<<53:
		return float64(int64(mantissa)) / float64(int64(wholePowers[-exponent&15])), true // one rounding of exact operands
	case mantissa == 0:
		return 0, true
	case exponent < -widestPower || exponent > widestPower:
		return 0, false
	}
	// Eisel and Lemire's first step: the exact product lies in [top, top+2), so
	// it rounds as top does unless a tie lies in that range.
	p, shift := powers[exponent+widestPower], bits.LeadingZeros64(mantissa)
	top, _ := bits.Mul64(mantissa<<(shift&63), p.top)
	dropped := 10 + top>>63
	half := 512 + top>>63*512
	if top&(2*half-1)-(half-1) <= 1 {
		return 0, false
	}
	rounded := (top>>((dropped-1)&63) + 1) >> 1
	// Adding lets the leading bit, and any carry of rounding, raise the exponent.
	biased := p.exponent - shift + int(dropped) + 52 + 1022
	return math.Float64frombits(uint64(biased)<<52 + rounded), true
}

func slowFloat(number []byte) (float64, bool) {
	if letter := bytes.IndexAny(number, "dD"); letter >= 0 {
		number = bytes.Clone(number)
		number[letter] = 'e'
	}
	v, err := strconv.ParseFloat(string(number), 64)
	return v, err == nil
}

// Number converts a whole field. It refuses NaN, and infinity unless allowed,
// with an error that gives the cause.
func Number(field []byte, allowInf bool) (float64, error) {
	v, end := Float(field, 0)
	if end > 0 && end == len(field) {
		return v, nil
	}
	word := strings.ToLower(string(field))
	bare := strings.TrimLeft(word, "+-")
	infinite := (bare == "inf" || bare == "infinity") && len(word)-len(bare) <= 1
	switch {
	case infinite && allowInf && word[0] == '-':
		return math.Inf(-1), nil
	case infinite && allowInf:
		return math.Inf(1), nil
	case infinite:
		return 0, fmt.Errorf("%s is infinite: values must be finite", Quote(field))
	case bare == "nan":
		return 0, fmt.Errorf("%s is NaN: values must be finite numbers", Quote(field))
	case isComplex(word):
		return 0, fmt.Errorf("%s is complex: only real values are supported", Quote(field))
	}
	if v, _ := strconv.ParseFloat(strings.Replace(word, "d", "e", 1), 64); math.IsInf(v, 0) {
		return 0, fmt.Errorf("%s overflows to infinity: values must be finite", Quote(field))
	}
	return 0, fmt.Errorf("%s is not a number", Quote(field))
}

func isComplex(word string) bool {
	word = strings.Replace(word, "j", "i", 1)
	_, err := strconv.ParseComplex(word, 128)
	return err == nil && strings.HasSuffix(strings.TrimSuffix(word, ")"), "i")
}

// Whole converts a field that holds a whole number, which may be written as
// 7, +7 or 7.0e0. Numbers beyond ±2^62 are clamped to that.
func Whole(field []byte) (int64, bool) {
	v, end := Float(field, 0)
	return int64(max(-1<<62, min(v, 1<<62))), end > 0 && end == len(field) && v == math.Trunc(v)
}

// Quote shows a piece of a file in a message, short and with no control codes.
func Quote(field []byte) string {
	const longest = 40
	if len(field) > longest {
		return strconv.Quote(string(field[:longest])) + "…"
	}
	return strconv.Quote(string(field))
}
