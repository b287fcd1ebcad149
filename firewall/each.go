package firewall

import "github.com/iocained/iocained/firewall/internal/ledger"

// Each visits the bans in force in no order, which is far quicker than List.
// Changes wait for visit, so it must be brief and not use the Firewall.
//
// Deprecated: Each serves the daemon's own search. Use [Firewall.List].
func (f *Firewall) Each(visit func(Ban)) {
	f.ledger.Each(func(b ledger.Ban) { visit(exported(b)) })
}
