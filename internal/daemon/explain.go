package daemon

import (
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/admin"
	"github.com/iocained/iocained/internal/server/judge"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting"
)

const (
	maxAttempts = 100
	maxCopied   = 10_000 // entries of one list
)

// explaining lets one copy of a handler be in memory at a time.
var explaining sync.Mutex

// explain asks a copy of a server's handler, which shares the live one's scripts,
// corpora and databases, and can change nothing.
func (d *daemon) explain(server string, req *classify.Request) (admin.Answer, error) {
	explaining.Lock()
	defer explaining.Unlock()
	// An idle daemon would keep the copy. The first round only closes its states.
	defer time.AfterFunc(time.Second, debug.FreeOSMemory)
	defer runtime.GC()
	g := d.live.Load()
	i := slices.IndexFunc(g.cfg.Fronts, func(s config.Front) bool { return server == "" || s.Name == server })
	if i < 0 {
		return admin.Answer{}, fmt.Errorf("server %.60q: %w", server, admin.ErrNoServer)
	}
	// Only what is named here is taken over, so that no new service acts by default.
	env := scripting.Environment{
		MazeKey: g.env.MazeKey, Shared: g.env.Shared, Files: g.env.Files, Now: time.Now,
		Lists:   copyLists(g.env.Lists, req),
		Tallies: tally.NewStore(g.env.MazeKey), Metrics: metrics.NewRegistry(), Log: slog.New(slog.DiscardHandler), Stdout: io.Discard,
	}
	bans := &pretendedBans{Bans: g.env.Bans}
	if g.env.Bans != nil {
		env.Bans = bans
	}
	handler, err := loadHandler(g.cfg, g.cfg.Fronts[i], env)
	if err != nil {
		return admin.Answer{}, err
	}
	bans.attempts = []admin.Attempt{} // Those of its start-up are not the request's.
	verdict, response, err := handler.Answer(req)
	answer := admin.Answer{Server: g.cfg.Fronts[i].Name, Blocks: bans.attempts}
	if err != nil {
		answer.Decision, answer.Ruleset, answer.Error = scripting.Default, judge.RulesetFailed, err.Error()
		return answer, nil
	}
	answer.Decision, answer.Ruleset, answer.Basis, answer.Tags = verdict.Decision, verdict.Ruleset, verdict.Basis, verdict.Tags
	answer.Status, answer.Bytes = response.Status(), len(response.Body())
	return answer, nil
}

// copyLists takes of a long list only what holds the request's client, agent, host or path.
func copyLists(live *lists.Store, req *classify.Request) *lists.Store {
	copied := lists.InMemory(time.Now)
	agent, _ := req.Header("user-agent")
	host, _ := req.Header("host")
	for _, name := range live.Names() {
		var entries []lists.Entry
		if live.Len(name) <= maxCopied {
			entries = slices.Collect(live.Entries(name))
		}
		for _, key := range []string{req.Client().String(), agent, host, req.Path()} {
			if e, ok := live.Find(name, key); ok {
				entries = append(entries, e)
			}
		}
		for _, e := range entries {
			_ = copied.Apply(e, false) // It was valid, and had room.
		}
	}
	return copied
}

// pretendedBans reads the real bans, and only notes changes.
type pretendedBans struct {
	Bans     interface{ Has(netip.Addr) bool }
	attempts []admin.Attempt
}

func (p *pretendedBans) Has(addr netip.Addr) bool { return p.Bans.Has(addr) }

func (*pretendedBans) Unblock(netip.Prefix) error { return nil }

func (p *pretendedBans) Block(network netip.Prefix, _ time.Duration, reason string) error {
	if len(p.attempts) < maxAttempts {
		p.attempts = append(p.attempts, admin.Attempt{Network: network, Reason: reason})
	}
	return nil
}
