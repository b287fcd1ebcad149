package builtin

import (
	"fmt"
	"html"
	"net/netip"
	"testing"
	"time"
)

func TestASwarmGetsFewPagesAndNoBan(t *testing.T) {
	for _, c := range []struct {
		requests int
		gap      time.Duration
		percent  int
	}{
		{5000, time.Second / 200, 2},
		{3600, time.Second, 3},
	} {
		w := newWorld(t, "")
		var bans recordedBans
		w.env.Bans = &bans
		w.handler = startIn(t, w.env)
		letIn := w.swarm(c.requests, c.gap)
		t.Logf("one every %v: %d of %d let in", c.gap, letIn, c.requests)
		if letIn*100 > c.requests*c.percent || len(bans.log) > 0 {
			t.Errorf("%+v: %d let in, bans %v", c, letIn, bans.log)
		}
	}
}

func TestASwarmGainsLittleByMakingUpHosts(t *testing.T) {
	w := newWorld(t, "")
	letIn := 0
	for i := range 3600 {
		w.wait(time.Second)
		g := w.newGuest()
		g.host = fmt.Sprint("h", i, ".example.org")
		if g.takes(w.coldURL()) {
			letIn++
		}
	}
	t.Logf("%d of 3600 let in", letIn)
	if letIn > 108 {
		t.Errorf("%d of 3600 let in", letIn)
	}
}

func TestASwarmOnOneHostLeavesAnotherOpen(t *testing.T) {
	w := newWorld(t, "")
	readBlog := func() (challenged bool) {
		g := w.newGuest()
		g.host = "blog.example.org"
		return g.read(w.coldURL())
	}
	readBlog()
	w.swarm(1000, time.Second/10)
	if readBlog() {
		t.Error("the blog's reader was challenged")
	}
}

func TestTheDoorOpensAgainAfterASwarm(t *testing.T) {
	w := newWorld(t, "")
	w.swarm(1000, time.Second/10)
	if w.newGuest().takes(w.coldURL()) {
		t.Fatal("the allowance is not spent")
	}
	w.wait(6 * time.Minute)
	if !w.newGuest().takes(w.coldURL()) {
		t.Error("strangers are still challenged")
	}
}

func TestReadersOfAQuietSiteMeetNoChallenge(t *testing.T) {
	w := newWorld(t, "")
	for reader := range 200 {
		g := w.newGuest()
		for page := range 25 {
			w.wait(time.Second)
			if g.read(w.coldURL()) {
				t.Fatalf("reader %d was challenged on page %d", reader, page)
			}
		}
	}
}

func TestACrowdIsSeldomChallenged(t *testing.T) {
	for _, c := range []struct {
		pages, percent int
	}{{1, 95}, {300, 90}, {1_000_000, 90}} {
		w := newWorld(t, "")
		atOnce := 0
		for range 2000 {
			w.wait(20 * time.Millisecond)
			g, target := w.newGuest(), fmt.Sprint("/page/", w.rng.IntN(c.pages))
			// Some leave before the challenge has loaded.
			if w.rng.IntN(100) < 3 && g.takes(target) || !g.read(target) {
				atOnce++
			}
		}
		t.Logf("%d pages: %d of 2000 at once", c.pages, atOnce)
		if atOnce*100 < 2000*c.percent {
			t.Errorf("%+v: %d of 2000 got their page at once", c, atOnce)
		}
	}
}

func TestReadersDoNotOpenTheDoorToALargeSwarm(t *testing.T) {
	w := newWorld(t, "")
	letIn := 0
	for range 100 {
		letIn += w.swarm(100, time.Second/50)
		w.newGuest().read(w.coldURL())
	}
	t.Logf("%d of 10000 let in", letIn)
	if letIn > 300 {
		t.Errorf("%d of 10000 let in", letIn)
	}
}

func TestOneAddressHasItsPagesAndShutsNobodyOut(t *testing.T) {
	w := newWorld(t, "")
	crawler := w.newGuest()
	taken := 0
	for range 300 {
		w.wait(100 * time.Millisecond)
		if crawler.takes(w.coldURL()) {
			taken++
		}
	}
	if taken != 30 || w.newGuest().read(w.coldURL()) {
		t.Errorf("it took %d pages, or a reader was challenged", taken)
	}
}

func TestAPrivateAddressIsNotOneClient(t *testing.T) {
	w := newWorld(t, "")
	office := w.newGuest()
	office.address = "10.0.0.1"
	for i := range 200 {
		w.wait(15 * time.Second)
		if !office.takes(w.coldURL()) {
			t.Fatalf("page %d was challenged", i)
		}
	}
}

// holder returns a guest who has passed a challenge, on a site whose allowance is spent.
func holder(t *testing.T) *guest {
	w := newWorld(t, "")
	w.swarm(100, time.Second)
	g := w.newGuest()
	if !g.read(w.coldURL()) {
		t.Fatal("the allowance is not spent")
	}
	w.swarm(100, time.Second)
	return g
}

func TestAPassHasItsPagesAndThenAClickRenewsIt(t *testing.T) {
	g := holder(t)
	taken := 1
	for taken < 1000 && g.takes(g.coldURL()) {
		taken++
	}
	page := g.get("/next")
	if taken != 150 || !wantsClick(page) {
		t.Fatalf("%d pages, and then %+v", taken, page)
	}
	spent := g.pass
	g.pass = ""
	if !wantsClick(g.get("/other")) {
		t.Error("dropping the cookie saves the click")
	}
	g.send("/next", page)
	if g.pass == spent || !g.takes("/next") {
		t.Error("the click gives no new pass")
	}
}

func TestAPassServesAPhoneAndNoBotnet(t *testing.T) {
	phone := holder(t)
	for i := range 40 {
		phone.wait(2 * time.Minute)
		phone.swarm(3, time.Second)
		phone.address = phone.newAddress()
		if !phone.takes(phone.coldURL()) {
			t.Fatalf("the phone lost its pass at its address %d", i)
		}
	}
	botnet := holder(t)
	taken := 0
	for range 1000 {
		botnet.address = botnet.newAddress()
		if botnet.takes(botnet.coldURL()) {
			taken++
		}
	}
	if taken > 10 {
		t.Errorf("a botnet took %d pages with one pass", taken)
	}
}

func TestSendingAFormAgainRenewsNothing(t *testing.T) {
	g := holder(t)
	g.pass = ""
	page := g.get("/first")
	taken := 0
	for range 400 {
		g.send("/first", page)
		if g.takes(g.coldURL()) {
			taken++
		}
	}
	if taken > 150 {
		t.Errorf("one form gave %d pages", taken)
	}
}

func TestTheChallengesLinksGiveACrawlerAway(t *testing.T) {
	w := newWorld(t, "")
	w.swarm(100, time.Second)
	for _, c := range []struct {
		what, referer string
		own, banned   bool
	}{
		{"its own link", "https://example.org/", true, true},
		{"its own link, under another site's name", "https://example.net/", true, true},
		{"a link from the swarm's queue, or from a comment", "https://example.org/", false, false},
		{"a link that somebody posted", "https://example.net/", false, false},
	} {
		g := w.newGuest()
		link := html.UnescapeString(find(t, g.get(w.coldURL()), `<a [^>]*href="([^"]+)`))
		if !c.own {
			g.address = w.newAddress()
		}
		site := "Sec-Fetch-Site: same-origin"
		if c.referer != "https://example.org/" {
			site = "Sec-Fetch-Site: cross-site"
		}
		status := g.get(link, "Referer: "+c.referer, site).Status()
		if banned := w.env.Firewall.Has(netip.MustParseAddr(g.address)); status != 200 || banned != c.banned {
			t.Errorf("%s: status %d, banned is %v", c.what, status, banned)
		}
	}
}

func TestTheAllowanceCanBeTurnedOff(t *testing.T) {
	if letIn := newWorld(t, `strangers { enable #false; }`).swarm(500, time.Millisecond); letIn != 500 {
		t.Errorf("%d of 500 let in", letIn)
	}
}
