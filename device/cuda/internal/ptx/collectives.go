package ptx

import (
	"fmt"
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
	case shuffles[operation] != "" && in.is("b32", 5):
		result, inRange, asked := strings.Cut(args[0], "|")
		code := fmt.Sprintf("Shuffled got = shuffle(%s, %s, %s, %s, %s, %d); %s", shuffles[operation], f.read(args[1], "b32"),
			f.read(args[2], "u32"), f.read(args[3], "u32"), f.read(args[4], "u32"), f.stops, f.write(result, "b32", "got.value"))
		if asked {
			code += f.write(inRange, "pred", "got.inRange")
		}
		return code
	}
	return f.unknown()
}
