package dataset

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// A selection says what each column of a table is read for.
type selection struct {
	*tableLayout
	// fields holds the features in the table's order, and then the other roles.
	fields   []frame.Heading
	features int
	others   []frame.Heading // while choosing: those with a role but Feature
	target   int             // the column of b, or −1
	dropped  []string
	numeric  []bool // for each column, whether -numeric names it
	kept     []int  // columns; −1 is the row names

	// For new data: the schema, and the place in it of each feature.
	schema   *table.Schema
	inSchema []int
}

const noTarget = "none"

var usualTargets = []string{"target", "label", "y", "class", "response"}

func (t *tableLayout) choose(o *Options) (*selection, error) {
	s := &selection{tableLayout: t, target: -1}
	choose := s.chooseForTraining
	if o.Table.Schema != nil {
		choose = s.chooseBySchema
	}
	err := cmp.Or(s.claim(o.Table.Weights, "-weights-column", frame.Weights),
		s.claim(o.Table.Offset, "-offset-column", frame.Offset), s.claim(o.Table.Exposure, "-exposure-column", frame.Exposure),
		s.claim(o.Table.Event, "-event-column", frame.Event), s.claim(o.Table.Start, "-start-column", frame.Start))
	if err == nil {
		err = choose(o)
	}
	s.features, s.fields = len(s.fields), append(s.fields, s.others...)
	for _, name := range o.Table.Keep {
		column := -1
		if err == nil {
			column, err = t.findKept(name)
		}
		s.kept = append(s.kept, column)
	}
	return s, err
}

// findKept takes 0 for the row names.
func (t *tableLayout) findKept(name string) (int, error) {
	index := slices.IndexFunc(t.declared, func(d declaration) bool { return d.index })
	switch {
	case name != "0" || t.named(name) != nil:
	case t.rowNames:
		return -1, nil
	case index >= 0:
		return index, nil
	}
	return t.find(name, "-keep")
}

// named returns the columns with a name, in any letter case if none has it exactly.
func (t *tableLayout) named(name string) (exact []int) {
	if t.byFold == nil {
		t.byFold = make(map[string][]int, len(t.names))
		for j, other := range t.names {
			key := colname.Fold(other)
			t.byFold[key] = append(t.byFold[key], j)
		}
	}
	alike := t.byFold[colname.Fold(name)]
	for _, j := range alike {
		if t.names[j] == name {
			exact = append(exact, j)
		}
	}
	if exact == nil {
		return alike
	}
	return exact
}

// skipAdvice suggests -skip if a row below the header holds a name.
func (t *tableLayout) skipAdvice(name string) string {
	for _, r := range t.sample {
		for _, cell := range t.delimiter.cells(r.text) {
			if r.start.line > 1 && r.words > 0 && strings.EqualFold(spelling.Text(cell), name) {
				return fmt.Sprintf("; the name comes further down, so give -skip %d if the header is there", r.start.line-1)
			}
		}
	}
	return ""
}

// find returns the column that a flag gives by name or number.
func (t *tableLayout) find(name, flag string) (int, error) {
	number, notNumber := strconv.Atoi(name)
	switch named := t.named(name); {
	case len(named) > 1:
		return 0, textscan.Errorf(t.widthLine, "columns %d and %d are both named %q: give %s a number", named[0]+1, named[1]+1, name, flag)
	case len(named) == 1:
		return named[0], nil
	case notNumber == nil && number >= 1 && number <= t.width:
		return number - 1, nil
	case notNumber == nil:
		return 0, textscan.Errorf(t.widthLine, "there is no %s column %d: the columns are 1 to %d", strings.TrimSuffix(flag[1:], "-column"), number, t.width)
	case t.names == nil:
		return 0, textscan.Errorf(t.widthLine, "there is no header, so no column is named %q: give %s a number from 1 to %d, or -header yes%s", name, flag, t.width, t.skipAdvice(name))
	}
	const shown = 12
	return 0, textscan.Errorf(t.widthLine, "no column is named %q (in %s): the %d names start with %.40q%s",
		name, flag, t.width, t.names[:min(shown, t.width)], t.skipAdvice(name))
}

// findAll marks the columns that a flag lists.
func (t *tableLayout) findAll(names []string, flag string) ([]bool, error) {
	marked := make([]bool, t.width)
	for _, name := range names {
		j, err := t.find(name, flag)
		if err != nil {
			return nil, err
		}
		marked[j] = true
	}
	return marked, nil
}

func (s *selection) isClaimed(column int) bool { return s.roleOf(column) != frame.Feature }

func (s *selection) roleOf(column int) frame.Role {
	if k := slices.IndexFunc(s.others, func(h frame.Heading) bool { return h.Position == column+1 }); k >= 0 {
		return s.others[k].Role
	}
	return frame.Feature
}

// claim gives a role to the column that a flag names, if it names one.
func (s *selection) claim(name, flag string, role frame.Role) error {
	if name == "" {
		return nil
	}
	column, err := s.find(name, flag)
	if err != nil {
		return err
	}
	return s.assign(column, role, role.IsLabel())
}

func (s *selection) assign(column int, role frame.Role, category bool) error {
	h := s.heading(column)
	h.Role, h.Category = role, category
	if s.schema == nil && (role == frame.Feature || role == frame.Target || role.IsLabel()) {
		s.declare(&h)
	}
	if role == frame.Feature {
		s.fields = append(s.fields, h)
		return nil
	}
	if s.isClaimed(column) {
		return textscan.Errorf(s.widthLine, "%s is given two roles: the %s and the %s each need a column of their own", h, s.roleOf(column), role)
	}
	s.others = append(s.others, h)
	return nil
}

// declare adds what the file says of a column, unless the user has said otherwise.
// A target's categories may be numbers, which any loss can take.
func (s *selection) declare(h *frame.Heading) {
	d := s.declaration(h.Position - 1)
	if h.Numeric = s.numeric[h.Position-1]; !h.Numeric {
		h.Text, h.Category = d.text && (h.Role == frame.Feature || !s.typedByHand), h.Category || d.category && h.Role == frame.Feature
	}
}

func (s *selection) chooseForTraining(o *Options) error {
	dropped, err1 := s.findAll(o.Table.Drop, "-drop")
	listed, err2 := s.findAll(o.Table.Features, "-features")
	categorical, err3 := s.findAll(o.Table.Categorical, "-categorical")
	numeric, err4 := s.findAll(o.Table.Numeric, "-numeric")
	if err := cmp.Or(err1, err2, err3, err4); err != nil {
		return err
	}
	s.numeric = numeric
	if err := cmp.Or(s.claim(o.Table.Folds, "-fold-column", frame.Fold), s.claim(o.Table.Strata, "-strata-column", frame.Stratum)); err != nil {
		return err
	}
	mayBeTarget := func(j int) bool { return !dropped[j] && !listed[j] && !s.isClaimed(j) }
	if err := s.chooseTarget(o.Target, o.TargetOptional, o.MinCols, mayBeTarget); err != nil {
		return err
	}
	if j := s.target; j >= 0 {
		if dropped[j] || listed[j] {
			return textscan.Errorf(s.widthLine, "%s is the target, so it cannot be in -drop or -features", s.heading(j))
		}
		if err := s.assign(j, frame.Target, categorical[j]); err != nil {
			return err
		}
	}
	for j := range s.width {
		switch {
		case numeric[j] && categorical[j]:
			return textscan.Errorf(s.widthLine, "%s cannot be in both -numeric and -categorical", s.heading(j))
		case s.isClaimed(j) && (listed[j] || categorical[j] && j != s.target && s.roleOf(j) != frame.Stratum):
			return textscan.Errorf(s.widthLine, "%s holds the %s, so it cannot be in -features or -categorical", s.heading(j), s.roleOf(j).Plural())
		case s.isClaimed(j):
		case dropped[j]:
			s.dropped = append(s.dropped, s.heading(j).Short())
		case s.declaration(j).index && !listed[j] && !categorical[j] && !numeric[j]:
			s.noticef("%s is the index that pandas wrote, so it is taken for row names and left out (-features can name it)", s.heading(j))
		case listed[j] || o.Table.Features == nil:
			_ = s.assign(j, frame.Feature, categorical[j]) // a feature cannot clash
		}
	}
	return nil
}

// chooseTarget takes a table with exactly so many features to lack an optional target.
func (s *selection) chooseTarget(name string, optional bool, features int, isFree func(column int) bool) (err error) {
	switch named := s.named(name); {
	case name == noTarget:
	case name != "" && named != nil:
		s.target, err = s.find(name, "-target")
	case optional && s.width == features:
	case name == "":
		s.guessTarget(optional && s.width != features+1, isFree)
	case name == "first":
		for s.target = 0; s.target < s.width-1 && !s.isData(s.target); s.target++ {
		}
	case name == "last":
		for s.target = s.width - 1; s.target > 0 && !s.isData(s.target); s.target-- {
		}
	default:
		if s.target, err = s.find(name, "-target"); err != nil && optional && (s.names != nil || features == 0) {
			s.target, err = -1, nil
		}
	}
	return err
}

// isData tells the columns that are neither row names nor partitions.
func (t *tableLayout) isData(column int) bool {
	return column < t.ownWidth() && !t.declaration(column).index
}

func (s *selection) guessTarget(onlyByName bool, isFree func(column int) bool) {
	for _, name := range usualTargets {
		if named := s.named(name); len(named) == 1 && s.target < 0 && isFree(named[0]) {
			s.target = named[0]
		}
	}
	for j := s.width - 1; j >= 0 && s.target < 0 && !onlyByName; j-- {
		if isFree(j) && s.isData(j) {
			s.target = j
		}
	}
	if s.target >= 0 {
		s.noticef("%s is taken as the target (choose another with -target)", s.heading(s.target))
	}
}

// targetName returns a value of Options.Target that selects the target again.
func (s *selection) targetName() string {
	if s.target < 0 {
		return ""
	}
	if s.names != nil {
		if name := s.names[s.target]; name != "" && name != noTarget && len(s.named(name)) == 1 {
			return name
		}
	}
	return strconv.Itoa(s.target + 1)
}

func (t *tableLayout) list(columns []int) string {
	names := make([]string, len(columns))
	for k, j := range columns {
		names[k] = t.heading(j).Short()
	}
	return cmp.Or(colname.List(names, 12), "none")
}
