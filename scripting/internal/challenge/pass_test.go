package challenge

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/state/allowance"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
)

const firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"

var noon = time.Unix(1_800_000_000, 0)

func challengeAt(t testing.TB, key string, now time.Time) *Challenge {
	store, err := allowance.NewStore(tally.NewStore(nil))
	testenv.Must(t, err)
	return New(Options{
		Key: []byte(key), Lifetime: 24 * time.Hour, Budget: allowance.DefaultBudget, Store: store,
		Now: func() time.Time { return now },
	})
}

// visit takes names and values of headers, which come before those of a browser.
func visit(target string, pairs ...string) *classify.Request {
	pairs = append(pairs, "User-Agent", firefox, "Host", "example.org")
	var headers []classify.Header
	for i := 0; i < len(pairs); i += 2 {
		headers = append(headers, classify.Header{Name: pairs[i], Value: pairs[i+1]})
	}
	return classify.NewRequest(http.MethodGet, target, headers, netip.MustParseAddr("192.0.2.1"), nil)
}

// formOf returns the query that the page for a request sends.
func formOf(t testing.TB, c *Challenge, req *classify.Request) string {
	page, err := c.Respond(req)
	testenv.Must(t, err)
	return testenv.FormQuery(t, page.Body())
}

// Anyone gets a ticket by asking. If it were a pass, a crawler could leave out the second step.
func TestATicketIsNoPassAndAPassNoTicket(t *testing.T) {
	c := challengeAt(t, "key", noon)
	form := formOf(t, c, visit("/"))
	fields, _ := url.ParseQuery(form)
	if c.Passed(visit("/", "Cookie", passCookie+"="+fields.Get(ticketField))) {
		t.Error("a ticket passes")
	}
	redirect, _ := c.Respond(visit("/?"+form, "Cookie", probeCookie+"=1"))
	line, _ := redirect.Header("set-cookie")
	pass, err := http.ParseSetCookie(line)
	if err != nil || !c.Passed(visit("/", "Cookie", pass.Name+"="+pass.Value)) {
		t.Fatalf("the two steps end with %q, which is no pass", line)
	}
	if renewal, _ := c.Respond(visit("/?"+ticketField+"="+pass.Value, "Cookie", probeCookie+"=1")); renewal.Status() != 403 {
		t.Errorf("a pass renews itself: %+v", renewal)
	}
}

func TestANewPassBringsANewBudgetOnlyByAClick(t *testing.T) {
	c := challengeAt(t, "key", noon)
	pages := 0
	// read takes a new pass, and returns how many pages it gets with that, up to most.
	read := func(click string, most int) (got int) {
		redirect, _ := c.Respond(visit("/?"+formOf(t, c, visit("/"))+click, "Cookie", probeCookie+"=1"))
		line, _ := redirect.Header("set-cookie")
		pass, _, _ := strings.Cut(line, ";")
		for got < most && c.Passed(visit(fmt.Sprint("/", pages), "Cookie", pass)) {
			got++
			pages++
		}
		return got
	}
	budget := c.Budget.Pages
	read("", budget-10)
	if got := read("", budget); got != 10 {
		t.Errorf("dropping the cookie 10 pages before the end brings %d more", got)
	}
	if got := read("&"+clickField+"=1", budget); got != budget {
		t.Errorf("a click brings %d pages", got)
	}
}

// Browsers hold passes from before an upgrade. Never regenerate the fixtures.
func TestAStoredPassHoldsUntilItExpires(t *testing.T) {
	for _, fixture := range []string{"testdata/version-1.json", "testdata/version-2.json"} {
		var pass struct {
			Key, Agent, Cookie string
			Expires            int64
		}
		testenv.Must(t, json.Unmarshal([]byte(testenv.Read(t, fixture)), &pass))
		for left, want := range map[time.Duration]bool{7 * 24 * time.Hour: true, time.Second: true, 0: false} {
			c := challengeAt(t, pass.Key, time.Unix(pass.Expires, 0).Add(-left))
			if got := c.Passed(visit("/", "User-Agent", pass.Agent, "Cookie", pass.Cookie)); got != want {
				t.Errorf("%s with %v left: passed is %t", fixture, left, got)
			}
		}
	}
}

func junkCookies(version string, count int) *classify.Request {
	return visit("/", "Cookie", strings.Repeat(passCookie+"="+version+"1900000000."+strings.Repeat("A", 32)+"; ", count))
}

func TestMoreJunkCookiesCostNoMoreSignatures(t *testing.T) {
	c := challengeAt(t, "key", noon)
	cost := func(req *classify.Request) float64 { return testing.AllocsPerRun(100, func() { c.Check(req) }) }
	if few, many := cost(junkCookies("1.", 10)), cost(junkCookies("1.", 1000)); many > few+5 {
		t.Errorf("%v allocations for 10, and %v for 1000", few, many)
	}
}

func BenchmarkJunkCookies(b *testing.B) {
	c := challengeAt(b, "key", noon)
	for name, count := range map[string]int{"1": 1, "1000": 1000} {
		req := junkCookies("1.", count)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				c.Check(req)
			}
		})
	}
}
