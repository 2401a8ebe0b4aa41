package dataset

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/gpusolve/gpusolve/internal/source"
)

// A member is a Matrix Market file in a bundle. An archive is read in one pass
// and in any order, so a member's error counts only if it turns out to be used.
type member struct {
	name string
	stem string
	data *Data
	err  error
	// text is set in place of the data where the entries go to a Stream, which takes only the main matrix's.
	text *io.SectionReader
}

// ownsFolder tells NAME/NAME.mtx, the main matrix in SuiteSparse's layout.
func (m *member) ownsFolder() bool { return m.stem == path.Base(path.Dir(m.name)) }

func (m *member) isRHS() bool {
	for _, suffix := range rhsSuffixes {
		if strings.HasSuffix(m.stem, suffix) {
			return !m.ownsFolder()
		}
	}
	return false
}

// A bundle is what has been found of an archive so far.
type bundle struct {
	main   *member
	others []*member // matrices that are not the main one
	sides  map[string]*member
}

// wants files a member, and tells whether it has to be read.
func (b *bundle) wants(m *member) bool {
	switch {
	case m.isRHS():
		b.sides[m.stem] = m
		return true
	case b.main == nil:
	case !b.main.ownsFolder() && (m.ownsFolder() || len(m.stem) < len(b.main.stem)):
		b.main.data = nil
		b.others = append(b.others, b.main)
	default:
		b.others = append(b.others, m)
		return false
	}
	b.main = m
	return true
}

func (in *input) readBundle() (*Data, error) {
	const mostMembers = 10_000
	b := &bundle{sides: map[string]*member{}}
	archive, expanded := tar.NewReader(in.reader), in.budget()
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, source.Explain(err, "tar")
		}
		m := &member{name: header.Name}
		var format Format
		m.stem, format = splitName(path.Base(m.name))
		// macOS adds a file ._NAME beside each NAME.
		if header.Typeflag == tar.TypeReg && format == MatrixMarket && !strings.HasPrefix(m.stem, "._") && b.wants(m) {
			if r := expanded.Reader(archive, "tar"); m == b.main && in.sink != nil && in.spills() {
				m.text, m.err = in.spill(r)
			} else {
				m.data, m.err = in.readMember(r, nil)
			}
		}
		if len(b.others)+len(b.sides) > mostMembers {
			return nil, fmt.Errorf("the archive holds more than %d matrices: extract the one to solve", mostMembers)
		}
	}
	// The checksum of the compression comes after the end of the archive.
	if _, err := io.Copy(io.Discard, in.reader); err != nil {
		return nil, err
	}
	if m := b.main; m != nil && m.text != nil {
		m.data, m.err = in.readMember(in.cancellable(m.text), in.sink)
	}
	return b.data()
}

func (in *input) readMember(r io.Reader, sink func(rows, cols []int32, values []float64) error) (*Data, error) {
	inner := &input{Options: in.Options, ctx: in.ctx, meter: in.meter, sink: sink}
	inner.Format = MatrixMarket
	if err := inner.open(r); err != nil {
		return nil, err
	}
	return inner.readMatrixMarket()
}

func (b *bundle) data() (*Data, error) {
	if b.main == nil {
		return nil, errors.New("the archive holds no Matrix Market matrix (NAME.mtx)")
	}
	for _, other := range b.others {
		if other.ownsFolder() || !b.main.ownsFolder() && !strings.HasPrefix(other.stem, b.main.stem+"_") {
			return nil, fmt.Errorf("the archive holds both %q and %q: extract the one to solve", b.main.name, other.name)
		}
	}
	if b.main.err != nil {
		return nil, fmt.Errorf("%q: %w", b.main.name, b.main.err)
	}
	d := b.main.data
	d.Format = Bundle
	for _, suffix := range rhsSuffixes {
		if side := b.sides[b.main.stem+suffix]; side != nil {
			if err := d.takeRHS(side); err != nil {
				return nil, fmt.Errorf("%q: %w", side.name, err)
			}
			break
		}
	}
	return d, nil
}

func (d *Data) takeRHS(side *member) (err error) {
	if side.err != nil {
		return side.err
	}
	d.TargetName = side.name
	b := side.data.A
	switch {
	case b.Rows == 1 && b.Cols == d.A.Rows:
		d.B, err = flatten(b)
		return err
	case b.Rows != d.A.Rows || b.Cols == 0:
		return fmt.Errorf("the right-hand side is %d × %d, but the matrix has %d rows", b.Rows, b.Cols, d.A.Rows)
	case b.Cols > 1:
		d.noticef("%q holds %d right-hand sides: the first is used", side.name, b.Cols)
	}
	d.B = make([]float64, b.Rows)
	for i := range d.B {
		d.B[i] = b.At(i, 0)
	}
	return nil
}
