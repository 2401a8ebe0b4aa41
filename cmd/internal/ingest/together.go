package ingest

import (
	"context"
	"errors"
	"time"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/shard"
)

const voteEvery = 100 * time.Millisecond

// Together runs work, which must not use the team, on every rank. If it fails or
// is cancelled on one, it soon fails on all. Work that is still running then is
// abandoned, since some of it, such as opening a pipe, cannot be cancelled.
func Together[T any](ctx context.Context, team compute.Team, work func(context.Context) (T, error)) (none T, _ error) {
	type outcome struct {
		value T
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	finished := make(chan outcome, 1)
	go func() {
		value, err := work(ctx)
		finished <- outcome{value, err}
	}()
	var own outcome
	for running := true; ; {
		if running {
			select {
			case own = <-finished:
				running = false
			case <-ctx.Done():
			case <-time.After(voteEvery):
			}
		}
		switch votes := Vote(team, ctx.Err() != nil, own.err != nil, running); {
		case votes[0]:
			return none, context.Canceled
		case votes[1]:
			return none, shard.FirstError(team, own.err)
		case !votes[2]:
			return own.value, nil
		}
	}
}

// Vote reports, for each question, whether any rank says yes.
func Vote(team compute.Team, answers ...bool) []bool {
	counts := make([]float64, len(answers))
	for k, yes := range answers {
		if yes {
			counts[k] = 1
		}
	}
	team.Max(counts)
	for k := range answers {
		answers[k] = counts[k] > 0
	}
	return answers
}

var errDifferentFiles = errors.New("the ranks see different files under this name: every rank must see them all")
