package ptx

import (
	"fmt"
	"slices"
	"strings"
)

// polls are the collectives with a result. STOP is the instruction's own number,
// by which the driver sees that all threads have reached the same one.
var polls = map[string]formula{
	"vote.sync.ballot": {"b32", "tpu", "lanesWith(1, $1, $2, STOP)"},
	"vote.sync.any":    {"pred", "tpu", "lanesWith(1, $1, $2, STOP) != 0"},
	"vote.sync.all":    {"pred", "tpu", "lanesWith(0, $1, $2, STOP) == 0"},
	"match.any.sync":   {"b32 b64", "utu", "lanesWith($1, $1, $2, STOP)"},
	"bar.red.popc":     {"u32", "tup", "barrier($2, STOP)"},
	"bar.red.or":       {"pred", "tup", "barrier($2, STOP) != 0"},
	"bar.red.and":      {"pred", "tup", "barrier(!$2, STOP) == 0"},
}

var shuffles = map[string]string{
	"shfl.sync.up": "UP", "shfl.sync.down": "DOWN", "shfl.sync.bfly": "BUTTERFLY", "shfl.sync.idx": "INDEX",
}

// collective is an instruction at which a warp's or a block's threads meet.
func (f *function) collective(in instruction) string {
	f.stops++
	operation, args := in.operation(), in.operands
	switch poll := polls[operation]; {
	case among(operation, "bar.sync barrier.sync") && len(args) == 1:
		return fmt.Sprintf("barrier(false, %d);", f.stops)
	case operation == "bar.warp.sync" && len(args) == 1:
		return fmt.Sprintf("exchange(0, %s, %d);", f.read(args[0], "u32"), f.stops)
	case in.is(poll.types, len(poll.signature)):
		poll.value = strings.ReplaceAll(poll.value, "STOP", fmt.Sprint(f.stops))
		return f.apply(poll, in.types[0], args)
	case isShuffle(in):
		return f.shuffle(in)
	}
	return f.unknown()
}

func isShuffle(in instruction) bool { return shuffles[in.operation()] != "" && in.is("b32", 5) }

// shuffle takes one or two that differ only in their values and results.
func (f *function) shuffle(halves ...instruction) string {
	var word []string
	var results string
	for k, in := range halves {
		result, inRange, asked := strings.Cut(in.operands[0], "|")
		word = append(word, fmt.Sprintf("(u64)%s << %d", f.read(in.operands[1], "b32"), 32*k))
		results += f.write(result, "b32", fmt.Sprintf("(u32)(got.word >> %d)", 32*k))
		if asked {
			results += f.write(inRange, "pred", "got.inRange")
		}
	}
	args := halves[0].operands
	return fmt.Sprintf("Shuffled got = shuffle(%s, %s, %s, %s, %s, %d); %s", shuffles[halves[0].operation()], strings.Join(word, " | "),
		f.read(args[2], "u32"), f.read(args[3], "u32"), f.read(args[4], "u32"), f.stops, results)
}

// shuffleBoth translates two statements if they shuffle the halves of one number. The lanes
// then meet once for both, and their meetings take most of a simulation's time.
func (f *function) shuffleBoth(texts ...string) bool {
	var halves []instruction
	for _, text := range texts {
		if !strings.HasPrefix(text, "shfl.") {
			return false
		}
		parts := instructionText.FindStringSubmatch(text)
		halves = append(halves, decode(parts[2], parts[3]))
	}
	first, second := halves[0], halves[1]
	if !isShuffle(first) || !isShuffle(second) || first.operation() != second.operation() || !slices.Equal(first.operands[2:], second.operands[2:]) {
		return false
	}
	if result, _, _ := strings.Cut(first.operands[0], "|"); slices.Contains(second.operands[1:], result) {
		return false
	}
	f.stops++
	f.uncounted += len(halves)
	fmt.Fprintf(&f.code, "    { %s }\n", f.shuffle(halves...))
	return true
}
