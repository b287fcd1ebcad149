package aggregate

import (
	"iter"
	"time"
)

// A Span is how far a report looks back.
type Span int

// The spans.
const (
	Hour Span = iota
	Day
	spans
)

// A ring holds a T for each of the latest steps in time.
type ring[T any] struct {
	step  time.Duration
	slots []slot[T]

	// The slot that was used last, and its bounds in Unix seconds.
	last     *T
	from, to int64
}

type slot[T any] struct {
	number int64 // of its step, since 1970
	value  *T
}

func newRings[T any]() [spans]ring[T] {
	return [spans]ring[T]{
		Hour: {step: time.Minute, slots: make([]slot[T], 60)},
		Day:  {step: 30 * time.Minute, slots: make([]slot[T], 48)},
	}
}

func (r *ring[T]) seconds() int64 { return int64(r.step / time.Second) }

// at returns the value of the step that holds t. A new step replaces an old one.
func (r *ring[T]) at(t time.Time) *T {
	if unix := t.Unix(); unix < r.from || unix >= r.to {
		number := unix / r.seconds()
		s := r.slot(number)
		if s.value == nil || s.number != number {
			*s = slot[T]{number, new(T)}
		}
		r.last, r.from, r.to = s.value, number*r.seconds(), (number+1)*r.seconds()
	}
	return r.last
}

// slot also handles negative step numbers, which occur on a host whose clock starts in 1970.
func (r *ring[T]) slot(number int64) *slot[T] {
	size := int64(len(r.slots))
	return &r.slots[(number%size+size)%size]
}

// all yields the start and the value of each step up to now, oldest first. The
// value is nil where nothing happened.
func (r *ring[T]) all(now time.Time) iter.Seq2[time.Time, *T] {
	return func(yield func(time.Time, *T) bool) {
		newest := now.Unix() / r.seconds()
		for number := newest - int64(len(r.slots)) + 1; number <= newest; number++ {
			var value *T
			if s := r.slot(number); s.number == number {
				value = s.value
			}
			if !yield(time.Unix(number*r.seconds(), 0).UTC(), value) {
				return
			}
		}
	}
}
