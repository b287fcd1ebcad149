package replay

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/allowance"
)

const firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"

// strangers returns the lines of some, each with an address and a page of its own, and any further paths.
func strangers(host string, minute, first, count int, then ...string) (log string) {
	for n := first; n < first+count; n++ {
		for _, path := range append([]string{fmt.Sprint("/page/", n)}, then...) {
			log += strings.TrimSpace(host+" "+line(minute, fmt.Sprint("198.51.100.", n), path, firefox)) + "\n"
		}
	}
	return log
}

func wantPrinted(t *testing.T, r *Report, parts ...string) string {
	t.Helper()
	var out strings.Builder
	if err := r.Print(&out, false); err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(out.String()), " ")
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, out.String())
		}
	}
	return text
}

func TestTheAllowanceIsSpentAndRefillsOnTheLogsClock(t *testing.T) {
	log := strangers("", 0, 0, 40) + strangers("", 2, 40, 10) + strangers("", 60, 50, 35)
	r := replay(t, "", strings.NewReader(log))
	wantCounts(t, r, "default=60 stranger=25")
	wantPrinted(t, r,
		"(no host) 60 25 0 (0%) 0 in 3 minutes, from 2025-03-01 12:00:00 +0000 to 2025-03-01 13:00:00 +0000",
		"25 requests: would get a challenge. A log cannot tell who would answer",
		"85 requests: no cookies and no Sec-Fetch-Dest",
		"85 requests: no host, so they share one allowance")
}

func TestThoseWhoFetchAStyleAreTakenToAnswer(t *testing.T) {
	log := strangers("read.example", 0, 0, 100, "/site.css") + strangers("crawled.example", 5, 100, 100)
	text := wantPrinted(t, replay(t, "", strings.NewReader(log)), "crawled.example 30 70 0 (0%)", "read.example 96 4 4 (100%)")
	if strings.Contains(text, "no host") {
		t.Error(text)
	}
}

func TestAnObservingHandlerReportsTheSameAllowance(t *testing.T) {
	r := replay(t, "declare-handler default { observe #true; }", strings.NewReader(strangers("", 0, 0, 40)))
	wantPrinted(t, r, "(no host) 30 10 0 (0%)", "10 requests: would get a challenge", "10 requests: shown as default")
}

func TestAnAllowanceThatIsOffIsNotReported(t *testing.T) {
	r := replay(t, "declare-handler default { strangers { enable #false; }; }", strings.NewReader(strangers("", 0, 0, 40)))
	wantCounts(t, r, "default=40")
	if text := wantPrinted(t, r); strings.Contains(text, "allowance") {
		t.Error(text)
	}
}

func TestHostsStayTextAndCannotGrowTheReport(t *testing.T) {
	all := hosts{}
	for i := range 3 * maxHosts {
		all.add(noon.Add(time.Duration(i)*time.Minute), fmt.Sprint("\x1b[2J", i), allowance.Counts{Challenged: 1})
	}
	r := &Report{Requests: 1, Strangers: all.sorted()}
	if text := wantPrinted(t, r, "(other) 0 2000", `"\x1b[2J0"`, "and 981 more"); strings.Contains(text, "\x1b") {
		t.Errorf("%q", text)
	}
}
