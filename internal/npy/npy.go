// Package npy reads and writes NumPy's array format. It streams, and allocates
// nothing on a header's word, which is why no library does the job here.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	magic         = "\x93NUMPY"
	longestHeader = 1 << 16
	longestItem   = 1 << 12
	chunkBytes    = 256 << 10
)

var (
	typeField  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d*)[^'"]*['"]`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// An Array is an array whose header has been read.
type Array struct {
	Shape       []int64
	Len         int64 // the product of Shape
	ColumnMajor bool

	r         io.Reader
	kind      byte // as in NumPy: b, i, u, f, S or U
	size      int  // of an item, in bytes
	bigEndian bool
}

// Open reads the header at the start of r.
func Open(r io.Reader) (*Array, error) {
	start := make([]byte, len(magic)+2)
	if err := readFull(r, start); err != nil {
		return nil, err
	}
	version := start[len(magic)]
	if string(start[:len(magic)]) != magic || version < 1 || version > 3 {
		return nil, errors.New("this is not a .npy array of version 1, 2 or 3")
	}
	var length [4]byte
	if err := readFull(r, length[:2*min(version, 2)]); err != nil {
		return nil, err
	}
	n := binary.LittleEndian.Uint32(length[:])
	if n > longestHeader {
		return nil, fmt.Errorf("the array's header claims %d bytes, above the limit of %d", n, longestHeader)
	}
	header := make([]byte, n)
	if err := readFull(r, header); err != nil {
		return nil, err
	}
	a := &Array{r: r, Len: 1}
	if err := a.parseType(string(header)); err != nil {
		return nil, err
	}
	return a, a.parseShape(string(header))
}

func readFull(r io.Reader, p []byte) error {
	_, err := io.ReadFull(r, p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the array is truncated")
	}
	return err
}

func (a *Array) parseType(header string) error {
	field := typeField.FindStringSubmatch(header)
	if field == nil {
		return errors.New("the array's header names no plain type: structured arrays are not supported")
	}
	size, _ := strconv.ParseInt(field[3], 10, 16) // a bad size is refused below
	a.bigEndian, a.kind, a.size = field[1] == ">", field[2][0], int(size)
	if a.kind == 'U' {
		a.size *= 4
	}
	switch name := field[2] + field[3]; {
	case a.kind == 'c':
		return errors.New("the values are complex: only real values are supported")
	case a.kind == 'O':
		return errors.New("the array holds pickled Python objects: save a sparse matrix with scipy.sparse.save_npz, or convert with astype(float)")
	case a.IsText() && a.size > 0 && a.size <= longestItem:
	case !slices.Contains(strings.Fields("b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8"), name):
		return fmt.Errorf("the array's type %.20q is not supported: convert with astype(float)", name)
	}
	return nil
}

func (a *Array) parseShape(header string) error {
	order, shape := orderField.FindStringSubmatch(header), shapeField.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return errors.New("the array's header lacks its shape or order")
	}
	a.ColumnMajor = order[1] == "True"
	for word := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.ParseInt(strings.TrimSuffix(word, "L"), 10, 64) // Python 2 wrote 3L
		if err != nil || n < 0 || n > 0 && a.Len > math.MaxInt64/n {
			return fmt.Errorf("an array cannot have the shape %.60q", shape[1])
		}
		a.Shape, a.Len = append(a.Shape, n), a.Len*n
	}
	return nil
}

// IsText tells whether the items are strings.
func (a *Array) IsText() bool { return a.kind == 'S' || a.kind == 'U' }

// chunks hands over the items in little-endian order, and checks that nothing
// follows them. That also makes a decompressor verify its checksum.
func (a *Array) chunks(use func([]byte) error) error {
	perChunk := min(a.Len, int64(chunkBytes/a.size))
	buffer := make([]byte, int(perChunk)*a.size)
	word := a.size
	if a.kind == 'U' {
		word = 4
	}
	for left := a.Len; left > 0; left -= perChunk {
		chunk := buffer[:int(min(left, perChunk))*a.size]
		if err := readFull(a.r, chunk); err != nil {
			return fmt.Errorf("%w (its header declares %d values)", err, a.Len)
		}
		if a.bigEndian && a.kind != 'S' {
			for item := range slices.Chunk(chunk, word) {
				slices.Reverse(item)
			}
		}
		if err := use(chunk); err != nil {
			return err
		}
	}
	n, err := io.ReadFull(a.r, make([]byte, 1))
	if n > 0 {
		return fmt.Errorf("more data follows the %d values that the array's header declares", a.Len)
	} else if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Numbers hands the items to use in stored order, a reused chunk at a time.
func (a *Array) Numbers(use func([]float64) error) error {
	if a.IsText() {
		return errors.New("the array holds text, not numbers")
	}
	var numbers []float64
	return a.chunks(func(chunk []byte) error {
		numbers = numbers[:0]
		for ; len(chunk) > 0 && a.kind == 'f' && a.size == 8; chunk = chunk[8:] { // the usual type
			numbers = append(numbers, math.Float64frombits(binary.LittleEndian.Uint64(chunk)))
		}
		for ; len(chunk) > 0; chunk = chunk[a.size:] {
			numbers = append(numbers, a.number(chunk))
		}
		return use(numbers)
	})
}

func (a *Array) number(item []byte) float64 {
	var word uint64
	switch a.size {
	case 1:
		word = uint64(item[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(item))
	case 4:
		word = uint64(binary.LittleEndian.Uint32(item))
	default:
		word = binary.LittleEndian.Uint64(item)
	}
	switch {
	case a.kind == 'i':
		unused := 64 - 8*a.size
		return float64(int64(word<<unused) >> unused)
	case a.kind != 'f':
		return float64(word)
	case a.size == 8:
		return math.Float64frombits(word)
	case a.size == 4:
		return float64(math.Float32frombits(uint32(word)))
	}
	return HalfFloat(uint16(word))
}

// HalfFloat returns the value of an IEEE 754 float of 16 bits.
func HalfFloat(word uint16) float64 {
	sign, exponent, fraction := 1-2*float64(word>>15), int(word>>10&31), float64(word&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Strings returns the items of an array of text.
func (a *Array) Strings() (items []string, err error) {
	if !a.IsText() {
		return nil, errors.New("the array holds numbers, not text")
	}
	err = a.chunks(func(chunk []byte) error {
		for item := range slices.Chunk(chunk, a.size) {
			text := string(item)
			if a.kind == 'U' {
				var runes []rune
				for code := range slices.Chunk(item, 4) {
					runes = append(runes, rune(binary.LittleEndian.Uint32(code)))
				}
				text = string(runes)
			}
			items = append(items, strings.TrimRight(text, "\x00"))
		}
		return nil
	})
	return items, err
}

// Write writes values as a one-dimensional array of float64.
func Write(w io.Writer, values []float64) error {
	const alignment = 64
	start := []byte(magic + "\x01\x00")
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d,), }", len(values))
	header += strings.Repeat(" ", alignment-1-(len(start)+2+len(header))%alignment) + "\n"
	if _, err := w.Write(append(binary.LittleEndian.AppendUint16(start, uint16(len(header))), header...)); err != nil {
		return err
	}
	for chunk := range slices.Chunk(values, chunkBytes/8) {
		if err := binary.Write(w, binary.LittleEndian, chunk); err != nil {
			return err
		}
	}
	return nil
}
