package call

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/model"
)

// load returns a model file's JSON, once it has passed the checks.
func (arrays Arrays) load(context.Context) (map[string][]byte, error) {
	var path string
	if err := arrays.takeJSON("path", &path); err != nil {
		return nil, err
	}
	m, err := model.Load(path)
	if err != nil {
		return nil, err
	}
	return jsonOutput(m)
}

// save writes a model, given all its keys but the format and the version.
func (arrays Arrays) save(context.Context) (map[string][]byte, error) {
	var path string
	var draft []uint8
	if err := cmp.Or(arrays.takeJSON("path", &path), take(arrays, "model", &draft)); err != nil {
		return nil, err
	}
	file, err := modelfile.Parse(draft)
	if err == nil {
		err = file.Seal()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil, atomicfile.Write(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(file) })
}
