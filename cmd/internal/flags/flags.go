// Package flags parses command lines, for the command and for the C library.
package flags

import (
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Set adds to the standard one: help in sections, and values that are
// checked as they are parsed. An absent flag leaves its variable alone.
type Set struct {
	set   *flag.FlagSet
	usage string
	help  strings.Builder
	// Given holds the names of the flags that Parse met.
	Given map[string]bool
}

// NewSet returns a set whose help starts with usage.
func NewSet(usage string) *Set {
	f := &Set{set: flag.NewFlagSet("gpusolve", flag.ContinueOnError), usage: usage, Given: map[string]bool{}}
	f.set.SetOutput(io.Discard)
	return f
}

// Parse prints the help to out if it is asked for, and then returns flag.ErrHelp.
func (f *Set) Parse(args []string, out io.Writer) error {
	switch err := f.set.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(out, f.Help())
		return err
	case err != nil:
		return UsageError(err.Error())
	case f.set.NArg() > 0:
		return Usagef("unexpected argument %q: the command comes first, a file follows its flag, "+
			"a pattern needs quotes, and a switch is turned off as -name=false", f.set.Arg(0))
	}
	f.set.Visit(func(given *flag.Flag) { f.Given[given.Name] = true })
	return nil
}

// Section starts a part of the help.
func (f *Set) Section(title string) { fmt.Fprintf(&f.help, "\n%s:\n", title) }

// describe takes a flag as the help shows it, such as "data FILE", and returns its name.
func (f *Set) describe(spelling, meaning string) string {
	label := "-" + spelling
	for line := range strings.SplitSeq(meaning, "\n") {
		fmt.Fprintf(&f.help, "  %-23s %s\n", label, line)
		label = ""
	}
	name, _, _ := strings.Cut(spelling, " ")
	return name
}

// Custom adds a flag that set parses.
func (f *Set) Custom(spelling, meaning string, set func(string) error) {
	f.set.Func(f.describe(spelling, meaning), meaning, set)
}

// Toggle adds a switch.
func (f *Set) Toggle(v *bool, spelling, meaning string) {
	f.set.BoolVar(v, f.describe(spelling, meaning), false, meaning)
}

// Text adds a flag that takes any text but none.
func (f *Set) Text(v *string, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) error {
		if *v = text; text == "" {
			return errors.New("it is empty")
		}
		return nil
	})
}

// File is Text for a flag that cannot take a standard stream.
func (f *Set) File(v *string, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) error {
		if *v = text; text == "" || text[0] == '-' {
			return errors.New("it needs the name of a file (write ./-name for one that starts with a dash)")
		}
		return nil
	})
}

// OneOf adds a flag that takes one of some words.
func (f *Set) OneOf(v *string, spelling, meaning string, choices ...string) {
	f.Custom(spelling, meaning, func(text string) error {
		if *v = text; !slices.Contains(choices, text) {
			return errors.New("choose from " + strings.Join(choices, ", "))
		}
		return nil
	})
}

// Choice is OneOf for a variable that is not text.
func Choice[T any](f *Set, v *T, spelling, meaning string, choices map[string]T) {
	f.Custom(spelling, meaning, func(text string) error {
		var known bool
		if *v, known = choices[text]; !known {
			return errors.New("choose from " + strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		return nil
	})
}

// Has tells whether a flag has been added.
func (f *Set) Has(name string) bool { return f.set.Lookup(name) != nil }

// Columns is a List of a table's columns.
func (f *Set) Columns(v *[]string, spelling, meaning string) {
	f.List(v, "names or numbers of columns", spelling, meaning)
}

// List takes items as CSV writes them, so one with a comma goes in quotes. The
// flag may be repeated.
func (f *Set) List(v *[]string, items, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) error {
		r := csv.NewReader(strings.NewReader(text))
		r.TrimLeadingSpace, r.LazyQuotes = true, true
		records, err := r.ReadAll()
		names := slices.Concat(records...)
		for k := range names {
			names[k] = strings.TrimSpace(names[k])
		}
		if err != nil || len(names) == 0 || slices.Contains(names, "") {
			return errors.New("it must be " + items + ", with commas between")
		}
		*v = append(*v, names...)
		return nil
	})
}

// A Domain is the numbers that a flag takes.
type Domain struct {
	what  string
	holds func(float64) bool
}

// Zero is kept out of the flags whose variables take it for "absent".
var (
	NotNegative = Domain{"a finite number, 0 or more", func(v float64) bool { return v >= 0 }}
	Positive    = Domain{"a finite number above 0", func(v float64) bool { return v > 0 }}
	Share       = Domain{"a number from 0 to 1", func(v float64) bool { return v >= 0 && v <= 1 }}
	Fraction    = Domain{"a number between 0 and 1", func(v float64) bool { return v > 0 && v < 1 }}
)

func (d Domain) parse(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsInf(v, 0) || !d.holds(v) {
		return 0, errors.New("it must be " + d.what)
	}
	return v, nil
}

// Number adds a flag that takes a number.
func (f *Set) Number(v *float64, d Domain, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) (err error) {
		*v, err = d.parse(text)
		return err
	})
}

// NoLimit is the most of a count that has none.
const NoLimit = 1 << 62

// Count takes whole numbers, in forms such as 1e6 too.
func Count[T int | int64](f *Set, v *T, least, most float64, spelling, meaning string) {
	whole := Domain{fmt.Sprintf("a whole number, %.0f or more", least), func(v float64) bool {
		return v >= least && v <= most && v == float64(T(v))
	}}
	if most < NoLimit {
		whole.what = fmt.Sprintf("a whole number from %.0f to %.0f", least, most)
	}
	f.Custom(spelling, meaning, func(text string) error {
		n, err := whole.parse(text)
		*v = T(n)
		return err
	})
}

// Duration adds a flag that takes a time.
func (f *Set) Duration(v *time.Duration, least time.Duration, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) (err error) {
		if *v, err = time.ParseDuration(text); err != nil || *v < least {
			return errors.New("it must be a positive time with a unit, such as 30s, 5m or 2h")
		}
		return nil
	})
}

// Numbers adds a flag that takes numbers with commas between.
func (f *Set) Numbers(v *[]float64, d Domain, spelling, meaning string) {
	f.Custom(spelling, meaning, func(text string) error {
		*v = nil
		for word := range strings.SplitSeq(text, ",") {
			number, err := d.parse(word)
			if err != nil {
				return errors.New("each value must be " + d.what)
			}
			*v = append(*v, number)
		}
		return nil
	})
}

// Threads adds -threads.
func (f *Set) Threads(v *int) {
	Count(f, v, 0, 4096, "threads N", "CPU threads (default, or 0: all cores)")
}

// Help returns the usage and the flags.
func (f *Set) Help() string { return f.usage + f.help.String() }

// UsageError is a fault in the flags.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Usagef returns a UsageError.
func Usagef(format string, args ...any) error { return UsageError(fmt.Sprintf(format, args...)) }

// When returns a UsageError if a rule is broken, and otherwise nil.
func When(broken bool, message string) error {
	if broken {
		return UsageError(message)
	}
	return nil
}

// Memory defines the flag for a limit in bytes.
func (f *Set) Memory(v *int64) {
	f.Custom("memory 500M", "the most resident memory to use (default: what the machine or its container allows)", func(text string) error {
		number := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
		unit := 1.0
		if at := strings.IndexAny(number, "KMGT"); at >= 0 && at == len(number)-1 {
			number, unit = number[:at], math.Pow(1024, float64(1+strings.IndexByte("KMGT", number[at])))
		}
		size, err := strconv.ParseFloat(number, 64)
		if !(err == nil && size*unit >= 1<<20 && size*unit < 1<<62) {
			return errors.New("it must be a size of 1M or more, such as 500M or 8G")
		}
		*v = int64(size * unit)
		return nil
	})
}
