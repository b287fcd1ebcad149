package config

import (
	"errors"
	"maps"
	"slices"

	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/format/tree"
)

// Wforce is the language of login policies. A handler has it if a LoginServer uses it.
const Wforce = "wforce"

// minLoginPassword is lower than minSecret, since clients of weakforced have theirs already.
const minLoginPassword = 8

// mailPorts are POP3, IMAP, submission and Sieve. A banned host's mail still arrives on 25.
var mailPorts = []uint16{110, 143, 465, 587, 993, 995, 4190}

// A LoginServer answers weakforced's protocol.
type LoginServer struct {
	Name string
	Bind Bind
	Access
	Handler string   // a key of Config.Handlers, or "" for the built-in policy as it comes
	Metrics string   // the name of a MetricsServer, or ""
	Ports   []uint16 // that its bans close
}

type loginDraft struct {
	LoginServer
	handler, metrics reference
	hasPassword      bool
}

func (d *decoder) loginServer(c *draft, f tree.Field, where string, read func(setting.Block) Bind) {
	s := loginDraft{LoginServer: LoginServer{Name: serverName(f), Ports: mailPorts}, hasPassword: f.Value.Get("password-file") != nil}
	known := d.accessSettings(&s.Access, "password-file", minLoginPassword)
	known["use"] = d.Section(setting.Block{"handler-from": s.handler.set, "metrics": s.metrics.set})
	known["ports"] = func(f tree.Field) error {
		var closed Firewall
		err := d.ports(&closed)(f)
		s.Ports = closed.Ports
		if closed.AllPorts || len(d.Items(f.Value)) == 0 {
			return errors.New("name the ports that a login ban closes, such as 143 and 993")
		}
		return err
	}
	s.Bind = read(known)
	d.checkCertificate(&s.Access, f.Pos, where)
	c.logins = append(c.logins, s)
}

func (d *decoder) resolveLogins(c *draft) {
	for _, s := range c.logins {
		if s.Bind.OwnerOnly() {
			s.Bind.Mode = socketModes["owner"]
		} else if s.Bind.Network != "" && !s.hasPassword {
			d.Errorf(s.Bind.Pos, "login-server %q can ban anyone, so it needs a password-file, or a socket file that is its owner's alone", s.Name)
		}
		if s.handler.name != "" {
			s.Handler = d.lookUp(s.handler, "declare-handler", slices.Sorted(maps.Keys(c.Handlers)))
		}
		if h, declared := c.Handlers[s.Handler]; declared {
			if h.Path != "" && h.Language != "" && h.Language != Wforce {
				d.Errorf(s.handler.pos, "handler %q is in %s, and a login-server needs language=wforce", h.Name, h.Language)
			}
			h.Language = Wforce
			c.Handlers[h.Name] = h
		}
		s.Metrics = d.metricsOf(c, s.metrics)
		c.Logins = append(c.Logins, s.LoginServer)
	}
	for _, s := range c.fronts {
		if c.Handlers[s.handler.name].Language == Wforce {
			h := c.Handlers[s.handler.name]
			d.Errorf(h.Pos, "handler %q judges logins, so %s %q cannot use it: declare one for each", h.Name, s.Kind, s.Name)
		}
	}
}
