// Package bench measures the built daemon against Varnish and nginx. "make bench" runs it.
package bench

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var (
	rounds    = flag.Int("rounds", 15, "rounds, in each of which every case runs once")
	roundTime = flag.Duration("round-time", 2*time.Second, "of one case in one round, in whole seconds")
	only      = flag.String("only", "", "an expression for the cases to run")
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

var (
	crawler = []string{"User-Agent: Perplexity", "X-Forwarded-For: 192.0.2.1", "X-Forwarded-Proto: https"}
	chrome  = []string{
		`Sec-CH-UA: "Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"`, "Sec-CH-UA-Mobile: ?0", `Sec-CH-UA-Platform: "Windows"`,
		"Upgrade-Insecure-Requests: 1",
		"User-Agent: Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
		"Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8," +
			"application/signed-exchange;v=b3;q=0.7",
		"Sec-Fetch-Site: none", "Sec-Fetch-Mode: navigate", "Sec-Fetch-User: ?1", "Sec-Fetch-Dest: document",
		"Accept-Encoding: gzip, deflate, br, zstd", "Accept-Language: en-US,en;q=0.9", "Priority: u=0, i",
		"X-Forwarded-For: 192.0.2.1", "X-Forwarded-Proto: https",
	}
)

// tireless has the allowance count every page of wrk's one address, and challenge none.
const tireless = "declare-handler default { strangers { allowance 1000000000; address-pages 1000000000; }; %s }\n"

var counted = fmt.Sprintf(tireless, "")

// A contest is one row of the table.
type contest struct {
	name    string
	against string // the row that its ratios refer to
	start   func(b *testing.B) *server
	headers []string
	status  int
}

func contests(b *testing.B) []contest {
	with := func(settings string) func(*testing.B) *server {
		return func(b *testing.B) *server { return daemon(b, noDrip+settings) }
	}
	policy := func(language string) func(*testing.B) *server {
		return with(fmt.Sprintf("declare-handler default path=%q", filepath.Join(testenv.Root(b), "scripting/testdata/policy", language)))
	}
	return []contest{
		{"Varnish, cached", "", varnish, crawler, 200},
		{"garbage", "Varnish, cached", with(""), crawler, 200},
		{"garbage, Lua policy", "Varnish, cached", policy("lua"), crawler, 200},
		{"garbage, Roto policy", "garbage, Lua policy", policy("roto"), crawler, 200},
		{"nginx, return 421", "", bareNginx, chrome, 421},
		{"421", "nginx, return 421", with(counted), chrome, 421},
		{"421, one limit", "421", with(fmt.Sprintf(tireless, `limit all { max 2000000000; per "1m"; };`)), chrome, 421},
		{"421, no aggregates", "421", with(counted + "aggregates #false"), chrome, 421},
		{"421, 1,000,000 bans", "421", withBans, chrome, 421},
		{"421, 500,000 prefixes", "421", withPrefixes, chrome, 421},
		{"421, 15,000 drips", "421", withDrips, chrome, 421},
	}
}

// BenchmarkThroughput interleaves the cases, so that a noisy moment hits them all.
func BenchmarkThroughput(b *testing.B) {
	servers, results := map[string]*server{}, map[string][]result{}
	var chosen []contest
	for _, c := range contests(b) {
		if regexp.MustCompile(*only).MatchString(c.name) {
			chosen, servers[c.name] = append(chosen, c), c.start(b)
			servers[c.name].check(c.headers, c.status)
			servers[c.name].pause()
		}
	}
	for round := range *rounds + 1 {
		for _, c := range chosen {
			s := servers[c.name]
			s.resume()
			r := s.load(100, c.headers, c.status)
			s.check(c.headers, c.status) // wrk cannot tell a pass from a challenge.
			if round > 0 {               // The first warms up.
				results[c.name] = append(results[c.name], r)
			}
			s.pause()
		}
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	defer table.Flush()
	fmt.Fprintln(table, "\ncase\trequests/s\tCPU µs\tp99 ms\tRSS MB\tbytes\trate per CPU second\tp99\tagainst")
	for _, c := range chosen {
		own, other := results[c.name], results[c.against]
		of := func(figure func(result) float64) float64 {
			return median(len(own), func(i int) float64 { return figure(own[i]) })
		}
		fmt.Fprintf(table, "%s\t%.0f\t%.1f\t%.2f\t%.0f\t%.0f\t", c.name, of(func(r result) float64 { return r.rate }),
			of(func(r result) float64 { return r.cpu }), of(func(r result) float64 { return r.p99 }),
			of(func(r result) float64 { return r.rss }), of(func(r result) float64 { return r.bytes }))
		if other == nil {
			fmt.Fprintln(table, "\t\t")
			continue
		}
		fmt.Fprintf(table, "%.2f×\t%.2f×\t%s\n", median(len(own), func(i int) float64 { return other[i].cpu / own[i].cpu }),
			median(len(own), func(i int) float64 { return own[i].p99 / other[i].p99 }), c.against)
	}
}

// BenchmarkVisitor is the wait of one reader, with the snippet and without.
func BenchmarkVisitor(b *testing.B) {
	s := daemon(b, counted)
	rig.Nginx(b, s.host, fmt.Sprintf(`server { listen 80; location / { %[1]s } } server { listen 81; include iocained; location / { %[1]s } }`,
		`return 200 "`+strings.Repeat("x", 2000)+`";`))
	var with, without []result
	for range *rounds {
		s.port = 80
		without = append(without, s.load(1, chrome, 200))
		s.port = 81
		with = append(with, s.load(1, chrome, 200))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(*rounds, func(i int) float64 { return without[i].p50 }), "ms-without")
	b.ReportMetric(median(*rounds, func(i int) float64 { return with[i].p50 }), "ms-with")
	b.ReportMetric(median(*rounds, func(i int) float64 { return with[i].p99 - without[i].p99 }), "ms-added-at-p99")
}
