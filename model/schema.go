package model

import (
	"github.com/gpusolve/gpusolve/table"
)

// Inputs returns the schema by which to read new data for the model, as
// dataset.TableOptions takes it. The columns whose coefficients are all zero are
// marked as unused. A model with no Schema gets one from its names.
func (m *Model) Inputs() *table.Schema {
	return m.file().Inputs()
}

func (m *Model) needsOffset() bool {
	return m.NeedsOffset || m.Schema != nil && (m.Schema.Offset != nil || m.Schema.Exposure != nil)
}
