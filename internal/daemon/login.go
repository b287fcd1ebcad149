package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/server/admin"
	"github.com/iocained/iocained/internal/server/login"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/lua"
)

const loginKind = "login-server"

// LoginTable names the table of login bans.
func LoginTable(cfg *config.Config) string { return cfg.Firewall.TableName + "_login" }

// openLoginFirewall opens the one firewall that all login servers share.
func (d *daemon) openLoginFirewall() (err error) {
	if !d.cfg.Firewall.Enable || len(d.cfg.Logins) == 0 {
		return nil
	}
	opts := firewallOptions(d.cfg, d.Log.With("scope", "login"))
	opts.TableName, opts.Ports, opts.AllPorts = LoginTable(d.cfg), nil, false
	for _, s := range d.cfg.Logins {
		opts.Ports = append(opts.Ports, s.Ports...)
	}
	if d.stateDir != "" {
		opts.StateDirectory = filepath.Join(d.stateDir, "login")
		if err := os.MkdirAll(opts.StateDirectory, 0o700); err != nil {
			d.Log.Warn("login bans will not survive a restart", "error", err)
			opts.StateDirectory = ""
		}
	}
	if d.loginWall, err = d.openFirewall("login", opts); err != nil {
		return err
	}
	d.env.LoginBans = d.loginWall
	if opts.Backend != "none" && !opts.DryRun {
		d.Log.Info("login bans are on", "table", "inet "+opts.TableName, "ports", fmt.Sprint(opts.Ports))
	}
	if d.cfg.Firewall.AllPorts {
		d.Log.Warn(`with firewall { ports "all" }, a crawler's ban closes the mail ports too`)
	}
	return nil
}

func (g *generation) loadLogins(registries map[string]*metrics.Registry) (err error) {
	for _, s := range g.cfg.Logins {
		env := g.env
		env.Metrics = cmp.Or(registries[s.Metrics], metrics.NewRegistry())
		if g.handlers[serverName{loginKind, s.Name}], err = loadPolicy(g.cfg, s.Handler, env); err != nil {
			return err
		}
	}
	return nil
}

// loadPolicy starts a handler of logins. Without a name that is the built-in one.
func loadPolicy(cfg *config.Config, name string, env scripting.Environment) (scripting.Handler, error) {
	h := cmp.Or(cfg.Handlers[name], config.Handler{Deadline: config.DefaultDeadline, Config: &tree.Value{Kind: tree.Map}})
	env.Path, env.Config, env.Deadline, env.Wait, env.Bans = h.Path, h.Config, h.Deadline, cfg.Limits.ScriptWait, env.LoginBans
	if h.Path != "" {
		if info, err := os.Stat(h.Path); err == nil && info.IsDir() {
			env.Path = filepath.Join(h.Path, "wforce.conf")
		}
		if _, err := os.Stat(env.Path); err != nil {
			return nil, tree.Errorf(h.Pos, "handler %s: %w", name, err)
		}
	}
	return lua.LoadWforce(&env)
}

// checkIdlePolicies loads the login policies that no server uses.
func checkIdlePolicies(g *generation) error {
	used := map[string]bool{}
	for _, s := range g.cfg.Logins {
		used[s.Handler] = true
	}
	for name, h := range g.cfg.Handlers {
		if h.Language == config.Wforce && !used[name] {
			env := g.env
			env.Metrics = metrics.NewRegistry()
			if _, err := loadPolicy(g.cfg, name, env); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *daemon) listenForLogins(g *generation) error {
	d.logins = map[serverName]*login.Server{}
	own := g.env.MazeKey
	key := func() []byte { return own }
	if d.fleet != nil {
		key = d.fleet.Key
	}
	for _, s := range d.cfg.Logins {
		name, gate := serverName{loginKind, s.Name}, &admin.Gate{Connections: d.cfg.Limits.Connections}
		if err := d.addGate(gate, loginKind, s.Bind, s.Access); err != nil {
			return err
		}
		server, err := login.New(g.handlers[name], login.Options{
			Admit: gate.AdmitBasic, Key: key, BodySize: d.cfg.Limits.BodySize, Lists: d.env.Lists,
			Metrics: cmp.Or(d.registries[s.Metrics], metrics.NewRegistry()), Log: d.Log.With("server", s.Name),
		})
		if err != nil {
			return err
		}
		d.logins[name] = server
		serve := d.limitedHTTP(server, d.cfg.Limits)
		err = d.open(loginKind, s.Name, s.Bind, func(ctx context.Context, ln net.Listener) error { return serve(ctx, gate.Listener(ln)) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *daemon) swapLogins(g *generation) {
	for name, server := range d.logins {
		if policy, still := g.handlers[name]; still {
			server.Swap(policy)
		}
	}
}
