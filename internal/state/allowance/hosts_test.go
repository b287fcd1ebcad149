package allowance

import (
	"fmt"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/tally"
)

// A fleetNode is a store whose changes wait until the test delivers them.
type fleetNode struct {
	*Store
	tallies *tally.Store
	unsent  []tally.Change
}

func newFleetNode(t *testing.T) *fleetNode {
	t.Helper()
	n := &fleetNode{tallies: tally.NewStore([]byte("secret"))}
	n.tallies.OnChange(func(c tally.Change) { n.unsent = append(n.unsent, c) })
	var err error
	n.Store, err = NewStore(n.tallies)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func (n *fleetNode) sendTo(now time.Time, other *fleetNode) {
	for _, c := range n.unsent {
		other.tallies.Apply(now, c)
	}
	n.unsent = nil
}

// stranger lets the ith one in, or challenges it.
func (n *fleetNode) stranger(now time.Time, terms *Terms, host string, i int) {
	client := fmt.Sprint("192.0.2.", i)
	c := &Claim{Terms: terms, Now: now, Kind: Page, Host: host, URL: Hash(host, client), Client: client}
	n.Assess(c, func() bool { return false })
	if c.Why == "" {
		n.LetIn(c)
	} else {
		n.Challenged(c, 0)
	}
}

var fleetNoon = time.Date(2025, 3, 1, 12, 0, 0, 0, time.UTC)

func TestAnAnswerThatOvertakesItsChallengeIsNotChargedAsSilence(t *testing.T) {
	terms := &Terms{Start: 1, Earns: 20, Most: 100, Costs: 5, Least: -30, Patience: 10 * time.Second, AddressPages: 30}
	a, b := newFleetNode(t), newFleetNode(t)
	at := func(seconds int) time.Time { return fleetNoon.Add(time.Duration(seconds) * time.Second) }
	b.stranger(at(0), terms, "example.org", 1)
	b.stranger(at(0), terms, "example.org", 2) // It never answers.
	b.sendTo(at(0), a)

	a.stranger(at(20), terms, "example.org", 3)
	b.Answered(at(20), "example.org", "192.0.2.3", "pass")
	a.sendTo(at(20), b)
	b.sendTo(at(20), a)
	for _, seconds := range []int{25, 50} {
		a.Reports(at(seconds))
		b.Reports(at(seconds))
	}
	for _, n := range []*fleetNode{a, b} {
		if r := n.Reports(at(55))[0]; r.Allowance != 15 {
			t.Errorf("one answer and one silence leave %+v", r)
		}
	}

	// A late answer pays for no silence that comes long after it.
	b.Answered(at(56), "example.org", "192.0.2.2", "late")
	b.Reports(at(59))
	a.note(at(70), "example.org", terms, asked)
	a.sendTo(at(70), b)
	b.Reports(at(71))
	if r := b.Reports(at(90))[0]; r.Allowance != 30 {
		t.Errorf("a late answer and another silence leave %+v", r)
	}
}

func TestAnAnswerEarnsByTheTermsOfItsOwnHost(t *testing.T) {
	live := &Terms{Start: 1, Earns: 20, Most: 100, Patience: time.Minute, AddressPages: 30}
	trial := &Terms{Start: 9, Earns: 1, Most: 100, Patience: time.Minute, AddressPages: 30, Observed: true}
	n := newFleetNode(t)
	n.stranger(fleetNoon, trial, "trial.example", 1)
	n.stranger(fleetNoon, live, "live.example", 2)
	n.stranger(fleetNoon, live, "live.example", 3)
	n.stranger(fleetNoon, trial, "trial.example", 4)
	n.Answered(fleetNoon, "live.example", "192.0.2.3", "pass")
	if r := n.Reports(fleetNoon)[0]; r.Allowance != 20 || r.Observed {
		t.Errorf("%+v", r)
	}
}
