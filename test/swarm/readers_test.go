package swarm

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/iocained/iocained/test/internal/rig"
)

func TestReadersOfAQuietSiteMeetNoChallenge(t *testing.T) {
	const readers, pagesEach = 20, 25
	w := newWorld(t, "")
	for i := range readers {
		for n := range pagesEach {
			w.stranger(i).GetHTTP2(coldPage(i*pagesEach+n), chrome)
		}
	}
	for i, engine := range []rig.Engine{rig.Chromium, rig.Firefox, rig.WebKit} {
		t.Run(string(engine), func(t *testing.T) {
			first, last := i*pagesEach, (i+1)*pagesEach-1
			url := fmt.Sprint(origin, page(first), "?until=", last)
			w.newPerson(t).Open(engine, rig.Preferences{}, url).AwaitTitle(fmt.Sprintf("Page %d.", last))
		})
	}
	challenges := len(w.front.Hits(isTurnedAway))
	t.Logf("%d pages were read, with %d challenges", w.pagesServed(), challenges)
	if challenges > 0 {
		t.Fail()
	}
}

func TestMostOfACrowdGetsItsPageAtOnce(t *testing.T) {
	const (
		strangers = 2000
		perSecond = 50
		// This is how long a browser takes to answer, and one in so many leaves instead.
		roundTrip = 300 * time.Millisecond
		leavers   = 33
	)
	cases := []struct {
		name    string
		target  func(i int) string
		percent int64
	}{
		{"on one page", func(int) string { return page(1) }, 95},
		{"on all pages", page, 90},
		{"on a URL each", coldPage, 90},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t, "")
			var atOnce, challenged atomic.Int64
			_, rate := arrive(t.Context(), strangers, perSecond, func(i int) {
				reader := rig.NewVisitor(w.stranger(i), chrome...)
				resp := reader.Get(c.target(i))
				switch {
				case resp.Status != http.StatusForbidden:
					atOnce.Add(1)
				case challenged.Add(1)%leavers == 0:
					return
				default:
					time.Sleep(roundTrip)
					resp = reader.PassChallenge(resp)
				}
				if !isReal(resp) {
					t.Errorf("%s: status %d", reader.Target, resp.Status)
				}
			})
			t.Logf("%d of %d got their page at once, at %.0f a second", atOnce.Load(), strangers, rate)
			if atOnce.Load()*100 < c.percent*strangers {
				t.Errorf("that is less than %d%%", c.percent)
			}
			w.wantNobodyBanned()
		})
	}
}
