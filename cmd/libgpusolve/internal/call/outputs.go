package call

import (
	"encoding/json"
	"unsafe"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/solver"
)

func outputs(answer *request.Answer) (map[string][]byte, error) {
	nonzeros := 0
	if answer.Path != nil {
		for _, point := range answer.Path.Points {
			nonzeros += len(point.Values)
		}
	}
	if err := memory.Require("the path's coefficients", 16*float64(nonzeros)); err != nil {
		return nil, err
	}
	text, err := json.Marshal(answer.JSON())
	if err != nil {
		return nil, failure{err}
	}
	all := map[string][]byte{"json": text, "x": bytesOf(answer.X())}
	if all["about"], err = json.Marshal(about{Names: answer.ColumnNames, Table: modelfile.TableOf(answer.Schema)}); err != nil {
		return nil, failure{err}
	}
	if multipliers := answer.Multipliers(); len(multipliers) > 0 {
		all["multipliers"] = bytesOf(multipliers)
	}
	if in := answer.Fits[0].Inference; in != nil {
		all["std_errors"] = bytesOf(in.X)
	}
	addBaseline(all, answer.Fits[0].Baseline)
	var cuts []float64
	for _, cut := range answer.Fits[0].Cuts {
		cuts = append(cuts, float64(cut.Call), cut.Weight)
	}
	if cuts != nil {
		all["cuts"] = bytesOf(cuts)
	}
	if answer.Path == nil {
		return all, nil
	}
	offsets, indices, values := []int64{0}, make([]int64, 0, nonzeros), make([]float64, 0, nonzeros)
	for _, point := range answer.Path.Points {
		for _, column := range point.Columns {
			indices = append(indices, int64(column))
		}
		offsets, values = append(offsets, int64(len(indices))), append(values, point.Values...)
	}
	all["path.offsets"], all["path.indices"], all["path.values"] = bytesOf(offsets), bytesOf(indices), bytesOf(values)
	return all, nil
}

func addBaseline(all map[string][]byte, baseline []solver.Hazard) {
	if baseline == nil {
		return
	}
	var strata []string
	var times, logs []float64
	offsets := []int64{0}
	for _, h := range baseline {
		strata, times, logs = append(strata, h.Stratum), append(times, h.Times...), append(logs, h.LogCumulative...)
		offsets = append(offsets, int64(len(times)))
	}
	all["baseline.strata"], _ = json.Marshal(strata) // text always encodes
	all["baseline.offsets"], all["baseline.times"], all["baseline.log_cumulative"] = bytesOf(offsets), bytesOf(times), bytesOf(logs)
}

func bytesOf[T int32 | int64 | float64](v []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), int(unsafe.Sizeof(*new(T)))*len(v))
}
