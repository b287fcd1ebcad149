package daemon

import (
	"context"
	"net"
	"net/http"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/admin"
	"github.com/iocained/iocained/internal/server/dashboard"
)

// adminServer returns what serves the API and the dashboard on one admin-server.
func (d *daemon) adminServer(s config.AdminServer, api http.Handler) (serveFunc, error) {
	gate := new(admin.Gate)
	if err := d.addGate(gate, "admin-server", s.Bind, s.Access); err != nil {
		return nil, err
	}
	serve := d.plainHTTP(gate.Handler(api, dashboard.Handler()))
	return func(ctx context.Context, ln net.Listener) error { return serve(ctx, gate.Listener(ln)) }, nil
}

func (d *daemon) addGate(gate *admin.Gate, kind string, bind config.Bind, access config.Access) error {
	if d.gates == nil {
		d.gates = map[string]*admin.Gate{}
	}
	d.gates[kind+gateKey(bind)] = gate
	return gate.Set(access)
}

// gateKey is not the server's name: a port that stays open until a restart must
// not take the terms of the owner-only socket that is to replace it.
func gateKey(b config.Bind) string { return b.String() + " " + b.Mode.String() }

// renewGates applies new tokens, allow lists and certificates.
func (d *daemon) renewGates(cfg *config.Config) {
	renew := func(kind, name string, bind config.Bind, access config.Access) {
		if gate := d.gates[kind+gateKey(bind)]; gate != nil {
			if err := gate.Set(access); err != nil {
				d.Log.Error("the old secret and certificate go on serving", kind, name, "error", err)
			}
		}
	}
	for _, s := range cfg.Admin {
		renew("admin-server", s.Name, s.Bind, s.Access)
	}
	for _, s := range cfg.Logins {
		renew(config.LoginKind, s.Name, s.Bind, s.Access)
	}
}
