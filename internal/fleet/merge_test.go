package fleet

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/testenv"
)

func TestListAllowHoldsBeforeTheNextBan(t *testing.T) {
	t.Parallel()
	const client = "192.0.2.1/32"
	server := startRedis(t)
	sender := newNode(t, server)
	follower := newNode(t, server)
	follower.awaitUp()

	testenv.Must(t, sender.lists.Add(lists.Allow, client, 0, ""))
	testenv.Eventually(t, "the entry", func() bool { return follower.lists.Has(lists.Allow, client) })
	// The sender's own firewall has not heard of the entry, so it takes the ban.
	testenv.Must(t, sender.ban(client, time.Hour))
	testenv.Eventually(t, "the ban", func() bool { return follower.Status().Refused > 0 || follower.banned(client) })
	if follower.banned(client) {
		t.Error("a node that follows the changes banned an allowed address")
	}

	newcomer := newNode(t, server)
	newcomer.awaitUp()
	if newcomer.banned(client) || newcomer.Status().Refused == 0 {
		t.Errorf("a node that joins did not refuse the ban: %+v", newcomer.Status())
	}

	testenv.Must(t, sender.lists.Remove(lists.Allow, client))
	testenv.Eventually(t, "the removal", func() bool { return !follower.lists.Has(lists.Allow, client) })
	testenv.Must(t, sender.ban(client, 2*time.Hour))
	testenv.Eventually(t, "a ban on the address that is no longer allowed", func() bool { return follower.banned(client) })
}

// A racedSource runs a function once, just before a merge next writes to the
// source. By then the book has taken the other node's version.
type racedSource struct {
	source
	race *atomic.Pointer[func()]
}

func (s racedSource) runRace() {
	if race := s.race.Swap(nil); race != nil {
		(*race)()
	}
}

func (s racedSource) put(key string, t terms) error {
	s.runRace()
	return s.source.put(key, t)
}

func (s racedSource) remove(key string) {
	s.runRace()
	s.source.remove(key)
}

func TestChangeThatRacesAMergeIsRepaired(t *testing.T) {
	t.Parallel()
	const client, marker = "192.0.2.1/32", "192.0.2.99/32"
	banFor := func(d time.Duration) func(*node) error {
		return func(n *node) error { return n.ban(client, d) }
	}
	unban := func(n *node) error { return n.wall.Unblock(netip.MustParsePrefix(client)) }

	for _, test := range []struct {
		name          string
		remote, local func(*node) error
		wantBanned    bool
	}{
		{name: "an unban here races a ban", remote: banFor(2 * time.Hour), local: unban, wantBanned: false},
		{name: "a ban here races a ban", remote: banFor(2 * time.Hour), local: banFor(3 * time.Hour), wantBanned: true},
		{name: "a ban here races an unban", remote: unban, local: banFor(3 * time.Hour), wantBanned: false},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			server := startRedis(t)
			there := newNode(t, server)
			here := newNode(t, server)
			there.awaitUp()
			here.awaitUp()
			testenv.Must(t, there.ban(client, time.Hour))
			testenv.Eventually(t, "the first ban", func() bool { return here.banned(client) })

			raced := make(chan error, 1)
			here.race.Store(new(func() { raced <- test.local(here) }))
			testenv.Must(t, test.remote(there))
			testenv.Eventually(t, "the race", func() bool { return len(raced) > 0 })
			testenv.Must(t, <-raced)
			// Merges take turns, so the raced one is over once a later one shows.
			testenv.Must(t, there.ban(marker, time.Hour))
			testenv.Eventually(t, "a later ban", func() bool { return here.banned(marker) })

			book := here.books["bans:web"]
			held, banned := book.source.lookup(client)
			if v := book.version(client); banned != test.wantBanned || v.until != held.until {
				t.Fatalf("the firewall has %+v and the book %+v; want banned = %t in both", held, v, test.wantBanned)
			}
			testenv.Eventually(t, "agreement", func() bool {
				return there.books["bans:web"].version(client) == book.version(client) && there.holdings() == here.holdings()
			})
		})
	}
}
