package main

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

	"github.com/gpusolve/gpusolve/cmd/internal/job"
)

// flagSet adds to the standard one: help in sections, and values that are
// checked as they are parsed. An absent flag leaves its variable alone.
type flagSet struct {
	set   *flag.FlagSet
	usage string
	help  strings.Builder
	given map[string]bool
}

func newFlagSet(usage string) *flagSet {
	f := &flagSet{set: flag.NewFlagSet("gpusolve", flag.ContinueOnError), usage: usage, given: map[string]bool{}}
	f.set.SetOutput(io.Discard)
	return f
}

// parse prints the help to out if it is asked for, and then returns flag.ErrHelp.
func (f *flagSet) parse(args []string, out io.Writer) error {
	switch err := f.set.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(out, f.usage, f.help.String())
		return err
	case err != nil:
		return job.UsageError(err.Error())
	case f.set.NArg() > 0:
		return job.Usagef("unexpected argument %q: the command comes first, a file follows its flag, "+
			"a pattern needs quotes, and a switch is turned off as -name=false", f.set.Arg(0))
	}
	f.set.Visit(func(given *flag.Flag) { f.given[given.Name] = true })
	return nil
}

func (f *flagSet) section(title string) { fmt.Fprintf(&f.help, "\n%s:\n", title) }

// describe takes a flag as the help shows it, such as "data FILE", and returns its name.
func (f *flagSet) describe(spelling, meaning string) string {
	fmt.Fprintf(&f.help, "  -%-22s %s\n", spelling, meaning)
	name, _, _ := strings.Cut(spelling, " ")
	return name
}

func (f *flagSet) custom(spelling, meaning string, set func(string) error) {
	f.set.Func(f.describe(spelling, meaning), meaning, set)
}

func (f *flagSet) toggle(v *bool, spelling, meaning string) {
	f.set.BoolVar(v, f.describe(spelling, meaning), false, meaning)
}

func (f *flagSet) text(v *string, spelling, meaning string) {
	f.custom(spelling, meaning, func(text string) error {
		if *v = text; text == "" {
			return errors.New("it is empty")
		}
		return nil
	})
}

// file is text for a flag that cannot take a standard stream.
func (f *flagSet) file(v *string, spelling, meaning string) {
	f.custom(spelling, meaning, func(text string) error {
		if *v = text; text == "" || text[0] == '-' {
			return errors.New("it needs the name of a file (write ./-name for one that starts with a dash)")
		}
		return nil
	})
}

func (f *flagSet) oneOf(v *string, spelling, meaning string, choices ...string) {
	f.custom(spelling, meaning, func(text string) error {
		if *v = text; !slices.Contains(choices, text) {
			return errors.New("choose from " + strings.Join(choices, ", "))
		}
		return nil
	})
}

// choice is oneOf for a variable that is not text.
func choice[T any](f *flagSet, v *T, spelling, meaning string, choices map[string]T) {
	f.custom(spelling, meaning, func(text string) error {
		var known bool
		if *v, known = choices[text]; !known {
			return errors.New("choose from " + strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		return nil
	})
}

// columns takes a list as CSV writes it, so a name with a comma goes in quotes.
// The flag may be repeated.
func (f *flagSet) columns(v *[]string, spelling, meaning string) {
	f.custom(spelling, meaning, func(text string) error {
		r := csv.NewReader(strings.NewReader(text))
		r.TrimLeadingSpace, r.LazyQuotes = true, true
		records, err := r.ReadAll()
		names := slices.Concat(records...)
		for k := range names {
			names[k] = strings.TrimSpace(names[k])
		}
		if err != nil || len(names) == 0 || slices.Contains(names, "") {
			return errors.New("it must be names or numbers of columns, with commas between")
		}
		*v = append(*v, names...)
		return nil
	})
}

// A domain is the numbers that a flag takes.
type domain struct {
	what  string
	holds func(float64) bool
}

// Zero is kept out of the flags whose variables take it for "absent".
var (
	notNegative = domain{"a finite number, 0 or more", func(v float64) bool { return v >= 0 }}
	positive    = domain{"a finite number above 0", func(v float64) bool { return v > 0 }}
	fraction    = domain{"a number between 0 and 1", func(v float64) bool { return v > 0 && v < 1 }}
)

func (d domain) parse(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsInf(v, 0) || !d.holds(v) {
		return 0, errors.New("it must be " + d.what)
	}
	return v, nil
}

func (f *flagSet) number(v *float64, d domain, spelling, meaning string) {
	f.custom(spelling, meaning, func(text string) (err error) {
		*v, err = d.parse(text)
		return err
	})
}

const noLimit = 1 << 62

// count takes whole numbers, in forms such as 1e6 too.
func count[T int | int64](f *flagSet, v *T, least, most float64, spelling, meaning string) {
	whole := domain{fmt.Sprintf("a whole number, %.0f or more", least), func(v float64) bool {
		return v >= least && v <= most && v == float64(T(v))
	}}
	if most < noLimit {
		whole.what = fmt.Sprintf("a whole number from %.0f to %.0f", least, most)
	}
	f.custom(spelling, meaning, func(text string) error {
		n, err := whole.parse(text)
		*v = T(n)
		return err
	})
}

func (f *flagSet) duration(v *time.Duration, least time.Duration, spelling, meaning string) {
	f.custom(spelling, meaning, func(text string) (err error) {
		if *v, err = time.ParseDuration(text); err != nil || *v < least {
			return errors.New("it must be a positive time with a unit, such as 30s, 5m or 2h")
		}
		return nil
	})
}
