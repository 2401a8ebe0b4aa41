package solver

import "context"

// call runs one call of the API: in rounds if the matrix stays in its file, and otherwise in a session.
func call[R any](ctx context.Context, p Problem, o Options, sweep *Sweep, inRounds func(*streamed) (*R, error), inSession func(*session) (*R, error)) (result *R, err error) {
	file, err := openStreamed(ctx, p, o, sweep)
	if err != nil {
		return nil, err
	}
	if file != nil {
		defer file.close()
		return inRounds(file)
	}
	s, err := openSession(ctx, p, o, sweep)
	if err != nil {
		return nil, err
	}
	defer closeSession(s, &result, &err)
	return inSession(s)
}
