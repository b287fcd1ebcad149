package swarm

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const (
	swarmRate = 200 // a second
	// maxAtOnce keeps a slow machine within nginx's connections.
	maxAtOnce = 100

	googlebot = "User-Agent: Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)"
)

// arrive starts visits at a rate, until count have come or ctx ends. It returns how many came, and how many a second.
func arrive(ctx context.Context, count, perSecond int, visit func(i int)) (came int, rate float64) {
	var visits sync.WaitGroup
	places := make(chan struct{}, maxAtOnce)
	start := time.Now()
	for ; came < count && ctx.Err() == nil; came++ {
		time.Sleep(time.Until(start.Add(time.Duration(came) * time.Second / time.Duration(perSecond))))
		places <- struct{}{}
		i := came
		visits.Go(func() {
			defer func() { <-places }()
			visit(i)
		})
	}
	visits.Wait()
	return came, float64(came) / time.Since(start).Seconds()
}

func isReal(resp *rig.Response) bool {
	return resp.Status == http.StatusOK && strings.Contains(resp.Body, "The real page")
}

// swarm asks for a new URL from a new address each time, and wants at most 2% to be let in.
func (w *world) swarm(ctx context.Context, count int, header []string) {
	var got atomic.Int64
	came, rate := arrive(ctx, count, swarmRate, func(i int) {
		if isReal(w.stranger(i).GetHTTP2(coldPage(i), header)) {
			got.Add(1)
		}
	})
	w.t.Logf("the swarm got %d of %d pages, asking for %.0f a second", got.Load(), came, rate)
	if got.Load() > int64(max(came, 5000)/50) {
		w.t.Error("that is more than 2%")
	}
}

func TestASwarmGetsAtMostOnePageInFifty(t *testing.T) {
	for name, header := range map[string][]string{"with Chrome's headers": chrome, "with Googlebot's name": {googlebot}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, "")
			w.swarm(t.Context(), 5000, header)
			w.wantNobodyBanned()
		})
	}
}

// during runs a test while a swarm has the allowance spent.
func during(t *testing.T, test func(w *world)) {
	w := newWorld(t, "")
	ctx, stop := context.WithCancel(t.Context())
	var swarm sync.WaitGroup
	defer swarm.Wait()
	defer stop()
	swarm.Go(func() { w.swarm(ctx, maxStrangers, chrome) })
	rig.Eventually(t, "the swarm to be challenged", func() bool { return len(w.front.Hits(isTurnedAway)) > 100 })
	test(w)
	w.wantNobodyBanned()
}

func isTurnedAway(h rig.Hit) bool { return !h.ReachedSite() && h.Status != http.StatusSeeOther }

// newPerson returns a client with a machine of its own, for a subtest.
func (w *world) newPerson(t *testing.T) *rig.Client { return w.NewClient(rig.IPv4).For(t) }

// answersTo returns the statuses that a client has got for the URIs of example.org that begin so.
func (w *world) answersTo(client *rig.Client, prefix string) (statuses []int) {
	address := client.Addr.String()
	for _, hit := range w.front.Hits(func(h rig.Hit) bool { return h.Client == address }) {
		if hit.Host == "example.org" && strings.HasPrefix(hit.URI, prefix) {
			statuses = append(statuses, hit.Status)
		}
	}
	return statuses
}

func TestBrowsersReachTheirPageDuringASwarm(t *testing.T) {
	for _, engine := range []rig.Engine{rig.Chromium, rig.Firefox, rig.WebKit} {
		t.Run(string(engine), func(t *testing.T) {
			during(t, func(w *world) {
				t.Run("a page", func(t *testing.T) {
					person := w.newPerson(t)
					person.Open(engine, rig.Preferences{}, origin+"/page/7?mine").AwaitTitle("Page 7.")
					t.Log("the answers were", w.answersTo(person, "/page/"))
				})
				t.Run("a hotlinked image and a download", func(t *testing.T) {
					person := w.newPerson(t)
					url := fmt.Sprintf("https://other.example/?image=%[1]s/images/hot&link=%[1]s/downloads/a.zip", origin)
					person.Open(engine, rig.Preferences{}, url)
					for _, uri := range []string{"/images/hot", "/downloads/a.zip"} {
						testenv.Eventually(t, uri, func() bool { return len(w.answersTo(person, uri)) > 0 })
						if status := w.answersTo(person, uri)[0]; status != http.StatusOK {
							t.Errorf("%s: status %d", uri, status)
						}
					}
				})
			})
		})
	}
}

func TestOtherClientsWorkAsBeforeDuringASwarm(t *testing.T) {
	during(t, func(w *world) {
		const readFeed = "import sys, feedparser; print(feedparser.parse(sys.argv[1]).feed.title)"
		trusted := rig.Certificate(t)
		programs := []struct {
			name, want string
			command    []string
		}{
			{"lynx", "The real page 1.", []string{"lynx", "-dump", origin + "/page/1?lynx"}},
			{"w3m", "The real page 2.", []string{"w3m", "-o", "ssl_ca_file=" + trusted, "-dump", origin + "/page/2?w3m"}},
			{"a feed reader", "The news", []string{python, "-c", readFeed, origin + "/news"}},
			{"a download by curl", download, []string{"curl", "-sS", origin + "/downloads/1"}},
			{"a download by wget", download, []string{"wget", "-qO-", "--ca-certificate", trusted, origin + "/downloads/2"}},
		}
		for _, program := range programs {
			t.Run(program.name, func(t *testing.T) {
				if program.command[0] == python {
					needPython(t, "feedparser")
				}
				out := w.newPerson(t).Run(program.command[0], program.command[1:]...)
				if !strings.Contains(out, program.want) {
					t.Errorf("want %q, got:\n%s", program.want, out)
				}
			})
		}
		t.Run("git clone", w.wantClone)
		t.Run("link previews", w.wantPreviews)
		t.Run("a confirmed search engine", w.wantSearchEngine)
	})
}

func (w *world) wantClone(t *testing.T) {
	rig.Git(t, w.Server, w.repos, "init", "tool")
	testenv.Must(t, os.WriteFile(w.repos+"/tool/README", []byte(download), 0o600))
	rig.Git(t, w.Server, w.repos+"/tool", "add", ".")
	rig.Git(t, w.Server, w.repos+"/tool", "commit", "-m", "first")
	clone := t.TempDir()
	w.newPerson(t).Run("git", "clone", origin+"/git/tool", clone)
	if got := testenv.Read(t, clone+"/README"); got != download {
		t.Errorf("the clone has %q", got)
	}
}

func (w *world) wantPreviews(t *testing.T) {
	agents := []string{
		"Mastodon/4.3.0 (http.rb/5.2.0; +https://social.example/) Bot",
		"Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)",
		"Mozilla/5.0 (compatible; Discordbot/2.0; +https://discordapp.com)",
		"WhatsApp/2.23.20.0",
		// Apple's Messages.
		"Mozilla/5.0 (Macintosh; Intel Mac OS X 10_11_1) AppleWebKit/601.2.4 (KHTML, like Gecko) Version/9.0.1 Safari/601.2.4 " +
			"facebookexternalhit/1.1 Facebot Twitterbot/1.0",
	}
	for i, agent := range agents {
		resp := w.newPerson(t).GetTLS(page(i)+"?preview", []string{"User-Agent: " + agent, "Accept: text/html"})
		if !isReal(resp) {
			t.Errorf("%s: status %d", agent, resp.Status)
		}
	}
}

func (w *world) wantSearchEngine(t *testing.T) {
	engine := w.crowd.At(googlebotAddress).For(t)
	refusals := 0
	rig.Eventually(t, "DNS to confirm it", func() bool {
		resp := engine.GetTLS("/page/0?first", []string{googlebot})
		if isReal(resp) {
			return true
		}
		if resp.Status != http.StatusTooManyRequests || resp.Header.Get("Retry-After") == "" {
			t.Fatalf("before DNS has answered: status %d with %v", resp.Status, resp.Header)
		}
		refusals++
		return false
	})
	for n := range sitePages {
		if resp := engine.GetTLS(page(n), []string{googlebot}); !isReal(resp) {
			t.Fatalf("%s: status %d", page(n), resp.Status)
		}
	}
	t.Logf("it got all %d pages; until DNS had answered, %d requests got 429", sitePages, refusals)
}
