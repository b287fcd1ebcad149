package allowance

import (
	"cmp"
	"slices"
	"time"
)

// A Mode says what handlers do with the allowance.
type Mode string

// The modes.
const (
	Off     Mode = "off"
	On      Mode = "on"
	Observe Mode = "observe" // challenges are only counted
	Mixed   Mode = "mixed"   // some handlers observe, and some do not
)

// With returns the mode of two handlers together. "" counts as Off.
func (m Mode) With(other Mode) Mode {
	switch {
	case m == "" || m == Off:
		return cmp.Or(other, Off)
	case other == "" || other == Off || other == m:
		return m
	}
	return Mixed
}

// An Overview is what the operator is shown.
type Overview struct {
	Mode  Mode     `json:"mode"`
	Hosts []Report `json:"hosts"` // those that challenge come first, then the busiest
}

// Overview returns the accounts as the handlers that now serve treat them. An
// account outlives a reload, so it may last have been used in another mode.
func (s *Store) Overview(now time.Time, mode Mode) Overview {
	o := Overview{Mode: mode, Hosts: []Report{}}
	if mode == Off {
		return o
	}
	for _, r := range s.Reports(now) {
		if mode != Mixed {
			r.Observed = mode == Observe
		}
		o.Hosts = append(o.Hosts, r)
	}
	slices.SortStableFunc(o.Hosts, func(a, b Report) int {
		switch {
		case a.Challenging == b.Challenging:
			return cmp.Compare(b.requests(), a.requests())
		case a.Challenging:
			return -1
		}
		return 1
	})
	return o
}

func (r Report) requests() int64 { return r.LetIn + r.Challenged + r.Refused }

// IsIdle reports whether there is nothing to say of a host.
func (r Report) IsIdle() bool { return !r.Challenging && r.requests() == 0 }

// AnsweredShare is from 0 to 1, and unknown without challenges. An answer can
// stay in the counts for longer than its challenge does.
func (r Report) AnsweredShare() (share float64, known bool) {
	if r.Challenged <= 0 {
		return 0, false
	}
	return min(float64(r.Answered)/float64(r.Challenged), 1), true
}

// Counts are events of an account.
type Counts struct{ LetIn, Challenged, Answered, Refused int }

// Watch has tell called with each event of this node. It must come before the
// store's first use. tell runs under the store's lock.
func (s *Store) Watch(tell func(now time.Time, account string, added Counts)) {
	s.watcher = func(now time.Time, account string, e event) {
		one := [events]Counts{paid: {LetIn: 1}, asked: {Challenged: 1}, answered: {Answered: 1}, refused: {Refused: 1}}
		tell(now, account, one[e])
	}
}
