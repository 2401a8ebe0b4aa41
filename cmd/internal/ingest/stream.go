package ingest

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"regexp"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/source"
)

// text is a regular file without its compression and encoding.
type text struct {
	*bufio.Reader
	io.Closer
	plain bool // whether there was neither
}

func openText(ctx context.Context, path string, options dataset.Options) (*text, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if path == Stdin || !info.Mode().IsRegular() {
		return nil, errors.New("a stream can be read only once")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	meter := &source.Meter{Context: ctx, Total: info.Size(), Progress: options.Progress}
	raw := source.Buffer(meter.Reader(file))
	r, err := source.Decompress(raw, &source.Budget{Limit: options.Limits.Bytes, Compressed: meter.Done})
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r, _ = source.Text(r)
	return &text{r, file, r == raw}, nil
}

func (t *text) head() []byte {
	head, _ := t.Peek(source.HeadSize) // a fault shows again when the file is read
	return head
}

func (t *text) binary() bool { return bytes.IndexByte(t.head(), 0) >= 0 }

// banner returns the first line in lower case, if it is Matrix Market's.
func (t *text) banner() []byte {
	line, _, _ := bytes.Cut(bytes.TrimSpace(t.head()), []byte("\n"))
	if line = bytes.ToLower(line); bytes.HasPrefix(bytes.TrimLeft(line, "% "), []byte("matrixmarket")) {
		return line
	}
	return nil
}

// A division is how ranks can share one file.
type division int

const (
	indivisible division = iota
	byDataset            // through dataset.Options.Parts
	byStreaming          // compressed LIBSVM, which has no place to seek to
)

func divisionOf(ctx context.Context, path string) division {
	t, err := openText(ctx, path, dataset.Options{})
	if err != nil {
		return indivisible
	}
	defer t.Close()
	switch {
	case t.binary():
		return indivisible
	case t.plain || t.banner() != nil:
		return byDataset
	case libsvmLine.Match(t.head()):
		return byStreaming
	}
	return indivisible
}

var libsvmLine = regexp.MustCompile(`(?m)^[ \t]*[-+.0-9eEdD]+[ \t]+(qid|[0-9]+):`)

// readStreamed decompresses a file once to learn its length, and again to parse
// the lines that start in the piece's share of it.
func readStreamed(ctx context.Context, p piece, options dataset.Options) (*dataset.Data, error) {
	var size int64
	if err := withText(ctx, p.Path, options, func(t *text) (err error) {
		size, err = io.Copy(io.Discard, t)
		return err
	}); err != nil {
		return nil, err
	}
	t, err := openText(ctx, p.Path, options)
	if err != nil {
		return nil, err
	}
	defer t.Close()
	own := &ownLines{lines: t.Reader, from: size * int64(p.Part) / int64(p.Parts), to: size * int64(p.Part+1) / int64(p.Parts)}
	options.Format, options.Shard, options.Progress = dataset.LIBSVM, true, nil
	return dataset.ReadFrom(ctx, own, p.Path, options)
}

func withText(ctx context.Context, path string, options dataset.Options, use func(*text) error) error {
	t, err := openText(ctx, path, options)
	if err == nil {
		err = errors.Join(use(t), t.Close())
	}
	return named(path, err)
}

// ownLines passes on the lines that start in a range of bytes. It turns earlier
// ones into blank lines, so that errors give the file's own line numbers.
type ownLines struct {
	lines               *bufio.Reader
	from, to, at, start int64
	ready               []byte
	err                 error
}

func (o *ownLines) Read(p []byte) (n int, _ error) {
	for n < len(p) {
		if len(o.ready) == 0 {
			if o.err != nil {
				return n, o.err
			}
			o.next()
		}
		copied := copy(p[n:], o.ready)
		n, o.ready = n+copied, o.ready[copied:]
	}
	return n, nil
}

func (o *ownLines) next() {
	if o.start >= o.to {
		o.err = io.EOF
		return
	}
	chunk, err := o.lines.ReadSlice('\n')
	if o.at += int64(len(chunk)); o.start >= o.from {
		o.ready = chunk
	} else if err == nil {
		o.ready = chunk[len(chunk)-1:]
	}
	if !errors.Is(err, bufio.ErrBufferFull) {
		o.start, o.err = o.at, err
	}
}
