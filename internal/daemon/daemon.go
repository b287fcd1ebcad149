// Package daemon wires the parts together and runs them.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/daemon/systemd"
	"github.com/iocained/iocained/internal/fleet"
	"github.com/iocained/iocained/internal/server/admin"
	"github.com/iocained/iocained/internal/server/httpserver"
	"github.com/iocained/iocained/internal/server/judge"
	"github.com/iocained/iocained/internal/server/login"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/internal/state/statedir"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/state/webhook"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/tarpit"
)

// Options are what a daemon takes from its command.
type Options struct {
	Version string
	Log     *slog.Logger
	Stdout  io.Writer // for scripts

	// These are for Offline alone, and optional.
	Bans scripting.Bans
	Now  func() time.Time

	// These are for Run alone.
	Paths   []string // of the configuration, to read it again
	Level   *slog.LevelVar
	Hangups <-chan os.Signal // each asks for a reload
}

type daemon struct {
	Options
	cfg      *config.Config // as it was at the start
	stateDir string         // "" if it cannot be used
	started  time.Time

	wall       *firewall.Firewall   // nil when it is off
	loginWall  *firewall.Firewall   // nil also without a login-server
	walls      []*firewall.Firewall // of every scope
	allowance  *allowance
	fleet      *fleet.Fleet // nil without Redis
	dripper    *tarpit.Dripper
	registries map[string]*metrics.Registry // by their server's name
	listeners  []listener
	judges     map[serverName]*judge.Judge
	logins     map[serverName]*login.Server
	pace       httpserver.Pace
	probes     admin.Probes
	gates      map[string]*admin.Gate // by kind and gateKey
	hooks      *webhook.Sender
	insight    insight
	env        scripting.Environment

	reloading              sync.Mutex
	live                   atomic.Pointer[generation]
	reloads, failedReloads atomic.Uint64
}

// Run serves until ctx ends.
func Run(ctx context.Context, cfg *config.Config, opts Options) error {
	d := &daemon{Options: opts, cfg: cfg, stateDir: cfg.StateDirectory, started: time.Now()}
	// First of all, so that a second daemon never touches the first one's table.
	lock, err := lockState(cfg.StateDirectory)
	switch {
	case errors.Is(err, statedir.ErrInUse):
		return fmt.Errorf("%w; stop it, or set another state-directory", err)
	case err != nil:
		d.Log.Warn("bans and maze links will not survive a restart; set state-directory", "error", err)
		d.stateDir = ""
	default:
		defer lock.Close()
	}
	key, err := loadMazeKey(cfg.MazeKeyFile, d.stateDir, d.Log)
	if err != nil {
		return err
	}

	d.dripper = tarpit.NewDripper(tarpit.DripLimits{})
	d.dripper.OnEnd = d.insight.dripEnded
	d.hooks = webhook.New(d.Log)
	defer d.hooks.Close()
	d.env = scripting.Environment{
		MazeKey: key, DNS: lookup.New(cfg.DNS.Server, cfg.DNS.Timeout), Tallies: tally.NewStore(key), Hooks: d.hooks,
		Now: time.Now, Log: d.Log, Stdout: d.Stdout,
	}
	if d.env.Lists, err = lists.Open(d.stateDir, d.Log); err != nil {
		return err
	}
	defer d.env.Lists.Close()
	d.allowance = newAllowance(d.env.Lists)
	if cfg.Redis.URL != "" {
		if err := d.openFleet(); err != nil {
			return err
		}
		defer d.fleet.Close()
	}
	defer d.closeFirewalls()
	if cfg.Firewall.Enable {
		wallOpts := firewallOptions(cfg, d.Log)
		wallOpts.StateDirectory = d.stateDir
		wallOpts.OnBan = func(netip.Prefix) { d.dripper.End(d.banned) }
		if d.wall, err = d.openFirewall("web", wallOpts); err != nil {
			return err
		}
		d.env.Bans = d.wall
	}
	if err := d.openLoginFirewall(); err != nil {
		return err
	}
	if err := d.openMetrics(); err != nil {
		return err
	}
	first, err := loadGeneration(cfg, d.env, d.registries, new(memo.Cache))
	if err != nil {
		return err
	}
	d.apply(first)
	defer d.closeListeners()
	if err := d.listen(first); err != nil {
		return err
	}
	logFirewall(cfg.Firewall, d.Log)
	debug.FreeOSMemory() // what training and restoring needed
	return d.serve(ctx)
}

func lockState(dir string) (io.Closer, error) {
	if dir == "" {
		return nil, errors.New("there is no home directory")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	return statedir.Lock(dir)
}

func (d *daemon) banned(client netip.Addr) bool { return d.wall != nil && d.wall.Has(client) }

func (d *daemon) serve(ctx context.Context) error {
	// The firewall and the drips outlive the listeners, so that the last
	// requests' bans and pages are not lost.
	backCtx, stopBack := context.WithCancel(context.WithoutCancel(ctx))
	defer stopBack()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return d.dripper.Run(backCtx) })
	for _, wall := range d.walls {
		group.Go(func() error { return wall.Run(backCtx) })
	}
	group.Go(func() error { return d.env.Lists.Run(backCtx) })
	if d.fleet != nil {
		group.Go(func() error { return d.fleet.Run(backCtx) })
	}
	group.Go(func() error {
		d.allowance.run(ctx)
		return nil
	})
	group.Go(func() error {
		d.watch(ctx)
		return nil
	})
	for _, server := range d.cfg.Metrics {
		defer d.saveMetrics(server)
		if server.PersistPath != "" {
			group.Go(func() error {
				d.persistMetrics(ctx, server)
				return nil
			})
		}
	}
	group.Go(func() error {
		defer stopBack()
		front, ctx := errgroup.WithContext(ctx)
		for _, l := range d.listeners {
			front.Go(func() error { return l.serve(ctx, l.socket) })
		}
		d.Log.Info("ready")
		systemd.Supervise(ctx, d.statusLine)
		d.Log.Info("stopping")
		return front.Wait()
	})
	return group.Wait()
}
