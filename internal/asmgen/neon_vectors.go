package main

import (
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Go's assembler lacks most of NEON's arithmetic. These are the encodings, with 0 for every register.
var encodings = map[string]uint32{
	"fadd.2d": 0x4e60d400, "fsub.2d": 0x4ee0d400, "fmul.2d": 0x6e60dc00, "fdiv.2d": 0x6e60fc00, "fsqrt.2d": 0x6ee1f800,
	"fmax.2d": 0x4e60f400, "fmin.2d": 0x4ee0f400, "faddp.2d": 0x6e60d400,
	"fmla.2d": 0x4e60cc00, "fmls.2d": 0x4ee0cc00, "fmla.4s": 0x4e20cc00, "udot.4s": 0x6e809400,
	"fcmeq.2d": 0x4e60e400, "fcmge.2d": 0x6e60e400, "fcmgt.2d": 0x6ee0e400, "cmgt.4s": 0x4ea03400, "cmltz.2d": 0x4ee0a800,
	"and": 0x4e201c00, "orr": 0x4ea01c00, "eor": 0x6e201c00, "bsl": 0x6e601c00, "not": 0x6e205800,
	"add.4s": 0x4ea08400, "add.2d": 0x4ee08400, "sub.4s": 0x6ea08400, "umax.4s": 0x6ea06400,
	"zip1.2d": 0x4ec03800, "zip2.2d": 0x4ec07800, "tbl": 0x4e000000, "dup.2d": 0x4e080400,
	"fcvtl": 0x0e617800, "fcvtl2": 0x4e617800, "fcvtn": 0x0e616800, "fcvtn2": 0x4e616800,
	"scvtf.2d": 0x4e61d800, "fcvtns.2d": 0x4e61a800, "sqxtn": 0x0ea14800, "sqxtn2": 0x4ea14800,
	"sxtl.2d": 0x0f20a400, "sxtl2.2d": 0x4f20a400,
	"uxtl.8h": 0x2f08a400, "uxtl.4s": 0x2f10a400, "uxtl2.4s": 0x6f10a400, "uxtl.2d": 0x2f20a400, "uxtl2.2d": 0x6f20a400,
	"shl": 0x4f005400, "ushr": 0x6f000400, "sshr": 0x4f000400,
}

// alike are the instructions that do on each half what one of NEON's does. Its fmax and fmin
// keep a NaN in either operand, and the kernels expect one only where AVX2 keeps it too.
var alike = map[string]string{
	"VADDPD": "fadd.2d", "VSUBPD": "fsub.2d", "VMULPD": "fmul.2d", "VDIVPD": "fdiv.2d", "VMAXPD": "fmax.2d", "VMINPD": "fmin.2d",
	"VANDPD": "and", "VORPD": "orr", "VPOR": "orr", "VXORPD": "eor", "VHADDPD": "faddp.2d",
	"VPADDD": "add.4s", "VPADDQ": "add.2d", "VPSUBD": "sub.4s", "VPMAXUD": "umax.4s", "VPCMPGTD": "cmgt.4s",
	"VUNPCKLPD": "zip1.2d", "VUNPCKHPD": "zip2.2d", "VPSHUFB": "tbl",
}

var accumulating = map[string]string{"VFMADD231PD": "fmla.2d", "VFMADD231PS": "fmla.4s", "VFNMADD231PD": "fmls.2d"}

// upper is added to a register's number for its upper half.
const upper = 16

// emit takes the destination first. A shift's amount goes where a second source would.
func (n *neon) emit(name string, dst, first int, second ...int) {
	word := encodings[name] | uint32(first<<5|dst)
	if len(second) == 0 {
		n.line("WORD $0x%08x // %s %d, %d", word, name, dst, first)
	} else {
		n.line("WORD $0x%08x // %s %d, %d, %d", word|uint32(second[0]<<16), name, dst, first, second[0])
	}
}

func (n *neon) move(dst, src int) {
	if dst != src {
		n.emit("orr", dst, src, src)
	}
}

// spare returns a register, of which both halves hold nothing that is needed.
func (n *neon) spare() int {
	busy := map[int]bool{}
	for id := range n.current.LiveOut {
		if physical := n.function.Allocation.LookupDefault(id); physical.Kind() == reg.KindVector {
			busy[int(physical.Index())] = true
		}
	}
	for _, r := range n.current.Registers() {
		if r.Kind() == reg.KindVector {
			busy[number(r)] = true
		}
	}
	for k := range upper {
		if !busy[k] {
			return k
		}
	}
	return -1
}

// borrow returns a spare register, or else one that it saves and that the function which it returns restores.
func (n *neon) borrow() (register int, restore func()) {
	if k := n.spare(); k >= 0 {
		return k, func() {}
	}
	used := map[int]bool{}
	for _, r := range n.current.Registers() {
		used[number(r)] = used[number(r)] || r.Kind() == reg.KindVector
	}
	for used[register] {
		register++
	}
	const firstSaver = 21
	for k := range 4 {
		n.line("VMOV V%d.D[%d], R%d", register+k/2*upper, k%2, firstSaver+k)
	}
	return register, func() {
		for k := range 4 {
			n.line("VMOV R%d, V%d.D[%d]", firstSaver+k, register+k/2*upper, k%2)
		}
	}
}

// half returns the register that holds a half of an operand. From memory, that is the one given.
func (n *neon) half(op operand.Op, half, into int) int {
	if !operand.IsMem(op) {
		return number(op) + half
	}
	n.line("FMOVQ %s, F%d", n.place(op, half), into)
	return into
}

// halves lists those of an operand as offsets of registers, which are also those in bytes. An
// instruction on a lower half leaves the upper one as it is, where AVX2 would clear it.
func halves(op operand.Op) []int {
	if operand.IsXMM(op) {
		return []int{0}
	}
	return []int{0, upper}
}

// vector takes the operands in Go's order, which is the reverse of Intel's and Arm's.
func (n *neon) vector(opcode string, ops []operand.Op) {
	if opcode == "VZEROUPPER" {
		return
	}
	last := ops[len(ops)-1]
	if operand.IsMem(last) {
		store := map[string]string{"VMOVD": "FMOVS", "VMOVSD": "FMOVD", "VMOVUPD": "FMOVQ", "VMOVUPS": "FMOVQ", "VMOVDQU": "FMOVQ"}[opcode]
		for _, h := range halves(ops[0]) {
			n.line("%s F%d, %s", store, number(ops[0])+h, n.place(last, h))
		}
		return
	}
	if dst := number(last); !n.acrossHalves(opcode, ops, dst) {
		spare, restore := -1, func() {}
		if n.needsSpare(opcode, ops) {
			spare, restore = n.borrow()
		}
		for _, h := range halves(last) {
			n.withinHalf(opcode, ops, h, dst+h, spare)
		}
		restore()
	}
}

func (n *neon) needsSpare(opcode string, ops []operand.Op) bool {
	if opcode == "VFMADD213PD" || opcode == "VBLENDVPD" {
		return true
	}
	return len(ops) > 2 && operand.IsMem(ops[len(ops)-3])
}

func (n *neon) withinHalf(opcode string, ops []operand.Op, h, dst, spare int) {
	in := func(k int) int { return n.half(ops[k], h, spare) }
	switch {
	case alike[opcode] != "":
		n.emit(alike[opcode], dst, in(1), in(0))
	case accumulating[opcode] != "":
		n.emit(accumulating[opcode], dst, in(1), in(0))
	case opcode == "VMOVUPD" || opcode == "VMOVDQU":
		n.move(dst, n.half(ops[0], h, dst))
	case opcode == "VSQRTPD":
		n.emit("fsqrt.2d", dst, n.half(ops[0], h, dst))
	case opcode == "VFMADD213PD":
		n.move(spare, in(0))
		n.emit("fmla.2d", spare, in(1), dst)
		n.move(dst, spare)
	case opcode == "VBLENDVPD":
		n.emit("cmltz.2d", spare+upper, in(0))
		n.emit("bsl", spare+upper, in(1), in(2))
		n.move(dst, spare+upper)
	case opcode == "VBLENDPD" && immediate(ops[0]) == 0b1100:
		n.move(dst, in(2-h/upper))
	case opcode == "VCMPPD":
		predicate := immediate(ops[0])
		n.emit(map[int]string{equal: "fcmeq.2d", unequal: "fcmeq.2d", less: "fcmgt.2d", noMore: "fcmge.2d"}[predicate], dst, in(1), in(2))
		if predicate == unequal {
			n.emit("not", dst, dst)
		}
	case opcode == "VPSLLD":
		n.emit("shl", dst, in(1), 32+immediate(ops[0]))
	case opcode == "VPSLLQ":
		n.emit("shl", dst, in(1), 64+immediate(ops[0]))
	case opcode == "VPSRAD":
		n.emit("sshr", dst, in(1), 64-immediate(ops[0]))
	case opcode == "VPSRLQ":
		n.emit("ushr", dst, in(1), 128-immediate(ops[0]))
	default:
		n.refuse("has no translation")
	}
}

// acrossHalves reports whether the instruction is one of those.
func (n *neon) acrossHalves(opcode string, ops []operand.Op, dst int) bool {
	widen := func(low, high string, src int) {
		n.emit(high, dst+upper, src)
		n.emit(low, dst, src)
	}
	switch opcode {
	case "VBROADCASTSD", "VBROADCASTSS":
		if isArgument(ops[0]) {
			n.line("FMOVD %s, F%d", n.place(ops[0], 0), dst)
			widen("dup.2d", "dup.2d", dst)
			break
		}
		from, lanes := n.pointer(ops[0]), map[string]string{"VBROADCASTSD": "D2", "VBROADCASTSS": "S4"}[opcode]
		n.line("VLD1R (%s), [V%d.%s]", from, dst, lanes)
		n.line("VLD1R (%s), [V%d.%s]", from, dst+upper, lanes)
	case "VCVTPS2PD":
		widen("fcvtl", "fcvtl2", n.half(ops[0], 0, dst))
	case "VCVTDQ2PD":
		widen("sxtl.2d", "sxtl2.2d", number(ops[0]))
		n.emit("scvtf.2d", dst, dst)
		n.emit("scvtf.2d", dst+upper, dst+upper)
	case "VCVTPD2PSY":
		n.emit("fcvtn", dst, number(ops[0]))
		n.emit("fcvtn2", dst, number(ops[0])+upper)
	case "VCVTPD2DQY":
		n.emit("fcvtns.2d", dst, number(ops[0]))
		n.emit("fcvtns.2d", dst+upper, number(ops[0])+upper)
		n.emit("sqxtn", dst, dst)
		n.emit("sqxtn2", dst, dst+upper)
	case "VPMOVZXBD":
		n.line("FMOVD %s, F%d", n.place(ops[0], 0), dst)
		n.emit("uxtl.8h", dst, dst)
		widen("uxtl.4s", "uxtl2.4s", dst)
	case "VPMOVZXBQ":
		n.line("FMOVS %s, F%d", n.place(ops[0], 0), dst)
		n.emit("uxtl.8h", dst, dst)
		n.emit("uxtl.4s", dst, dst)
		widen("uxtl.2d", "uxtl2.2d", dst)
	case "VEXTRACTF128":
		n.move(dst, number(ops[1])+upper*immediate(ops[0]))
	case "VINSERTF128":
		n.expect(ops[0], 1)
		n.move(dst, number(ops[2]))
		n.move(dst+upper, n.half(ops[1], 0, dst+upper))
	case "VPERM2F128":
		n.expect(ops[0], 0x21)
		spare, restore := n.borrow()
		n.move(spare, number(ops[1]))
		n.move(dst, number(ops[2])+upper)
		n.move(dst+upper, spare)
		restore()
	default:
		return false
	}
	return true
}

func (n *neon) expect(op operand.Op, value int) {
	if immediate(op) != value {
		n.refuse("has no translation with " + op.Asm())
	}
}

// dotBytes takes the two instructions that multiply pairs of 16 bits and add them to a sum. The pairs
// hold only bytes, so one product of bytes does the same.
func (n *neon) dotBytes(multiply, add *ir.Instruction) {
	product := number(multiply.Operands[2])
	if add.Opcode != "VPADDD" || number(add.Operands[0]) != product || number(add.Operands[1]) != number(add.Operands[2]) {
		n.refuse("must be followed by its sum")
	}
	spare, restore := product, func() {}
	if product == number(multiply.Operands[1]) && operand.IsMem(multiply.Operands[0]) {
		spare, restore = n.borrow()
	}
	for _, h := range halves(multiply.Operands[2]) {
		n.emit("udot.4s", number(add.Operands[2])+h, number(multiply.Operands[1])+h, n.half(multiply.Operands[0], h, spare+h))
	}
	restore()
}
