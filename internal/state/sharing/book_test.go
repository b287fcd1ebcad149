package sharing

import (
	"fmt"
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/iocained/iocained/internal/format/cidr"
)

type request struct{ client, agent string }

func (r request) Client() netip.Addr { return netip.MustParseAddr(r.client) }

func (request) Behind() netip.Addr { return netip.Addr{} }

func (r request) Header(name string) (string, bool) { return name + r.agent, true }

func at(client, agent string) Visitor { return VisitorOf(cidr.Clients{}, request{client, agent}) }

func TestAnAddressIsSharedOnlyLatelyAndOnlyWithOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New(time.Now, slog.New(slog.DiscardHandler))
		reader, crawler := at("192.0.2.1", "reader"), at("192.0.2.1", "crawler")
		b.LetIn(crawler)
		if b.Offend(crawler) {
			t.Error("the offender's own visit spares it")
		}
		b.LetIn(reader)
		if !b.Offend(crawler) || !b.IsOffender(crawler) || b.IsOffender(reader) || len(b.Reports()) != 1 {
			t.Errorf("beside a reader: %+v", b.Reports())
		}
		time.Sleep(61 * time.Minute)
		if b.IsOffender(crawler) || b.Offend(crawler) {
			t.Error("the hour is over, and it is still remembered")
		}
	})
}

func TestASwarmDoesNotPushASharedAddressOut(t *testing.T) {
	b := New(time.Now, slog.New(slog.DiscardHandler))
	b.LetIn(at("192.0.2.1", "one"))
	b.LetIn(at("192.0.2.1", "two"))
	for i := range 500_000 {
		b.LetIn(at(fmt.Sprintf("2001:db8:%x:%x::1", i>>16, i&0xffff), "swarm"))
	}
	if !b.IsShared(at("192.0.2.1", "crawler")) {
		t.Error("it is forgotten")
	}
}
