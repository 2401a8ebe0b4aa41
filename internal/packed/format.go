// Package packed reads and writes a matrix in compact panels of columns. docs/memory.md has the format.
package packed

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/table"
)

// Magic begins and ends a file.
const Magic = "\x89GSM\r\n\x1a\n"

const (
	version = 1
	// The head is the Magic and the version. The tail is the description's length and checksum, and the Magic.
	headBytes, tailBytes = len(Magic) + 4, 8 + 4 + len(Magic)
	// The index has a first column for each panel, and a length and a checksum for each tile.
	startBytes, tileBytes = 4, 8
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// About is what a file keeps of the data that were packed, beside their numbers.
type About struct {
	// Format is that of those data, as package dataset names it.
	Format      string        `json:"format"`
	IndexBase   int           `json:"index_base"`
	TargetName  string        `json:"target,omitempty"`
	ColumnNames []string      `json:"column_names,omitempty"`
	OutputNames []string      `json:"output_names,omitempty"`
	FoldNames   []string      `json:"fold_names,omitempty"`
	Schema      *table.Schema `json:"schema,omitempty"`
	Notes       []string      `json:"notes,omitempty"`
}

// The names of the vectors that a file may have. Each has the same number of values for every row.
const (
	Targets = "b"
	Weights = "weights"
	Offsets = "offset"
	Folds   = "folds"
	Events  = "events"
	Starts  = "starts"
	Strata  = "strata"
)

type description struct {
	About
	Rows     int         `json:"rows"`
	Cols     int         `json:"cols"`
	Nonzeros int64       `json:"nonzeros"`
	Entries  int64       `json:"entries"`
	Widest   stream.Form `json:"widest"`
	Band     int         `json:"band"`
	Panels   int         `json:"panels"`
	// Sections follow the tiles, in order. The last is the index.
	Sections []section `json:"sections"`
}

type section struct {
	Name     string `json:"name"`
	Bytes    int64  `json:"bytes"`
	Checksum uint32 `json:"checksum"`
}

func (d *description) bands() int { return (d.Rows + d.Band - 1) / d.Band }

// formOf returns the narrowest that loses nothing.
func formOf(values []float64) stream.Form {
	form := stream.Ones
	for _, v := range values {
		switch {
		case v == 1:
		case v >= 0 && v <= math.MaxUint8 && float64(uint8(v)) == v:
			form = max(form, stream.Bytes)
		case float64(float32(v)) == v:
			form = stream.Singles
		default:
			return stream.Doubles
		}
	}
	return form
}

func appendValues(dst []byte, form stream.Form, values []float64) []byte {
	for k := 0; form != stream.Ones && k < len(values); k++ {
		switch v := values[k]; form {
		case stream.Bytes:
			dst = append(dst, uint8(v))
		case stream.Singles:
			dst = order.AppendUint32(dst, math.Float32bits(float32(v)))
		default:
			dst = order.AppendUint64(dst, math.Float64bits(v))
		}
	}
	return dst
}

// appendHead begins a piece, whose column is so far beyond the last one's.
func appendHead(dst []byte, step, count int, form stream.Form) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(dst, uint64(step)), uint64(count)<<2|uint64(form))
}

// appendPiece adds the entries of a band that has so many rows from the first. It fills in zeros where that takes less room.
func appendPiece(dst []byte, step int, rows []int32, values []float64, first, span int, scratch *[]float64) (_ []byte, stored int, _ stream.Form) {
	form := formOf(values)
	if wider := max(form, stream.Bytes); len(rows) < span && wider.Size(span) <= form.Size(len(rows))+2*len(rows) {
		full := parallel.Resize(scratch, span)
		clear(full)
		for k, i := range rows {
			full[int(i)-first] = values[k]
		}
		form, values = wider, full
	}
	dst = appendHead(dst, step, len(values), form)
	for k := 0; len(values) < span && k < len(rows); k++ {
		dst = order.AppendUint16(dst, uint16(int(rows[k])-first))
	}
	return appendValues(dst, form, values), len(values), form
}

var errMalformed = errors.New("it is malformed")

// eachPiece visits those of a tile. The Piece comes with its band's rows and its panel's first
// column, and end is the next panel's. Unless the tile is trusted, every entry is checked.
func eachPiece(tile []byte, p stream.Piece, end int32, widest stream.Form, trusted bool, visit func(*stream.Piece)) error {
	var scratch []float64
	for p.Column--; len(tile) > 0; visit(&p) {
		step, stepBytes := binary.Uvarint(tile)
		head, headBytes := binary.Uvarint(tile[max(0, stepBytes):])
		count := head >> 2
		if min(stepBytes, headBytes) <= 0 || step == 0 || step >= uint64(end-p.Column) || count == 0 || count > uint64(p.Span) {
			return errMalformed
		}
		p.Column, p.Form, tile = p.Column+int32(step), stream.Form(head&3), tile[stepBytes+headBytes:]
		rowBytes, valueBytes := 2*int(count)*simd.OneIf(count < uint64(p.Span)), p.Form.Size(int(count))
		if rowBytes+valueBytes > len(tile) || p.Form > widest {
			return errMalformed
		}
		if p.Rows = nil; rowBytes > 0 {
			p.Rows = stream.View[uint16](tile[:rowBytes])
		}
		p.Data, tile = tile[rowBytes:][:valueBytes], tile[rowBytes+valueBytes:]
		if !trusted && !isSound(&p, &scratch) {
			return errMalformed
		}
	}
	return nil
}

func isSound(p *stream.Piece, scratch *[]float64) bool {
	last := -1
	for _, i := range p.Rows {
		if int(i) <= last {
			return false
		}
		last = int(i)
	}
	finite := true
	if p.Form >= stream.Singles {
		_, finite = simd.Count(p.Values(scratch))
	}
	return finite && last < int(p.Span)
}
