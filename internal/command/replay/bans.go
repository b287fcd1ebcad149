package replay

import (
	"cmp"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/gaissmai/bart"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/format/cidr"
)

// A Ban is a network that would be banned, with the request that first did it.
type Ban struct {
	Network netip.Prefix `json:"network"`
	Since   time.Time    `json:"since"` // the start of its first ban
	Until   time.Time    `json:"until"` // the end of its last
	Times   int          `json:"times"`
	Reason  string       `json:"reason"`
	Agent   string       `json:"agent"`
	Path    string       `json:"path"`

	latest  time.Time // the start of its last ban
	strikes int
}

func (b *Ban) holds(now time.Time) bool { return !now.Before(b.latest) && now.Before(b.Until) }

// bans stands in for the firewall, on the log's clock. To learn which addresses
// are protected it asks a real firewall, which touches neither kernel nor disk.
type bans struct {
	settings config.Firewall
	clients  cidr.Clients
	guard    *firewall.Firewall
	table    bart.Table[*Ban]

	now     time.Time
	request *classify.Request // the one being judged
}

const forGood = 100 * 365 * 24 * time.Hour

func newBans(cfg *config.Config) (*bans, error) {
	guard, err := firewall.Open(firewall.Options{
		Backend:      "none",
		IPv6Prefix:   cfg.Firewall.IPv6Prefix,
		Allow:        slices.Concat(cfg.NeverBanned(), cfg.TrustedClients()),
		Translations: cfg.Translations,
		Size:         math.MaxInt32,
		Log:          slog.New(slog.DiscardHandler),
	})
	return &bans{settings: cfg.Firewall, clients: cfg.Clients(), guard: guard}, err
}

func (s *bans) widen(p netip.Prefix) netip.Prefix {
	if p.IsSingleIP() {
		return s.clients.Of(p.Addr())
	}
	return p.Masked()
}

func (s *bans) Block(p netip.Prefix, timeout time.Duration, reason string) error {
	if err := s.guard.Block(p, forGood, ""); err != nil {
		return err
	}
	p = s.widen(p)
	b, known := s.table.Get(p)
	if !known {
		b = &Ban{Network: p, Since: s.now, Reason: clip(reason)}
		if s.request != nil {
			agent, _ := s.request.Header("user-agent")
			b.Agent, b.Path = clip(agent), clip(s.request.Path())
		}
		s.table.Insert(p, b)
	}
	limit := s.settings.MaxTimeout
	if !b.holds(s.now) {
		b.strikes++
		if s.now.Sub(b.Until) >= limit {
			b.strikes = 0
		}
		b.latest, b.Until = s.now, s.now
		b.Times++
	}
	timeout = cmp.Or(timeout, s.settings.Timeout)
	for i := 0; i < b.strikes && timeout < limit; i++ {
		timeout = min(2*timeout, limit)
	}
	if until := s.now.Add(timeout); until.After(b.Until) {
		b.Until = until
	}
	return nil
}

func (s *bans) Unblock(p netip.Prefix) error {
	b, known := s.table.Get(s.widen(p))
	if !known || !b.holds(s.now) {
		return firewall.ErrNotBanned
	}
	b.Until, b.strikes = s.now, -1 // so that its next ban is a first one
	return nil
}

func (s *bans) Has(addr netip.Addr) bool {
	if !s.guard.Has(addr) {
		return false
	}
	addr, _ = s.clients.Unwrap(addr)
	for _, b := range s.table.Supernets(netip.PrefixFrom(addr, addr.BitLen())) {
		if b.holds(s.now) {
			return true
		}
	}
	return false
}

// all returns the bans, earliest first.
func (s *bans) all() []Ban {
	all := []Ban{}
	for _, b := range s.table.AllSorted() {
		all = append(all, *b)
	}
	slices.SortStableFunc(all, func(a, b Ban) int { return a.Since.Compare(b.Since) })
	return all
}
