package main

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// neon writes the AVX2 kernels again for arm64, so that each has one source. AVX2's
// register k becomes the NEON registers k and k + 16, and a general register keeps its number.
// This file has the control flow and the addresses, and neon_vectors.go the arithmetic.
type neon struct {
	strings.Builder
	// places has each constant's offset in the file's one table.
	places   map[string]int
	function *ir.Function
	current  *ir.Instruction
	err      error
}

// These general registers have no counterpart on amd64.
const scratch, tableBase = "R19", "R20"

func translate(program *ir.File) ([]byte, error) {
	n := &neon{places: map[string]int{}}
	n.WriteString(header + "//go:build !fallback\n\n#include \"textflag.h\"\n\n")
	size := 0
	for _, section := range program.Sections {
		if table, ok := section.(*ir.Global); ok {
			n.places[table.Symbol.Name] = size
			for _, d := range table.Data {
				fmt.Fprintf(n, "DATA constants<>+%d(SB)/%d, %s\n", size+d.Offset, d.Value.Bytes(), d.Value.Asm())
			}
			size += table.Size
		}
	}
	if size > 0 {
		fmt.Fprintf(n, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", size)
	}
	for _, n.function = range program.Functions() {
		if strings.HasSuffix(n.function.Name, bothSuffix) {
			n.body()
		}
	}
	return []byte(n.String()), n.err
}

func (n *neon) body() {
	f := n.function
	fmt.Fprintf(n, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", f.Name, f.ArgumentBytes())
	if slices.ContainsFunc(f.Instructions(), func(i *ir.Instruction) bool { return slices.ContainsFunc(i.Operands, isConstant) }) {
		n.line("MOVD $constants<>(SB), %s", tableBase)
	}
	for k := 0; k < len(f.Nodes); k++ {
		switch node := f.Nodes[k].(type) {
		case ir.Label:
			fmt.Fprintf(n, "%s:\n", node)
		case *ir.Instruction:
			n.current = node
			switch {
			case node.Opcode == "VPMADDWD":
				k++
				n.dotBytes(node, f.Nodes[k].(*ir.Instruction))
			case node.Opcode[0] == 'V':
				n.vector(node.Opcode, node.Operands)
			default:
				n.general(node.Opcode, node.Operands)
			}
		}
	}
}

func (n *neon) line(format string, arguments ...any) { fmt.Fprintf(n, "\t"+format+"\n", arguments...) }

func (n *neon) refuse(reason string) {
	n.err = errors.Join(n.err, fmt.Errorf("%s: %s %s", n.function.Name, n.current.Opcode, reason))
}

func isConstant(op operand.Op) bool {
	m, ok := op.(operand.Mem)
	return ok && m.Symbol.Static
}

func number(op operand.Op) int { return int(reg.ToPhysical(op.(reg.Register)).PhysicalIndex()) }

func immediate(op operand.Op) (value int) {
	_, _ = fmt.Sscanf(op.Asm(), "$%v", &value) // avo has printed it
	return value
}

// locate returns a base and a displacement, after any arithmetic that those need.
func (n *neon) locate(op operand.Op) (base string, displacement int) {
	m := op.(operand.Mem)
	if m.Symbol.Static {
		return tableBase, n.places[m.Symbol.Name] + m.Disp
	}
	if m.Index == nil {
		return n.source(m.Base), m.Disp
	}
	n.line("ADD %s<<%d, %s, %s", n.source(m.Index), bits.TrailingZeros8(m.Scale), n.source(m.Base), scratch)
	return scratch, m.Disp
}

func isArgument(op operand.Op) bool {
	m, ok := op.(operand.Mem)
	return ok && m.Base == reg.FramePointer
}

// place is a memory operand, some bytes further on.
func (n *neon) place(op operand.Op, further int) string {
	if isArgument(op) {
		return op.Asm()
	}
	base, displacement := n.locate(op)
	return fmt.Sprintf("%d(%s)", displacement+further, base)
}

// pointer is a register that holds an operand's address.
func (n *neon) pointer(op operand.Op) string {
	base, displacement := n.locate(op)
	if displacement == 0 {
		return base
	}
	n.line("ADD $%d, %s, %s", displacement, base, scratch)
	return scratch
}

// source is an operand as arm64's arithmetic takes it, which is never from memory.
func (n *neon) source(op operand.Op) string {
	switch op.(type) {
	case reg.Register:
		return fmt.Sprint("R", number(op))
	case operand.Mem:
		n.line("MOVD %s, %s", n.place(op, 0), scratch)
		return scratch
	}
	return fmt.Sprint("$", immediate(op))
}

func (n *neon) general(opcode string, ops []operand.Op) {
	// The kernels branch only on the flags of a sum or a difference.
	arithmetic := map[string]string{"ADDQ": "ADDS", "SUBQ": "SUBS", "ANDQ": "AND", "XORQ": "EOR", "SHLQ": "LSL"}
	branches := map[string]string{"JMP": "B", "JL": "BLT", "JGE": "BGE"}
	switch {
	case arithmetic[opcode] != "":
		n.line("%s %s, %s", arithmetic[opcode], n.source(ops[0]), n.source(ops[1]))
	case branches[opcode] != "":
		n.line("%s %s", branches[opcode], ops[0].Asm())
	case opcode == "MOVQ" && operand.IsMem(ops[0]):
		n.line("MOVD %s, %s", n.place(ops[0], 0), n.source(ops[1]))
	case opcode == "MOVQ":
		n.line("MOVD %s, %s", n.source(ops[0]), n.source(ops[1]))
	case opcode == "MOVL":
		n.line("MOVWU %s, %s", n.place(ops[0], 0), n.source(ops[1]))
	case opcode == "LEAQ":
		base, displacement := n.locate(ops[0])
		n.line("ADD $%d, %s, %s", displacement, base, n.source(ops[1]))
	case opcode == "CMPQ":
		n.line("CMP %s, %s", n.source(ops[1]), n.source(ops[0]))
	case opcode == "DECQ":
		n.line("SUBS $1, %s", n.source(ops[0]))
	case opcode == "PREFETCHT0":
		n.line("PRFM (%s), PLDL1KEEP", n.pointer(ops[0]))
	case opcode == "PAUSE":
		n.line("YIELD")
	case opcode == "RET":
		n.line("RET")
	default:
		n.refuse("has no translation")
	}
}
