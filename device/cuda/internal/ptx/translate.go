package ptx

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Kernel is an entry as a file of C++, which defines the sim::Kernel named
// "kernel_" and the entry's name. It does not depend on the module's other
// entries, so its object file can be cached.
type Kernel struct{ Name, Source string }

// Translate returns a module's kernels. An error names the line at fault.
func Translate(module string) ([]Kernel, error) {
	entries, err := parse(module)
	if err != nil {
		return nil, err
	}
	kernels := make([]Kernel, len(entries))
	for k, e := range entries {
		f := &function{entry: e}
		for rest := e.body; len(rest) > 0; {
			taken := 2
			if len(rest) < 2 || !f.shuffleBoth(rest[0].text, rest[1].text) {
				f.translate(rest[0].text)
				taken = 1
			}
			if f.err != nil {
				return nil, rest[0].blame(f.err)
			}
			rest = rest[taken:]
		}
		kernels[k] = Kernel{e.name, f.source()}
	}
	return kernels, nil
}

// function is the translation of an entry so far. It keeps its first failure.
type function struct {
	*entry
	scopes     []map[string]*register
	variables  []*register // those in use
	labels     []string
	sharedUsed []string
	stops      int // barriers and shuffles
	sites      int // at which the driver counts
	uncounted  int // instructions since the last of those
	code       strings.Builder
	err        error
}

type register struct {
	kind     dataType
	variable string // empty until it is used
}

// failf returns no code, for the caller to pass on.
func (f *function) failf(format string, args ...any) string {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
	return ""
}

func (f *function) register(name string) *register {
	for _, scope := range slices.Backward(f.scopes) {
		if r := scope[name]; r != nil {
			if r.variable == "" {
				r.variable = fmt.Sprint("r", len(f.variables))
				f.variables = append(f.variables, r)
			}
			return r
		}
	}
	return nil
}

// label renames a label, since NVRTC numbers them by the entry's place in the module.
func (f *function) label(name string) string {
	if !slices.Contains(f.labels, name) {
		f.labels = append(f.labels, name)
	}
	return fmt.Sprint("label", slices.Index(f.labels, name))
}

var (
	registersText   = regexp.MustCompile(`(?s)^\.reg\s+\.(\w+)\s+(.+)$`)
	registerRange   = regexp.MustCompile(`^(.+)<(\d+)>$`)
	instructionText = regexp.MustCompile(`(?s)^(?:@(\S+)\s+)?([a-z][\w.]*)\s*(.*)$`)
)

func (f *function) translate(text string) {
	if parts := registersText.FindStringSubmatch(text); parts != nil {
		f.declare(dataType(parts[1]), splitList(parts[2]))
		return
	}
	switch parts := instructionText.FindStringSubmatch(text); {
	case text == "{":
		f.scopes = append(f.scopes, map[string]*register{})
	case text == "}":
		f.scopes = f.scopes[:len(f.scopes)-1]
	case strings.HasSuffix(text, ":"):
		f.countRun()
		fmt.Fprintf(&f.code, "%s:;\n", f.label(strings.TrimSuffix(text, ":")))
	case strings.HasPrefix(text, ".pragma"):
	case parts == nil:
		f.failf("unknown directive")
	default:
		f.statement(parts[1], decode(parts[2], parts[3]))
	}
}

func (f *function) statement(guard string, in instruction) {
	if !slices.Contains(in.modifiers, "param") && in.name != "cvta" { // on a card these are mere operands
		f.uncounted++
	}
	if among(in.name, "bra ret exit") {
		f.countRun()
	}
	if guard == "" {
		fmt.Fprintf(&f.code, "    { %s }\n", f.instruction(in))
	} else {
		fmt.Fprintf(&f.code, "    if (%s) { %s }\n", f.read(guard, "pred"), f.instruction(in))
	}
}

// countRun ends a straight run of instructions.
func (f *function) countRun() {
	if f.uncounted > 0 {
		fmt.Fprintf(&f.code, "    issue(%d, %d);\n", f.newSite(), f.uncounted)
	}
	f.uncounted = 0
}

func (f *function) newSite() int {
	f.sites++
	return f.sites - 1
}

func (f *function) declare(kind dataType, names []string) {
	if !among(kind, stored+" pred") {
		f.failf("unknown type")
	}
	scope := f.scopes[len(f.scopes)-1]
	for _, name := range names {
		if parts := registerRange.FindStringSubmatch(name); parts != nil {
			count, _ := strconv.Atoi(parts[2])
			for k := range count {
				scope[parts[1]+strconv.Itoa(k)] = &register{kind: kind}
			}
		} else {
			scope[name] = &register{kind: kind}
		}
	}
}

func (f *function) source() string {
	var out, kinds, sizes strings.Builder
	out.WriteString("#include \"instructions.h\"\nnamespace sim {\nstatic void run() {\n")
	for _, r := range f.variables {
		fmt.Fprintf(&out, "    %s %s;\n", r.kind, r.variable)
	}
	for _, p := range f.parameters {
		kinds.WriteByte(p.kind[0])
	}
	for _, name := range f.sharedUsed {
		fmt.Fprintf(&sizes, "%d, ", f.shared[name])
	}
	fmt.Fprintf(&out, "%s}\nextern const Kernel kernel_%s = {%q, %q, %d, {%s}, run};\n}\n",
		&f.code, f.name, f.name, &kinds, f.maxThreads, &sizes)
	return out.String()
}
