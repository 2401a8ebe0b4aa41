package ptx

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// dataType is a PTX type such as "s32". machine.h gives C++ the same names.
type dataType string

// Sets of types.
const (
	signed   = "s16 s32 s64"
	integers = signed + " u16 u32 u64"
	words    = "s32 s64 u32 u64"
	bitTypes = "b16 b32 b64"
	floats   = "f32 f64"
	numbers  = integers + " " + floats
	held     = numbers + " " + bitTypes // by a register
	stored   = held + " s8 u8 b8"
)

func among[T ~string](item T, set string) bool {
	return slices.Contains(strings.Fields(set), string(item))
}

func (t dataType) isFloat() bool { return t[0] == 'f' }

func (t dataType) bits() int {
	bits, _ := strconv.Atoi(string(t[1:]))
	return bits
}

func (t dataType) withBits(bits int) dataType { return t[:1] + dataType(strconv.Itoa(bits)) }

// reinterpret gives a value another type as a register does: an integer is cut
// or extended, and a float keeps its bits.
func reinterpret(value string, from, to dataType) string {
	switch {
	case from == to:
		return value
	case to.isFloat():
		return fmt.Sprintf("BITS(%s, (u%d)%s)", to, to.bits(), reinterpret(value, from, "u64"))
	case from.isFloat():
		return fmt.Sprintf("(%s)BITS(u%d, %s)", to, from.bits(), value)
	}
	return fmt.Sprintf("(%s)%s", to, value)
}

var specialRegisters = map[string]string{
	"%tid.x": "machine.thread", "%ntid.x": "machine.threads", "%ctaid.x": "machine.block", "%nctaid.x": "machine.blocks",
	"%laneid": "(machine.thread % 32)", "%lanemask_lt": "((1u << machine.thread % 32) - 1)", "WARP_SZ": "32",
}

var (
	floatLiteral   = regexp.MustCompile(`^0(?:d[0-9A-Fa-f]{16}|f[0-9A-Fa-f]{8})$`)
	integerLiteral = regexp.MustCompile(`^-?(?:\d+|0x[0-9A-Fa-f]+)U?$`)
)

// read returns an operand's value as the given type.
func (f *function) read(operand string, as dataType) string {
	if r := f.register(operand); r != nil {
		return reinterpret(r.variable, r.kind, as)
	}
	if special, found := specialRegisters[operand]; found {
		return reinterpret(special, "u32", as)
	}
	if _, found := f.shared[operand]; found {
		if !slices.Contains(f.sharedUsed, operand) {
			f.sharedUsed = append(f.sharedUsed, operand)
		}
		return fmt.Sprintf("(%s)sharedAddress(%d)", as, slices.Index(f.sharedUsed, operand))
	}
	switch {
	case as == "pred" && strings.HasPrefix(operand, "!"):
		return "!" + f.read(operand[1:], as)
	case floatLiteral.MatchString(operand):
		return reinterpret("0x"+operand[2:]+"ULL", "u64", as)
	case integerLiteral.MatchString(operand) && !as.isFloat():
		return fmt.Sprintf("(%s)(%sULL)", as, strings.TrimSuffix(operand, "U"))
	}
	return f.failf("unknown operand %q", operand)
}

// write returns the statement that puts a value of the given type in a register.
func (f *function) write(operand string, kind dataType, value string) string {
	if operand == "_" {
		return fmt.Sprintf("(void)(%s);", value)
	}
	r := f.register(operand)
	if r == nil {
		return f.failf("unknown register %q", operand)
	}
	return fmt.Sprintf("%s = %s;", r.variable, reinterpret(fmt.Sprintf("(%s)(%s)", kind, value), kind, r.kind))
}

var addressText = regexp.MustCompile(`^\[([^+\]]+)(?:\+(-?\d+))?\]$`)

// address returns the parts of [base+offset].
func (f *function) address(operand string) (base string, offset int) {
	parts := addressText.FindStringSubmatch(operand)
	if parts == nil {
		return f.failf("%q is not an address", operand), 0
	}
	offset, _ = strconv.Atoi(parts[2])
	return parts[1], offset
}

// elements returns the registers of {a, b}, or a lone operand.
func elements(operand string) []string { return splitList(strings.Trim(operand, "{}")) }
