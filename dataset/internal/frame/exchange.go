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
// descriptions of all frames in order. A Spool has too many, so there each extends the last if it can.
func exchange[T any](gather Gather, frames collection, describe func(*Frame) T, extend func(last *T, next T) bool) ([]T, error) {
	var own []T
	_, spooled := frames.(*Spool)
	err := frames.each(func(f *Frame) {
		if next := describe(f); !spooled || len(own) == 0 || !extend(&own[len(own)-1], next) {
			own = append(own, next)
		}
	})
	if gather == nil || err != nil {
		return own, err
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
