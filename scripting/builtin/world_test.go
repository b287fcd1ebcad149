package builtin

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// navigation is what Chrome sends when it opens a page.
var navigation = []string{
	chrome, https, `Sec-CH-UA: "Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"`,
	"Sec-Fetch-Site: none", "Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: document", "Accept: text/html", "Accept-Language: en",
}

// A world is the built-in handler, with a clock that the test moves.
type world struct {
	t       testing.TB
	env     *scripttest.Env
	handler scripting.Handler
	now     time.Time
	rng     *rand.Rand
	urls    int
}

func newWorld(t testing.TB, settings string) *world {
	w := &world{t: t, env: scripttest.New(t, settings), now: time.Unix(1_800_000_000, 0), rng: rand.New(rand.NewPCG(17, 1))}
	w.env.Now = func() time.Time { return w.now }
	w.handler = startIn(t, w.env)
	return w
}

func (w *world) wait(d time.Duration) { w.now = w.now.Add(d) }

func (w *world) coldURL() string {
	w.urls++
	return fmt.Sprint("/page/", w.urls)
}

// newAddress is in a network of its own.
func (w *world) newAddress() string {
	n := w.rng.Uint64()
	return netip.AddrFrom16([16]byte{0x2a, 0x0e, byte(n), byte(n >> 8), byte(n >> 16), byte(n >> 24), 15: 1}).String()
}

// A guest has Chrome's headers. Whether it answers a challenge is up to the test.
type guest struct {
	*world
	address, host, pass string
}

func (w *world) newGuest() *guest {
	return &guest{world: w, address: w.newAddress(), host: "example.org"}
}

func (g *guest) get(target string, headers ...string) *scripting.Response {
	headers = append(headers, "X-Forwarded-For: "+g.address, "Host: "+g.host)
	if g.pass != "" {
		headers = append(headers, g.pass)
	}
	return answer(g.t, g.handler, target, append(headers, navigation...)...)
}

func (g *guest) takes(target string) bool { return g.get(target).Status() == 421 }

// read opens a page as a browser does, and reports whether it met a challenge on the way.
func (g *guest) read(target string) (challenged bool) {
	page := g.get(target)
	if page.Status() == 421 {
		return false
	}
	g.send(target, page)
	if !g.takes(target) {
		g.t.Fatalf("%s does not get %s with its new pass", g.address, target)
	}
	return true
}

// send sends a challenge's form, and keeps the pass.
func (g *guest) send(target string, page *scripting.Response) {
	query := testenv.FormQuery(g.t, page.Body())
	if wantsClick(page) {
		query += "&__visit_click=1"
	}
	g.pass = cookieOf(page)
	g.pass = cookieOf(g.get(target + "?" + query))
}

func wantsClick(page *scripting.Response) bool {
	return page.Status() == 403 && !strings.Contains(page.Body(), "<script")
}

// swarm sends so many requests, each from a new address for a cold URL, and returns how many got in.
func (w *world) swarm(requests int, gap time.Duration) (letIn int) {
	for range requests {
		w.wait(gap)
		if w.newGuest().takes(w.coldURL()) {
			letIn++
		}
	}
	return letIn
}
