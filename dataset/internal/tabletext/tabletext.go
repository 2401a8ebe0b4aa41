// Package tabletext writes the rows of a binary table as comma-separated text,
// one line for each row, so that one reader and one set of rules serve all tables.
package tabletext

import (
	"fmt"
	"io"
	"time"
)

// AppendText appends a quoted cell. A line break becomes a carriage return,
// which the reader turns back, and does not count as a line.
func AppendText[T string | []byte](line []byte, text T) []byte {
	line = append(line, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"':
			line = append(line, `""`...)
		case c != '\n':
			line = append(line, c)
		case i == 0 || text[i-1] != '\r':
			line = append(line, '\r')
		}
	}
	return append(line, '"')
}

// AppendTime appends a time as pandas writes it, or a date if it is midnight.
func AppendTime(line []byte, t time.Time) []byte {
	if t = t.UTC(); t.Truncate(24 * time.Hour).Equal(t) {
		return t.AppendFormat(line, time.DateOnly)
	}
	return t.AppendFormat(line, "2006-01-02 15:04:05.999999999")
}

// Reader returns the lines that next appends, until it fails. io.EOF ends them.
func Reader(next func(line []byte) ([]byte, error)) io.Reader { return &reader{next: next} }

type reader struct {
	next        func([]byte) ([]byte, error)
	line, ready []byte
	err         error
}

func (r *reader) Read(p []byte) (n int, err error) {
	defer Recover(&err)
	for n < len(p) {
		if len(r.ready) == 0 {
			if r.err != nil {
				return n, r.err
			}
			if r.line, r.err = r.next(r.line[:0]); r.err == nil {
				r.ready = r.line
			}
		}
		copied := copy(p[n:], r.ready)
		n, r.ready = n+copied, r.ready[copied:]
	}
	return n, nil
}

// Recover, when deferred, turns a library's panic on a damaged file into an error.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the file is damaged: %v", cause)
	}
}
