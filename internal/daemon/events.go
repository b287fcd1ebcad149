package daemon

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/admin"
	"github.com/iocained/iocained/scripting"
)

type banEvent struct {
	Scope   string          `json:"scope"`
	Source  firewall.Source `json:"source"`
	Network netip.Prefix    `json:"network,omitzero"`
	All     bool            `json:"all,omitempty"`
	Reason  string          `json:"reason,omitempty"`
	Until   time.Time       `json:"until,omitzero"`
}

// announce tells the webhooks of a firewall's changes. Another node's are that
// node's to tell, and an offender who keeps at it is no news.
func (d *daemon) announce(scope string, e firewall.Event) {
	event := banEvent{Scope: scope, Source: e.Source, Network: e.Prefix, Reason: e.Reason, All: e.Action == firewall.Flushed}
	switch {
	case e.Source == firewall.FromFleet, e.Renewed && e.Source == firewall.FromScript:
	case e.Action == firewall.Banned:
		event.Until = e.Until.UTC()
		d.hooks.Send("ban", event)
	default:
		d.hooks.Send("unban", event)
	}
}

func (d *daemon) callEndpoint(server, name string, req *classify.Request, body string) (scripting.Response, error) {
	handlers := d.live.Load().handlers
	handler := cmp.Or(handlers[serverName{config.HTTPServer, server}], handlers[serverName{config.SPOAServer, server}])
	if handler == nil {
		return scripting.Response{}, admin.ErrNoServer
	}
	return handler.Call(name, req, body)
}
