// Package replay runs access logs through a handler, on the logs' own clock
// and with no side effect, and reports what it would have done.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/command/offline"
	"github.com/iocained/iocained/internal/command/replay/accesslog"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/server/judge"
	"github.com/iocained/iocained/internal/state/allowance"
	"github.com/iocained/iocained/internal/state/mazekey"
	"github.com/iocained/iocained/internal/state/sharing"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting"
)

const (
	maxLogs     = 1000
	maxTop      = 1000
	maxProblems = 5
	maxRulesets = 200
)

// observedBasis is how a policy that only observes says what it would have decided.
const observedBasis = "only observed; it would be "

// Options say what to replay.
type Options struct {
	Logs    []string // paths; none, or "-", for Stdin
	Stdin   io.Reader
	Handler string // may be empty if there is no choice
	Top     int    // how many agents and networks to name for each ruleset
	Log     *slog.Logger
}

// Run replays the logs.
func Run(cfg *config.Config, opts Options) (*Report, error) {
	if opts.Top < 0 || opts.Top > maxTop {
		return nil, fmt.Errorf("--top is %d: use 0 to %d", opts.Top, maxTop)
	}
	if len(opts.Logs) > maxLogs {
		return nil, fmt.Errorf("%d logs were given: name at most %d, or pipe them in, oldest first", len(opts.Logs), maxLogs)
	}
	name, err := chooseHandler(cfg, opts.Handler)
	if err != nil {
		return nil, err
	}
	if len(opts.Logs) == 0 {
		opts.Logs = []string{"-"}
	}
	var logs []accesslog.Log
	// Sorted, so that the order of the arguments cannot settle a tie in time.
	for _, path := range slices.Compact(slices.Sorted(slices.Values(opts.Logs))) {
		if path == "-" {
			logs = append(logs, accesslog.Log{Name: "standard input", Reader: opts.Stdin})
			continue
		}
		file, err := os.Open(path)
		if inner, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("%s: %w", path, inner.Err)
		}
		defer file.Close()
		logs = append(logs, accesslog.Log{Name: path, Reader: file})
	}

	r := &run{report: Report{Handler: name, Problems: []accesslog.Problem{}}, groups: map[outcome]*group{}, hosts: hosts{}}
	if r.bans, err = newBans(cfg); err != nil {
		return nil, err
	}
	defer r.bans.guard.Close()
	now := func() time.Time { return r.bans.now }
	shared := sharing.New(now, slog.New(slog.DiscardHandler))
	strangers, err := allowance.NewStore(tally.NewStore(mazekey.Temporary()))
	if err != nil {
		return nil, err
	}
	strangers.Watch(r.hosts.add)
	handler, err := offline.Handler(cfg, name, offline.Options{
		Log: slog.New(slog.DiscardHandler), Stdout: io.Discard,
		Bans: r.bans, Sharing: shared, Strangers: strangers, Now: now, Rehearsal: true,
	})
	if err != nil {
		return nil, err
	}
	setup := judge.Setup{Handler: handler, Proxies: cfg.Proxies(), Clients: cfg.Clients(), Sharing: shared}
	r.judge = judge.New(setup, r.bans, r.count, slog.New(errorsOnly{opts.Log.Handler()}))
	if err := accesslog.Merge(logs, r.replay, r.skip); err != nil {
		return nil, err
	}
	return r.finish(cfg, opts.Top), nil
}

// errorsOnly drops warnings, which would blame the proxy for what a log lacks.
type errorsOnly struct{ slog.Handler }

func (errorsOnly) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }

func chooseHandler(cfg *config.Config, name string) (string, error) {
	switch names := offline.HandlerNames(cfg); {
	case name != "":
		return name, nil
	case len(names) == 1:
		return names[0], nil
	case len(names) == 0 || slices.Contains(names, "default"):
		return "default", nil
	default:
		return "", fmt.Errorf("there are several handlers: choose one of %s with --handler", strings.Join(names, ", "))
	}
}

// A run is a replay under way.
type run struct {
	judge  *judge.Judge
	bans   *bans
	report Report
	groups map[outcome]*group
	hosts  hosts

	byFormat                      [accesslog.Caddy + 1]int
	late, noAddress, otherMethods int
	noHost, observed, challenged  int
}

type outcome struct{ ruleset, decision string }

type group struct {
	requests         int
	agents, networks frequent
}

func (r *run) skip(p accesslog.Problem) {
	r.report.Unreadable++
	if len(r.report.Problems) < maxProblems {
		r.report.Problems = append(r.report.Problems, p)
	}
}

func (r *run) replay(e accesslog.Entry) {
	if r.report.Requests++; r.report.Requests == 1 || e.Time.Before(r.report.From) {
		r.report.From = e.Time
	}
	if e.Time.Before(r.report.To) {
		r.late++
	} else {
		r.report.To = e.Time
	}
	req := classify.NewRequest(e.Method, e.Target, e.Headers, netip.Addr{}, r.judge.Proxies())
	r.byFormat[e.Format]++
	if !req.Client().IsValid() {
		r.noAddress++
	}
	if req.Host() == "" {
		r.noHost++
	}
	if e.Method != http.MethodGet && e.Method != http.MethodHead {
		r.otherMethods++
	}
	r.bans.now, r.bans.request = e.Time, req
	r.judge.Decide(req)
}

func (r *run) count(req *classify.Request, v scripting.Verdict) {
	decision := cmp.Or(v.Decision, "(none)")
	key := outcome{clip(cmp.Or(v.Ruleset, decision)), clip(decision)}
	if r.groups[key] == nil && len(r.groups) >= maxRulesets {
		key = outcome{"(other)", "(various)"}
	}
	g := r.groups[key]
	if g == nil {
		g = new(group)
		r.groups[key] = g
	}
	g.requests++
	wouldBe, observed := strings.CutPrefix(v.Basis, observedBasis)
	if observed {
		r.observed++
	}
	if v.Decision == "challenge" || observed && wouldBe == "challenge" {
		r.challenged++
	}
	agent, _ := req.Header("user-agent")
	g.agents.add(agent)
	if client := req.Client(); client.IsValid() {
		g.networks.add(cidr.Format(cidr.Around(client, 24, 48)))
	}
}
