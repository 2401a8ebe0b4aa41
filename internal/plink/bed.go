// Package plink reads PLINK 1 genotypes where they lie, with phenotypes and covariates that are matched to their people.
package plink

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unsafe"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Magic begins a .bed and a .pgen. The next byte says which, and how the calls lie.
const Magic = "\x6c\x1b"

const (
	headBytes           = 3
	byPerson, byVariant = 0, 1
)

// Fileset is a .bed with its .bim and .fam. As a stream.Source it has a row for each person, and
// a column for each variant and then for each covariate.
type Fileset struct {
	Variants
	people people
	bed    *os.File
	shape  stream.Shape
	// means has that of each variant's calls over all people, or NaN until it has been read.
	means      []float64
	covariates [][]float64
}

// Variants are those of a .bim. A name is the variant's id, an underscore, and the allele that is counted.
type Variants struct {
	Names []string
	// Others has the other allele of each, and idLengths that of its id.
	Others    []string
	idLengths []int32
}

// Split returns a variant's id and its counted allele.
func (v *Variants) Split(j int) (id, allele string) {
	return v.Names[j][:v.idLengths[j]], v.Names[j][v.idLengths[j]+1:]
}

func (v *Variants) add(_ int, fields []string) error {
	if len(fields) != 5 && len(fields) != 6 { // the place in centimorgans may be left out
		return fmt.Errorf("a variant has 6 fields (chromosome, id, centimorgans, position and two alleles), and this line has %d", len(fields))
	}
	other := fields[len(fields)-1]
	if at := strings.Index("ACGT", other); at >= 0 { // which takes no memory of its own
		other = "ACGT"[at:][:len(other)]
	} else {
		other = strings.Clone(other)
	}
	v.Names, v.Others, v.idLengths = append(v.Names, fields[1]+"_"+fields[len(fields)-2]), append(v.Others, other), append(v.idLengths, int32(len(fields[1])))
	return nil
}

// Companions returns the .bim and the .fam of a .bed.
func Companions(path string) (bim, fam string) {
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	return stem + ".bim", stem + ".fam"
}

// Open reads the .bim and the .fam, and checks the size of the .bed.
func Open(path string) (_ *Fileset, err error) {
	f := new(Fileset)
	if f.bed, err = os.Open(path); err != nil {
		return nil, err
	}
	bim, fam := Companions(path)
	if err = f.checkHead(); err == nil {
		err = cmp.Or(eachLine(bim, f.add), eachLine(fam, f.people.add))
	}
	if err == nil {
		err = f.checkSize(bim, fam)
	}
	if err != nil {
		return nil, errors.Join(err, f.bed.Close())
	}
	f.means = slices.Repeat([]float64{math.NaN()}, len(f.Names))
	f.describe()
	return f, nil
}

func (f *Fileset) checkHead() error {
	head, path := make([]byte, headBytes), f.bed.Name()
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	switch _, err := io.ReadFull(f.bed, head); {
	case err != nil || string(head[:len(Magic)]) != Magic:
		return fmt.Errorf("%s: this is not a PLINK .bed, which begins with the bytes 6c 1b 01", path)
	case head[2] == byPerson:
		return fmt.Errorf("%s: this .bed is stored person by person, as very old ones are: convert it with plink2 --bfile %s --make-bed --out NEW", path, stem)
	case head[2] != byVariant || strings.EqualFold(filepath.Ext(path), ".pgen"):
		return fmt.Errorf("%s: this is PLINK 2's format: convert it with plink2 --pfile %s --make-bed --out %s", path, stem, stem)
	}
	return nil
}

func (f *Fileset) stride() int64 { return int64(stream.Calls.Size(len(f.people.lines))) }

func (f *Fileset) checkSize(bim, fam string) error {
	info, err := f.bed.Stat()
	people, variants := len(f.people.lines), len(f.Names)
	switch want := headBytes + f.stride()*int64(variants); {
	case err != nil:
		return err
	case people == 0:
		return fmt.Errorf("%s: there are no people", fam)
	case variants == 0:
		return fmt.Errorf("%s: there are no variants", bim)
	case info.Size() != want:
		return fmt.Errorf("%s: it has %d bytes, and the %d people of %s and the %d variants of %s take %d: it is cut short, or those are another's",
			f.bed.Name(), info.Size(), people, fam, variants, bim, want)
	}
	return nil
}

func (f *Fileset) describe() {
	const panelBytes, mostColumns = 1 << 20, 1024
	rows, variants := len(f.people.lines), len(f.Names)
	width, cols := int(max(4, min(mostColumns, panelBytes/f.stride()&^3))), variants+len(f.covariates)
	f.shape = stream.Shape{
		Rows: rows, Cols: cols, Entries: int64(rows) * int64(cols), Bytes: f.stride()*int64(variants) + 8*int64(rows*len(f.covariates)),
		LargestPanel: f.stride() * int64(width), Band: 4, Grain: 4, Widest: stream.Calls,
	}
	for j := 0; j < variants; j += width {
		f.shape.Starts = append(f.shape.Starts, int32(j))
	}
	f.shape.Starts = append(f.shape.Starts, int32(cols)) // the last panel also has the covariates
}

// Close ends all reading.
func (f *Fileset) Close() error { return f.bed.Close() }

// Shape is that of the matrix.
func (f *Fileset) Shape() *stream.Shape { return &f.shape }

// variantsOf returns those of a panel.
func (f *Fileset) variantsOf(r stream.Request) (first, end int) {
	return int(f.shape.Starts[r.Panel]), min(int(f.shape.Starts[r.Panel+1]), len(f.Names))
}

func (f *Fileset) isWhole(r stream.Request) bool {
	return r.Columns == nil && r.From == 0 && r.To == f.shape.Rows
}

// Foresee asks the system to read a panel, if all of it is wanted.
func (f *Fileset) Foresee(r stream.Request) {
	if first, end := f.variantsOf(r); f.isWhole(r) {
		stream.ReadAhead(f.bed, headBytes+f.stride()*int64(first), f.stride()*int64(end-first))
	}
}

// Read takes only the rows that are wanted, of the variants whose means are known.
func (f *Fileset) Read(r stream.Request, buffer *[]byte, visit func(*stream.Piece)) error {
	first, end := f.variantsOf(r)
	stride := int(f.stride())
	data := parallel.Resize(buffer, stride*(end-first))
	if f.isWhole(r) {
		if err := f.readAt(data, first, 0); err != nil {
			return err
		}
	}
	var p stream.Piece
	for j := first; j < int(f.shape.Starts[r.Panel+1]); j++ {
		if _, wanted := slices.BinarySearch(r.Columns, int32(j)); r.Columns != nil && !wanted {
			continue
		}
		if p = (stream.Piece{Column: int32(j), Span: int32(f.shape.Rows), Form: stream.Calls}); j >= end {
			values := f.covariates[j-end]
			p.Form, p.Data = stream.Doubles, unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 8*len(values))
			visit(&p)
			continue
		}
		if !math.IsNaN(f.means[j]) {
			p.First, p.Span = int32(r.From), int32(r.To-r.From)
		}
		if p.Data = data[stride*(j-first):][:stream.Calls.Size(int(p.Span))]; !f.isWhole(r) {
			if err := f.readAt(p.Data, j, int(p.First)); err != nil {
				return err
			}
		}
		if math.IsNaN(f.means[j]) {
			f.means[j] = meanOf(alleles(p.Data, f.shape.Rows))
		}
		p.Mean = f.means[j]
		visit(&p)
	}
	return nil
}

func (f *Fileset) readAt(dst []byte, variant, person int) error {
	if _, err := f.bed.ReadAt(dst, headBytes+f.stride()*int64(variant)+int64(person/4)); err != nil {
		return fmt.Errorf("%s: the variant %s cannot be read, so the file may have been cut short: %w", f.bed.Name(), f.Names[variant], err)
	}
	return nil
}

// alleles counts the first one in some calls, and the people who have a call.
func alleles(calls []byte, people int) (count, called float64) {
	codes := stream.CountCalls(calls, people)
	return float64(2*codes[0] + codes[2]), float64(people - codes[1])
}

// meanOf is 0 for a variant with no calls.
func meanOf(count, called float64) float64 { return count / max(1, called) }

// Measure finds the means in one pass over some rows, where other processes have the rest, and sum adds over them all.
func (f *Fileset) Measure(from, to int, sum func([]float64)) (err error) {
	calls, counts := make([]byte, stream.Calls.Size(to-from)), make([]float64, 2*len(f.means))
	for j := 0; j < len(f.means) && err == nil; j++ {
		err = f.readAt(calls, j, from)
		counts[2*j], counts[2*j+1] = alleles(calls, to-from)
	}
	sum(counts)
	for j := range f.means {
		f.means[j] = meanOf(counts[2*j], counts[2*j+1])
	}
	return err
}
