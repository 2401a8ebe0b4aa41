package plink

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/internal/colname"
)

// people are those of a .fam.
type people struct {
	families, ids []string
	phenotype     trait
	lines         []int32
}

func (p *people) add(line int, fields []string) error {
	if len(fields) < 6 {
		return fmt.Errorf("a person has 6 fields (FID, IID, father, mother, sex and phenotype), and this line has %d", len(fields))
	}
	p.families, p.ids, p.lines = append(p.families, fields[0]), append(p.ids, fields[1]), append(p.lines, int32(line))
	p.phenotype.cells = append(p.phenotype.cells, fields[5])
	return nil
}

// IDs returns each person's FID and IID.
func (f *Fileset) IDs() (families, ids []string) { return f.people.families, f.people.ids }

// A trait has a cell for each person of the .fam, which is empty if its file lacks them, and that cell's line.
type trait struct {
	path, name string
	cells      []string
	lines      []int32
}

func isMissing(cell string) bool {
	number, err := strconv.ParseFloat(cell, 64)
	return cell == "" || cell == "NONE" || strings.EqualFold(cell, "NA") || err == nil && (number == -9 || math.IsNaN(number))
}

// numbers has NaN for a missing cell. It returns the first person whose cell is no finite number, or −1.
func (t *trait) numbers() (values []float64, text int) {
	values = make([]float64, len(t.cells))
	for i, cell := range t.cells {
		number, err := strconv.ParseFloat(cell, 64)
		if isMissing(cell) {
			number = math.NaN()
		} else if err != nil || math.IsInf(number, 0) {
			return nil, i
		}
		values[i] = number
	}
	return values, -1
}

func (t *trait) notNumber(person int) error {
	return fmt.Errorf("%s: line %d: %s is %.40q, which is no finite number: write a missing value as NA or -9", t.path, t.lines[person], t.name, t.cells[person])
}

// readTraits reads the columns that wanted accepts. With no header, they are named by a prefix and their number from 1.
func (p *people) readTraits(path, prefix string, wanted func(names []string) ([]int, error)) (traits []trait, err error) {
	var (
		columns    []int
		ids, width int // fields
		places     map[[2]string]int
		lines      = make([]int32, len(p.ids))
		matched    bool
	)
	err = eachLine(path, func(line int, fields []string) (err error) {
		if width == 0 {
			var names []string
			var header bool
			if ids, names, header = headingsOf(fields, prefix); len(names) == 0 {
				return errors.New("there is no column after the ids")
			}
			columns, err = wanted(names)
			for _, k := range columns {
				traits = append(traits, trait{path, names[k], make([]string, len(p.ids)), lines})
			}
			if width, places = len(fields), p.places(ids); header || err != nil {
				return err
			}
		}
		if len(fields) != width {
			return fmt.Errorf("there are %d fields, and the first line has %d", len(fields), width)
		}
		i, known := places[keyOf(fields[0], fields[ids-1], ids)]
		switch {
		case !known:
			return nil
		case i < 0:
			return fmt.Errorf("the .fam has several people with the id %q, so this line cannot be matched", strings.Join(fields[:ids], " "))
		case lines[i] > 0:
			return fmt.Errorf("the id %q is also on line %d", strings.Join(fields[:ids], " "), lines[i])
		}
		lines[i], matched = int32(line), true
		for k, column := range columns {
			traits[k].cells[i] = strings.Clone(fields[ids+column])
		}
		return nil
	})
	if err == nil && !matched {
		err = fmt.Errorf("%s: none of its ids is in the .fam, whose first person is %q: a line begins with the FID and the IID", path, p.families[0]+" "+p.ids[0])
	}
	return traits, err
}

// headingsOf tells how many fields of a file's lines are ids, and the names of the others.
func headingsOf(first []string, prefix string) (ids int, names []string, header bool) {
	switch strings.ToUpper(strings.TrimPrefix(first[0], "#")) {
	case "IID":
		return 1, first[1:], true
	case "FID":
		return 2, first[min(2, len(first)):], true
	}
	for k := range len(first) - 2 {
		names = append(names, fmt.Sprint(prefix, k+1))
	}
	return 2, names, false
}

func keyOf(family, id string, ids int) [2]string {
	if ids == 1 {
		family = ""
	}
	return [2]string{family, id}
}

// places has −1 for ids that several people share.
func (p *people) places(ids int) map[[2]string]int {
	places := make(map[[2]string]int, len(p.ids))
	for i := range p.ids {
		key := keyOf(p.families[i], p.ids[i], ids)
		if _, repeated := places[key]; repeated {
			i = -1
		}
		places[key] = i
	}
	return places
}

// A Phenotype has a value for each person, which is NaN if it is missing.
type Phenotype struct {
	Name   string
	Values []float64
	// Notes say how it was read.
	Notes []string
}

// Phenotype reads a file's column, by its name or its number from 1, or else the first. With no file it takes the .fam's.
func (f *Fileset) Phenotype(path, target string) (p Phenotype, err error) {
	t := f.people.phenotype
	_, t.path = Companions(f.bed.Name())
	t.name, t.lines = "PHENO1", f.people.lines
	if path == "" && target != "" && target != t.name {
		return p, fmt.Errorf("%s has one phenotype: for %q, give the file that has it with -pheno", t.path, target)
	}
	if path != "" {
		traits, err := f.people.readTraits(path, "PHENO", func(names []string) ([]int, error) {
			k := colname.Match([]string{target}, names)[0]
			if number, err := strconv.Atoi(target); k < 0 && err == nil && number <= len(names) {
				k = number - 1
			} else if target == "" && len(names) > 1 {
				p.Notes = append(p.Notes, fmt.Sprintf("the phenotype is %s, the first of %d: -target chooses another", names[0], len(names)))
			}
			if k < 0 && target != "" {
				return nil, fmt.Errorf("there is no phenotype %q: choose from %s", target, colname.List(names, 10))
			}
			return []int{max(k, 0)}, nil
		})
		if err != nil {
			return p, err
		}
		t = traits[0]
	}
	values, text := t.numbers()
	if text >= 0 {
		return p, t.notNumber(text)
	}
	p.Name, p.Values = t.name, values
	p.readStatus()
	return p, nil
}

// readStatus follows PLINK, where a phenotype of only 0, 1 and 2 has 2 for a case, 1 for a control and 0 for neither. With
// no 2 that would leave no case, so 0 and 1 are then taken as they stand, as under PLINK's --1.
func (p *Phenotype) readStatus() {
	if slices.ContainsFunc(p.Values, func(v float64) bool { return v != 0 && v != 1 && v != 2 && !math.IsNaN(v) }) || !slices.Contains(p.Values, 2) {
		return
	}
	p.Notes = append(p.Notes, p.Name+" is in PLINK's coding: 2 is a case, 1 a control, and 0 is missing")
	for i, v := range p.Values {
		if v == 0 {
			p.Values[i] = math.NaN()
		}
	}
}

// AddCovariates puts a file's columns after the variants. Text becomes a column of 0 and 1 for each level. It
// returns their names, and which people lack any, who have 0.
func (f *Fileset) AddCovariates(path string) (names []string, lacking []bool, err error) {
	const mostLevels = 1000
	traits, err := f.people.readTraits(path, "COVAR", func(names []string) (all []int, _ error) {
		for k := range names {
			all = append(all, k)
		}
		return all, nil
	})
	lacking = make([]bool, f.shape.Rows)
	for k := 0; k < len(traits) && err == nil; k++ {
		t, levels, numeric := &traits[k], map[string]bool{}, false
		values, text := t.numbers()
		for i, cell := range t.cells {
			_, notNumber := strconv.ParseFloat(cell, 64)
			switch {
			case isMissing(cell) && text < 0:
				lacking[i], values[i] = true, 0
			case isMissing(cell):
				lacking[i] = true
			case text >= 0:
				levels[cell], numeric = true, numeric || notNumber == nil
			}
		}
		switch {
		case text < 0:
			names, f.covariates = append(names, t.name), append(f.covariates, values)
		case numeric: // PLINK too refuses numbers among categories
			err = t.notNumber(text)
		case len(levels) > mostLevels:
			err = fmt.Errorf("%s: %s has %d different words, which are too many for a category", path, t.name, len(levels))
		default:
			for _, level := range slices.Sorted(maps.Keys(levels)) {
				names, f.covariates = append(names, t.name+"="+level), append(f.covariates, t.marks(level))
			}
		}
	}
	f.describe()
	return names, lacking, err
}

func (t *trait) marks(level string) []float64 {
	marks := make([]float64, len(t.cells))
	for i, cell := range t.cells {
		if cell == level {
			marks[i] = 1
		}
	}
	return marks
}
