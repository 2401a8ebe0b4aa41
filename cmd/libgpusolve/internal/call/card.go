package call

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/oncard"
)

// onCard is nil unless there is such an array.
func (arrays Arrays) onCard(name string) *oncard.Array {
	if a, ok := arrays[name].Entries.(oncard.Array); ok {
		return &a
	}
	return nil
}

func (arrays Arrays) matrixOnCard() bool {
	return cmp.Or(arrays.onCard("A"), arrays.onCard("A.offsets"), arrays.onCard("A.indices"), arrays.onCard("A.values")) != nil
}

func (arrays Arrays) cardSource() (s oncard.Source, _ error) {
	if a := arrays.onCard("A"); a != nil {
		return oncard.Source{Rows: a.Rows, Cols: a.Cols, Values: *a}, nil
	}
	shape, _ := arrays["A.shape"].Entries.([]int64)
	offsets, indices, values := arrays.onCard("A.offsets"), arrays.onCard("A.indices"), arrays.onCard("A.values")
	if len(shape) != 2 || offsets == nil || indices == nil || values == nil {
		return s, errors.New("the matrix: a sparse one needs its offsets, indices and values on the card, and its two sides on the host")
	}
	return oncard.Source{Rows: int(shape[0]), Cols: int(shape[1]), Values: *values, Offsets: offsets, Indices: indices}, nil
}

// importMatrix returns a matrix for the caller to close, and its card.
func (arrays Arrays) importMatrix(choice hardware.Choice) (a oncard.Matrix, card oncard.Importer, _ error) {
	source, err := arrays.cardSource()
	if err != nil {
		return nil, nil, err
	}
	// A sparse matrix may have no values, but it has offsets.
	if card, err = choice.Holder(*cmp.Or(source.Offsets, &source.Values)); err == nil {
		a, err = card.Import(source)
	}
	if err != nil {
		return nil, nil, blame(fmt.Errorf("the matrix: %w", err))
	}
	return a, card, nil
}

// blame marks an error as a failure, unless it lies in the caller's arrays.
func blame(err error) error {
	_, input := errors.AsType[oncard.InputError](err)
	if _, short := errors.AsType[*memory.Error](err); input || short {
		return err
	}
	return failure{err}
}

func (arrays Arrays) fetch(context.Context) (map[string][]byte, error) {
	a := arrays.onCard("A")
	if a == nil {
		return nil, errors.New(`there is no card array "A" to fetch`)
	}
	card, err := hardware.Choice{}.Holder(*a)
	if err != nil {
		return nil, blame(err)
	}
	entries, err := card.Fetch(*a)
	if err != nil {
		return nil, blame(err)
	}
	return map[string][]byte{"entries": entries}, nil
}

func (arrays Arrays) multiply(ctx context.Context) (map[string][]byte, error) {
	var x []float64
	if err := take(arrays, "x", &x); err != nil {
		return nil, err
	}
	a, card, err := arrays.importMatrix(hardware.Choice{})
	if err != nil {
		return nil, err
	}
	defer a.Close() // the last Wait has reported any failure
	rows, cols := a.Dims()
	outputs := arrays["x"].Cols
	if arrays["x"].Rows != cols {
		return nil, fmt.Errorf("x: %d rows for %d columns", arrays["x"].Rows, cols)
	}
	if err := memory.Require("the product", 8*float64(rows)*float64(outputs+1)); err != nil {
		return nil, err
	}
	dev, err := a.Load(card, false)
	if err != nil {
		return nil, failure{err}
	}
	z, column, image := make([]float64, rows*outputs), make([]float64, cols), make([]float64, rows)
	from, to := dev.Cols().New(), dev.Rows().New()
	for k := 0; k < outputs && ctx.Err() == nil; k++ {
		for j := range column {
			column[j] = x[j*outputs+k]
		}
		dev.Cols().Write(from, column)
		dev.Mul(to, from)
		dev.Rows().Fetch(image, to)
		if _, err := dev.Wait(false); err != nil {
			return nil, failure{err}
		}
		for i, v := range image {
			z[i*outputs+k] = v
		}
	}
	return map[string][]byte{"z": bytesOf(z)}, ctx.Err()
}
