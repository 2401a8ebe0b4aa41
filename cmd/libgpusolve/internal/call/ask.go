package call

import (
	"context"
	"sync"
	"time"
)

// The caller's own code runs on the caller's thread: the solver asks, Wait hands the question
// over, and Reply answers it. No foreign code is then called from Go, where it could not fail cleanly.

// A question has an argument, and room for the reply.
type question struct {
	topic           string
	argument, reply []float64
	answered        chan struct{}
}

// line carries a Call's questions.
type line struct {
	asked chan *question
	// closed says that the caller has gone. The solver then gets zeros, until it notices.
	closed    chan struct{}
	close     func()
	interrupt context.CancelFunc

	mutex   sync.Mutex
	pending *question
}

func newLine(interrupt context.CancelFunc) *line {
	l := &line{asked: make(chan *question), closed: make(chan struct{}), interrupt: interrupt}
	l.close = sync.OnceFunc(func() { close(l.closed) })
	return l
}

func (l *line) ask(topic string, reply, argument []float64) {
	q := &question{topic, argument, reply, make(chan struct{})}
	select {
	case l.asked <- q:
		select {
		case <-q.answered:
			return
		case <-l.closed:
		}
	case <-l.closed:
	}
	clear(reply)
}

// await returns once there is a question, an end or no time left.
func (l *line) await(done <-chan struct{}, limit time.Duration) {
	if l.question() != nil {
		return
	}
	select {
	case q := <-l.asked:
		l.mutex.Lock()
		defer l.mutex.Unlock()
		l.pending = q
	case <-done:
	case <-time.After(limit):
	}
}

func (l *line) question() *question {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.pending
}

// Asking reports whether Wait has brought a question that has no reply yet.
func (c *Call) Asking() bool { return c.line.question() != nil }

// Reply answers it, and reports whether it wanted so many numbers.
func (c *Call) Reply(values []float64) bool {
	l := c.line
	l.mutex.Lock()
	defer l.mutex.Unlock()
	q := l.pending
	if q == nil || len(values) != len(q.reply) {
		return false
	}
	copy(q.reply, values)
	l.pending = nil
	close(q.answered)
	return true
}

// number asks for one.
func (l *line) number(topic string, argument []float64) float64 {
	reply := make([]float64, 1)
	l.ask(topic, reply, argument)
	return reply[0]
}
