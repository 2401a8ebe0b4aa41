package ptx

import (
	"fmt"
	"slices"
	"strings"
)

// instruction is an opcode taken apart: "mul.wide.s32" has the name "mul", the
// modifier "wide" and the type "s32".
type instruction struct {
	name      string
	modifiers []string
	types     []dataType
	operands  []string
}

func decode(opcode, operands string) instruction {
	parts := strings.Split(opcode, ".")
	in := instruction{name: parts[0], operands: splitList(operands)}
	for _, part := range parts[1:] {
		if among(part, stored+" pred") {
			in.types = append(in.types, dataType(part))
		} else {
			in.modifiers = append(in.modifiers, part)
		}
	}
	return in
}

// operation is the opcode without its types.
func (in instruction) operation() string {
	return strings.Join(append([]string{in.name}, in.modifiers...), ".")
}

// is reports whether the instruction has one type, of the given ones, and so many operands.
func (in instruction) is(types string, operands int) bool {
	return len(in.types) == 1 && among(in.types[0], types) && len(in.operands) == operands
}

// take removes the first modifier that is among the choices, and returns it.
func (in *instruction) take(choices string) string {
	k := slices.IndexFunc(in.modifiers, func(m string) bool { return among(m, choices) })
	if k < 0 {
		return ""
	}
	taken := in.modifiers[k]
	in.modifiers = slices.Delete(in.modifiers, k, k+1)
	return taken
}

func (f *function) unknown() string { return f.failf("unknown instruction") }

func (f *function) instruction(in instruction) string {
	switch in.name {
	case "ld", "st":
		return f.transfer(in)
	case "atom", "red":
		return f.atomic(in)
	case "bar", "barrier", "shfl", "vote", "match":
		return f.collective(in)
	case "cvt":
		return f.convert(in)
	case "mov":
		if slices.ContainsFunc(in.operands, func(o string) bool { return o[0] == '{' }) {
			return f.repack(in)
		}
	}
	switch operation := in.operation(); {
	case among(operation, "bra bra.uni") && len(in.operands) == 1:
		return fmt.Sprintf("goto %s;", f.label(in.operands[0]))
	case among(operation, "ret exit"):
		return "return;"
	case operation == "trap":
		return "trap();"
	case among(operation, "membar.gl membar.sys fence.sc.gpu fence.acq_rel.gpu"):
		return "fence();"
	case operation == "membar.cta": // a block's threads run one at a time
		return ""
	}
	return f.compute(in)
}

// formula is an instruction that makes one value of its operands $1, $2 and so on.
type formula struct {
	types string
	// A letter for the result and each operand: t is the instruction's type, w
	// is twice as wide, u is u32 and p is a predicate.
	signature string
	value     string
}

const logical = bitTypes + " pred"

var formulas = map[string]formula{
	"mov":  {held + " pred", "tt", "$1"},
	"selp": {held, "tttp", "$3 ? $1 : $2"},

	// Global and shared addresses do not overlap, so each is its own generic address.
	"cvta.global":    {"u64", "tt", "$1"},
	"cvta.to.global": {"u64", "tt", "$1"},
	"cvta.shared":    {"u64", "tt", "$1"},
	"cvta.to.shared": {"u64", "tt", "$1"},

	// A float operation with no rounding mode may be fused by the assembler, so it has no one value.
	"add":      {integers, "ttt", "$1 + $2"},
	"sub":      {integers, "ttt", "$1 - $2"},
	"mul.lo":   {integers, "ttt", "$1 * $2"},
	"mul.hi":   {integers, "ttt", "highProduct($1, $2)"},
	"mul.wide": {"s16 u16 s32 u32", "wtt", "widen($1) * $2"},
	"mad.lo":   {integers, "tttt", "$1 * $2 + $3"},
	"mad.hi":   {integers, "tttt", "highProduct($1, $2) + $3"},
	"mad.wide": {"s16 u16 s32 u32", "wttw", "widen($1) * $2 + $3"},
	"div":      {integers, "ttt", "quotient($1, $2)"},
	"rem":      {integers, "ttt", "$1 - quotient($1, $2) * $2"},
	"neg":      {signed + " " + floats, "tt", "-$1"},
	"abs":      {signed + " " + floats, "tt", "magnitude($1)"},
	"min":      {numbers, "ttt", "least($1, $2)"},
	"max":      {numbers, "ttt", "greatest($1, $2)"},

	"and":            {logical, "ttt", "$1 & $2"},
	"or":             {logical, "ttt", "$1 | $2"},
	"xor":            {logical, "ttt", "$1 ^ $2"},
	"not":            {logical, "tt", "invert($1)"},
	"shl":            {bitTypes, "ttu", "shiftLeft($1, $2)"},
	"shr":            {bitTypes + " " + integers, "ttu", "shiftRight($1, $2)"},
	"shf.l.wrap":     {"b32", "tttu", "((u64)$2 << 32 | $1) << $3 % 32 >> 32"},
	"shf.r.wrap":     {"b32", "tttu", "((u64)$2 << 32 | $1) >> $3 % 32"},
	"popc":           {"b32 b64", "ut", "__builtin_popcountll($1)"},
	"clz":            {"b32 b64", "ut", "leadingZeros($1)"},
	"brev":           {"b32 b64", "tt", "reverseBits($1)"},
	"bfind":          {"u32 u64", "ut", "8 * sizeof($1) - 1 - leadingZeros($1)"},
	"bfind.shiftamt": {"u32 u64", "ut", "$1 ? leadingZeros($1) : ~0u"},
	"bfe":            {words, "ttuu", "extractField($1, $2, $3)"},
	"bfi":            {"b32 b64", "tttuu", "insertField($1, $2, $3, $4)"},
	"prmt":           {"b32", "tttt", "permuteBytes($1, $2, $3)"},

	"add.rn":         {floats, "ttt", "$1 + $2"},
	"sub.rn":         {floats, "ttt", "$1 - $2"},
	"mul.rn":         {floats, "ttt", "$1 * $2"},
	"div.rn":         {floats, "ttt", "$1 / $2"},
	"rcp.rn":         {floats, "tt", "1 / $1"},
	"sqrt.rn":        {floats, "tt", "squareRoot($1)"},
	"fma.rn":         {floats, "tttt", "fusedMultiplyAdd($1, $2, $3)"},
	"copysign":       {floats, "ttt", "__builtin_copysign($2, $1)"},
	"rcp.approx.ftz": {"f64", "tt", "roughReciprocal($1)"},

	"setp.eq":  {held, "ptt", "$1 == $2"},
	"setp.ne":  {held, "ptt", "$1 < $2 || $1 > $2"},
	"setp.lt":  {numbers, "ptt", "$1 < $2"},
	"setp.le":  {numbers, "ptt", "$1 <= $2"},
	"setp.gt":  {numbers, "ptt", "$1 > $2"},
	"setp.ge":  {numbers, "ptt", "$1 >= $2"},
	"setp.equ": {floats, "ptt", "!($1 < $2 || $1 > $2)"},
	"setp.neu": {floats, "ptt", "$1 != $2"},
	"setp.ltu": {floats, "ptt", "!($1 >= $2)"},
	"setp.leu": {floats, "ptt", "!($1 > $2)"},
	"setp.gtu": {floats, "ptt", "!($1 <= $2)"},
	"setp.geu": {floats, "ptt", "!($1 < $2)"},
	"setp.nan": {floats, "ptt", "__builtin_isunordered($1, $2)"},
	"setp.num": {floats, "ptt", "!__builtin_isunordered($1, $2)"},
}

func (f *function) compute(in instruction) string {
	rule := formulas[in.operation()]
	if !in.is(rule.types, len(rule.signature)) {
		return f.unknown()
	}
	return f.apply(rule, in.types[0], in.operands)
}

func (f *function) apply(rule formula, own dataType, operands []string) string {
	types := map[byte]dataType{'t': own, 'w': own.withBits(2 * own.bits()), 'u': "u32", 'p': "pred"}
	value := rule.value
	for k := 1; k < len(operands); k++ {
		value = strings.ReplaceAll(value, fmt.Sprint("$", k), "("+f.read(operands[k], types[rule.signature[k]])+")")
	}
	return f.write(operands[0], types[rule.signature[0]], value)
}

// repack is a mov that joins registers, or takes one apart.
func (f *function) repack(in instruction) string {
	if !in.is(bitTypes, 2) || in.modifiers != nil {
		return f.unknown()
	}
	whole, splitting := in.types[0], in.operands[0][0] == '{'
	parts := elements(in.operands[1])
	if splitting {
		parts = elements(in.operands[0])
	}
	if len(parts) != 2 && len(parts) != 4 {
		return f.unknown()
	}
	part := whole.withBits(whole.bits() / len(parts))
	var code []string
	for k, name := range parts {
		if splitting {
			code = append(code, f.write(name, part, fmt.Sprintf("%s >> %d", f.read(in.operands[1], whole), k*part.bits())))
		} else {
			code = append(code, fmt.Sprintf("(%s)%s << %d", whole, f.read(name, part), k*part.bits()))
		}
	}
	if splitting {
		return strings.Join(code, " ")
	}
	return f.write(in.operands[0], whole, strings.Join(code, " | "))
}

var roundings = map[string]string{"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}

func (f *function) convert(in instruction) string {
	mode := in.take("rn rni rzi rmi rpi")
	if len(in.types) != 2 || len(in.operands) != 2 || len(in.modifiers) > 0 {
		return f.unknown()
	}
	to, from := in.types[0], in.types[1]
	value := f.read(in.operands[1], from)
	if rounding := roundings[mode]; rounding != "" {
		value = fmt.Sprintf("__builtin_%s(%s)", rounding, value)
	}
	if from.isFloat() && !to.isFloat() {
		value = fmt.Sprintf("saturate<%s, %s>(%s)", to, from, value)
	}
	return f.write(in.operands[0], to, value)
}
