package metrics

import (
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
)

func scrape(t *testing.T, r *Registry) string {
	t.Helper()
	w := httptest.NewRecorder()
	r.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if w.Code != http.StatusOK {
		t.Fatalf("scrape: %d %s", w.Code, w.Body)
	}
	return w.Body.String()
}

func hits(t *testing.T, r *Registry, hosts ...string) {
	t.Helper()
	c, err := r.Counter("hits", "Hits.", "host")
	if err != nil {
		t.Fatal(err)
	}
	for _, host := range hosts {
		if err := c.Add(1, host); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAClientsTextStaysALabel(t *testing.T) {
	r := NewRegistry()
	hits(t, r, "a\"} 9\nb", "\xff", "\xfe", strings.Repeat("x", 300), strings.Repeat("x", 400))
	page := scrape(t, r)
	for _, want := range []string{`hits{host="a\"} 9\nb"} 1`, `hits{host="?"} 2`, `hits{host="` + strings.Repeat("x", 256) + `"} 2`} {
		if !strings.Contains(page, want) {
			t.Errorf("no %s in\n%s", want, page)
		}
	}
}

func TestSeriesAreBoundedAndNoCountIsLost(t *testing.T) {
	for _, first := range []string{"example.org", Overflow} {
		r := NewRegistry()
		hits(t, r, first)
		for i := range 3 * MaxSeries {
			hits(t, r, strconv.Itoa(i))
		}
		lines, total := 0, 0
		for line := range strings.Lines(scrape(t, r)) {
			if _, count, ok := strings.Cut(strings.TrimSpace(line), "} "); ok {
				n, _ := strconv.Atoi(count)
				lines, total = lines+1, total+n
			}
		}
		if lines > MaxSeries+1 || total != 3*MaxSeries+1 {
			t.Errorf("%d series count %d", lines, total)
		}
	}
}

func TestMisuseIsRefused(t *testing.T) {
	r := NewRegistry()
	c, _ := r.Counter("hits", "", "host")
	_, otherLabels := r.Counter("hits", "", "path")
	_, badName := r.Counter("my hits", "")
	for i, err := range []error{otherLabels, badName, c.Add(1), c.Add(-1, "a"), c.Add(math.NaN(), "a")} {
		if err == nil {
			t.Errorf("case %d: no error", i)
		}
	}
}
