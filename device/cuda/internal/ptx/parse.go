// Package ptx translates PTX to C++ for the simulated driver. It knows the
// scalar instructions that NVRTC makes of plain kernels, and anything else is
// an error. The C++ includes ../cudasim/driver/instructions.h.
package ptx

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// entry is a kernel as it is written.
type entry struct {
	name       string
	parameters []parameter
	maxThreads int
	shared     map[string]int // the bytes of each variable in scope
	body       []statement
}

type parameter struct {
	name string
	kind dataType
}

// statement is an instruction, a directive, a label or a brace.
type statement struct {
	text string
	line int
}

var (
	comment = regexp.MustCompile(`//.*`)
	// The braces of a vector operand come after an opcode, so they stay inside their instruction.
	nextStatement = regexp.MustCompile(`^(?:[{}]|[$\w]+:\s|\.(?:version|target|address_size)\b.*|(?:\.visible\s+)?\.entry[^{]*|[^;]*;)`)
	entryHead     = regexp.MustCompile(`(?s)\.entry\s+(\w+)\s*\((.*)\)(.*)`)
	parameterText = regexp.MustCompile(`^\.param\s+\.([usbf]64)\s+(\w+)$`)
	threadLimit   = regexp.MustCompile(`\.maxntid\s+(\d+)`)
	sharedText    = regexp.MustCompile(`^\.shared\s+\.align\s+\d+\s+\.[usbf](\d+)\s+([$\w]+)(?:\[(\d+)\])?$`)
	// NVRTC declares every constant as a variable. Using one is an unknown operand.
	ignored = regexp.MustCompile(`^\.(version|target|address_size|global|const)\b`)
)

func (s statement) blame(err error) error {
	head, _, _ := strings.Cut(s.text, "\n")
	return fmt.Errorf("line %d: %s: %w", s.line, strings.Join(strings.Fields(head), " "), err)
}

func split(source string) ([]statement, error) {
	var statements []statement
	rest, line := comment.ReplaceAllString(source, ""), 1
	advance := func(bytes int) {
		line += strings.Count(rest[:bytes], "\n")
		rest = rest[bytes:]
	}
	for {
		advance(len(rest) - len(strings.TrimLeft(rest, " \t\r\n")))
		if rest == "" {
			return statements, nil
		}
		text := nextStatement.FindString(rest)
		if text == "" {
			return nil, statement{rest, line}.blame(errors.New("the statement does not end"))
		}
		statements = append(statements, statement{strings.TrimSpace(strings.TrimSuffix(text, ";")), line})
		advance(len(text))
	}
}

func parse(source string) ([]*entry, error) {
	statements, err := split(source)
	if err != nil {
		return nil, err
	}
	var entries []*entry
	shared, depth := map[string]int{}, 0
	for _, s := range statements {
		variable := sharedText.FindStringSubmatch(s.text)
		switch {
		case variable != nil:
			bits, _ := strconv.Atoi(variable[1])
			count, _ := strconv.Atoi(variable[3])
			shared[variable[2]] = bits / 8 * max(count, 1)
		case depth > 0 || (s.text == "{" && len(entries) > 0):
			e := entries[len(entries)-1]
			e.body = append(e.body, s)
			switch s.text {
			case "{":
				depth++
			case "}":
				depth--
			}
		case entryHead.MatchString(s.text):
			e, err := parseHead(s.text)
			if err != nil {
				return nil, s.blame(err)
			}
			e.shared = maps.Clone(shared)
			entries = append(entries, e)
		case !ignored.MatchString(s.text):
			return nil, s.blame(errors.New("unknown directive"))
		}
		if variable != nil && depth > 0 {
			entries[len(entries)-1].shared[variable[2]] = shared[variable[2]]
		}
	}
	if depth > 0 || len(entries) == 0 || slices.ContainsFunc(entries, func(e *entry) bool { return e.body == nil }) {
		return nil, errors.New("the module has no entry, or an unfinished one")
	}
	return entries, nil
}

func parseHead(text string) (*entry, error) {
	head := entryHead.FindStringSubmatch(text)
	e := &entry{name: head[1], maxThreads: 1024}
	if limit := threadLimit.FindStringSubmatch(head[3]); limit != nil {
		e.maxThreads, _ = strconv.Atoi(limit[1])
	}
	for _, declared := range splitList(head[2]) {
		p := parameterText.FindStringSubmatch(declared)
		if p == nil {
			return nil, fmt.Errorf("%q is not a parameter of 64 bits", declared)
		}
		e.parameters = append(e.parameters, parameter{p[2], dataType(p[1])})
	}
	return e, nil
}

var listItem = regexp.MustCompile(`\{[^}]*\}|[^,\s][^,]*`)

// splitList splits at the commas that are outside braces.
func splitList(text string) []string {
	items := listItem.FindAllString(text, -1)
	for k, item := range items {
		items[k] = strings.TrimSpace(item)
	}
	return items
}
