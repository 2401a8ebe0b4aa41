// Package table describes how the columns of a table become those of a matrix.
// Package dataset learns a Schema from training data and applies it to new
// data, and package model keeps it in between. docs/tables.md gives the rules.
package table

import "fmt"

// A Schema lists the columns that a table's matrix and targets are made from.
type Schema struct {
	// Features are in the order of the matrix's columns. If there are none,
	// the matrix is Width columns of numbers, taken as they come.
	Features []Column
	// Target is nil if there is none. If it has Levels, the class labels are
	// text, and the target k stands for Levels[k].
	Target *Column
	// Offset and Exposure are nil unless those columns gave the rows' offsets.
	// New data must then have them too.
	Offset, Exposure *Column
	// Event, Start and Strata are nil unless those columns completed a survival model's
	// outcomes. Strata has Levels. New data need not have them.
	Event, Start, Strata *Column
	// Width is the number of columns in the training table, used or not, or 0
	// if that is unknown.
	Width int
	// NA lists the values that mean a missing cell, beside the usual ones.
	NA []string
	// Typed says that new data are read by the types that their file declares.
	// Without it, as in the models of earlier releases, a workbook's dates go by
	// how they are shown, merged cells are empty, and durations are not converted.
	Typed bool
}

// A Column is a number, which is one column of the matrix, or a category, which
// is a 0/1 column for each level.
type Column struct {
	// Name is empty if the table had no header.
	Name string
	// Position is the column's place in the training table, from 1, or 0 if
	// that is unknown.
	Position int
	// Levels is nil for a number. It is sorted, and "" is the level of missing cells.
	Levels []string
	// Baseline, unless it is empty, is a further level that has no column of the matrix.
	Baseline string
	// Mean takes the place of a missing number. If it is nil, none can be filled.
	Mean *float64
	// Filled is the number of training cells that took the Mean.
	Filled int
	// Verbatim says that some level would have been read as another if its file
	// had not declared it text, as NA and 1.0 would.
	Verbatim bool
	// Unused says that new data need not have the column. It is not read, and
	// its columns of the matrix are zero.
	Unused bool
}

// Size returns the number of the matrix's columns that c becomes.
func (c Column) Size() int { return max(len(c.Levels), 1) }

// String returns the column's name, or "column 3" if it has none.
func (c Column) String() string {
	if c.Name == "" {
		return fmt.Sprint("column ", c.Position)
	}
	return c.Name
}

// Names returns a name for each column of the matrix. That of a level is
// column=level.
func (s *Schema) Names() (names []string) {
	for _, c := range s.Features {
		if len(c.Levels) == 0 {
			names = append(names, c.String())
		}
		for _, level := range c.Levels {
			if level == "" {
				level = "(missing)"
			}
			names = append(names, c.String()+"="+level)
		}
	}
	return names
}

// Classes returns the class labels if they are text, and otherwise nil. The
// Schema may be nil.
func (s *Schema) Classes() []string {
	if s == nil || s.Target == nil {
		return nil
	}
	return s.Target.Levels
}

// Label returns a class label as the table wrote it. The Schema may be nil.
func (s *Schema) Label(target float64) string {
	if classes := s.Classes(); target >= 0 && target < float64(len(classes)) {
		return classes[int(target)]
	}
	if -1e15 < target && target < 1e15 && target == float64(int64(target)) {
		return fmt.Sprint(int64(target))
	}
	return fmt.Sprint(target)
}
