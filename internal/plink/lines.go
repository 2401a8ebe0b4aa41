package plink

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/gpusolve/gpusolve/internal/source"
)

// eachLine visits the fields of those that have any. They are separated by spaces and tabs, or
// by commas if the first line has only those. It names the place of the visit's error.
func eachLine(path string, visit func(line int, fields []string) error) error {
	const longest = 1 << 24
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, _ := source.Text(source.Buffer(file))
	lines, first, commas := bufio.NewScanner(text), true, false
	lines.Buffer(nil, longest)
	for line := 1; lines.Scan(); line++ {
		fields := strings.Fields(lines.Text())
		if len(fields) == 0 {
			continue
		}
		if commas = commas || first && strings.Contains(fields[0], ","); commas {
			fields = strings.Split(lines.Text(), ",")
			for k := range fields {
				fields[k] = strings.Trim(fields[k], " \t\r\"")
			}
		}
		if err := visit(line, fields); err != nil {
			return fmt.Errorf("%s: line %d: %w", path, line, err)
		}
		first = false
	}
	if err = lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		err = errors.New("a line is longer than 16 MB")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
