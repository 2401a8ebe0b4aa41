package shard

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// GatherText returns each member's text, in order of rank.
func GatherText(team compute.Team, text string) []string {
	packet := make([]float64, 1, 1+len(text))
	packet[0] = float64(len(text))
	for _, b := range []byte(text) {
		packet = append(packet, float64(b))
	}
	var texts []string
	for all := team.Gather(packet); len(all) > 0; {
		bytes := make([]byte, int(all[0]))
		for k := range bytes {
			bytes[k] = byte(all[1+k])
		}
		texts, all = append(texts, string(bytes)), all[1+len(bytes):]
	}
	return texts
}

// FirstError gives every member the error of the first that has one.
func FirstError(team compute.Team, own error) error {
	if team.Size() == 1 {
		return own
	}
	var text string
	if own != nil {
		text = ": " + own.Error()
	}
	for rank, text := range GatherText(team, text) {
		if text != "" && rank == team.Rank() {
			return fmt.Errorf("rank %d: %w", rank, own)
		} else if text != "" {
			return fmt.Errorf("rank %d%s", rank, text)
		}
	}
	return nil
}
