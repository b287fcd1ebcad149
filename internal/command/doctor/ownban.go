package doctor

import (
	"net/netip"
	"net/url"
	"time"

	"github.com/iocained/iocained/internal/config"
)

// A risk says which requests could get the doctor's address banned, or that it is banned already.
type risk struct {
	banned, browser, crawler bool
	finding                  finding // to show in their place
}

func (d *doctor) riskOfBan(client netip.Addr, site url.URL) (risk, error) {
	if d.status.Firewall.Mode == "off" || !client.IsValid() {
		return risk{}, nil
	}
	e, err := d.admin.Explain(client.String())
	switch {
	case err != nil || e.Protection != "":
		return risk{}, err
	case e.Banned:
		return risk{true, true, true, skipped("%s is banned", client).cure("iocained ban remove %s", e.Bans[0].Network)}, nil
	}
	r := risk{finding: skipped("it could get %s banned", client).cure("add that address to firewall { allow }")}
	r.browser = d.cfg == nil || site.Path != "" && site.Path != "/" // it may be a link of the maze
	if d.cfg != nil {
		for _, h := range d.cfg.Handlers {
			browser, crawler := bansWithoutMaze(h)
			r.browser, r.crawler = r.browser || browser, r.crawler || crawler
		}
	}
	r.crawler = r.crawler || r.browser
	return r, nil
}

// bansWithoutMaze says which visitors a handler may ban just for asking for the
// front page. That can be worked out only for the built-in handler.
func bansWithoutMaze(h config.Handler) (browser, crawler bool) {
	if h.Path != "" {
		return true, true
	}
	for _, ruleset := range h.Config.Get("firewall").Get("block-rule-hits").Items() {
		crawler = crawler || ruleset.Text() != "poisoned-url"
		browser = browser || ruleset.Text() != "poisoned-url" && ruleset.Text() != "ai.robots.txt"
	}
	return browser, crawler
}

// freshSecond waits for the next whole second. Bans are dated to the second, so
// without the wait an earlier ban could be taken for one that the checks caused.
func (d *doctor) freshSecond() time.Time {
	next := time.Now().Truncate(time.Second).Add(time.Second)
	if d.status.Firewall.Mode != "off" {
		time.Sleep(time.Until(next))
	}
	return next
}

// liftOwnBan lifts a ban that the checks caused although riskOfBan saw no risk.
// That happens if a script bans for /robots.txt, or if the daemon runs other
// rules than the files hold.
func (d *doctor) liftOwnBan(client netip.Addr, began time.Time) {
	if d.status.Firewall.Mode == "off" || !client.IsValid() {
		return
	}
	e, err := d.admin.Explain(client.String())
	if err != nil {
		d.note("ban", warning("cannot tell whether these checks got %s banned: %v", client, err).cure("iocained ban explain %s", client))
	}
	for _, ban := range e.Bans {
		if ban.Since.Before(began) {
			continue
		}
		if _, err := d.admin.Remove([]string{ban.Network.String()}); err != nil {
			d.note("ban", fault("these checks got %s banned: %v", ban.Network, err).cure("iocained ban remove %s", ban.Network))
		} else {
			lifted := warning("the handler banned %s for these checks; that is lifted", ban.Network)
			d.note("ban", lifted.cure("add %s to firewall { allow }", client))
		}
	}
}
