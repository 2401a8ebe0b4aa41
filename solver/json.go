package solver

import "encoding/json"

// JSON has no infinity and no NaN, so the methods here write null for them. The
// keys are the fields' names.

type jsonNumber float64

func (v jsonNumber) MarshalJSON() ([]byte, error) {
	if v-v != 0 {
		return []byte("null"), nil
	}
	return json.Marshal(float64(v))
}

func jsonNumbers(values []float64) (numbers []jsonNumber) {
	for _, v := range values {
		numbers = append(numbers, jsonNumber(v))
	}
	return numbers
}

type (
	summaryFields Summary
	jsonSummary   struct {
		summaryFields
		LowerBound, Gap, Residual jsonNumber
	}
)

func (s *Summary) forJSON() jsonSummary {
	return jsonSummary{summaryFields(*s), jsonNumber(s.LowerBound), jsonNumber(s.Gap), jsonNumber(s.Residual)}
}

// MarshalJSON writes null for a number that is not finite.
func (s Summary) MarshalJSON() ([]byte, error) { return json.Marshal(s.forJSON()) }

// MarshalJSON writes null for a number that is not finite.
func (r Result) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		jsonSummary
		X    []float64
		Cuts []Cut `json:",omitempty"`
	}{r.forJSON(), r.X, r.Cuts})
}

// MarshalJSON writes null for a number that is not finite.
func (p PathPoint) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		jsonSummary
		Columns []int
		Values  []float64
	}{p.forJSON(), p.Columns, p.Values})
}

// MarshalJSON writes null for a number that is not finite.
func (e Inference) MarshalJSON() ([]byte, error) {
	type fields Inference
	return json.Marshal(struct {
		fields
		X                                                   []jsonNumber
		Intercept, Deviance, LogLikelihood, AIC, Dispersion jsonNumber
	}{fields(e), jsonNumbers(e.X), jsonNumber(e.Intercept), jsonNumber(e.Deviance), jsonNumber(e.LogLikelihood), jsonNumber(e.AIC), jsonNumber(e.Dispersion)})
}

// MarshalJSON writes null for a number that is not finite.
func (r CVResult) MarshalJSON() ([]byte, error) {
	type fields CVResult
	return json.Marshal(struct {
		fields
		Mean, StdErr []jsonNumber
	}{fields(r), jsonNumbers(r.Mean), jsonNumbers(r.StdErr)})
}
