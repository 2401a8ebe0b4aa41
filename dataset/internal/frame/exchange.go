package frame

import (
	"encoding/gob"
	"fmt"
	"strings"
)

// A Gather gives every process the messages of all, in order. It is nil where
// one process holds every frame.
type Gather func(own string) (all []string)

// exchange describes each of this process's frames, and returns the
// descriptions of all frames in order.
func exchange[T any](gather Gather, frames []*Frame, describe func(*Frame) T) ([]T, error) {
	own := make([]T, len(frames))
	for k, f := range frames {
		own[k] = describe(f)
	}
	if gather == nil {
		return own, nil
	}
	var message strings.Builder
	if err := gob.NewEncoder(&message).Encode(own); err != nil {
		return nil, err
	}
	var all []T
	for _, text := range gather(message.String()) {
		var theirs []T
		if err := gob.NewDecoder(strings.NewReader(text)).Decode(&theirs); err != nil {
			return nil, fmt.Errorf("another process sent no description of its table: %w", err)
		}
		all = append(all, theirs...)
	}
	return all, nil
}
