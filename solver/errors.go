package solver

import (
	"errors"
	"fmt"
)

// ErrSettings matches, through errors.Is, each error that lies in the choice of
// loss, penalty or options, and not in the values of the data.
var ErrSettings = errors.New("invalid settings")

type settingsError struct{ message string }

func (e settingsError) Error() string      { return e.message }
func (settingsError) Is(target error) bool { return target == ErrSettings }

func settingsErrorf(format string, args ...any) error {
	return settingsError{fmt.Sprintf(format, args...)}
}

// DataError is a fault in one of a Problem's vectors, or in the warm start.
type DataError struct {
	// Field is "B", "Offset", "Weights", "Folds", "Penalty.Weights", "Penalty.Groups",
	// "Penalty.GroupWeights", "Penalty.Unpenalized", "Penalty.Lower", "Penalty.Upper", "X0", "Sequences",
	// or a field of "Constraints", "Penalty.Differences", "Survival" or "Validation", such as "Constraints.Lower".
	Field string
	// Index is the faulty entry, counted from 0, or −1 for the whole vector.
	Index int
	Cause string
}

func (e *DataError) Error() string {
	if e.Index < 0 {
		return e.Field + ": " + e.Cause
	}
	return fmt.Sprintf("%s[%d]: %s", e.Field, e.Index, e.Cause)
}

func dataErrorf(field string, index int, format string, args ...any) error {
	return &DataError{Field: field, Index: index, Cause: fmt.Sprintf(format, args...)}
}
