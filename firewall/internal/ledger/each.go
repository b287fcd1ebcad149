package ledger

import "time"

// Each visits the bans in force, in no order. visit must not use the ledger.
func (l *Ledger) Each(visit func(Ban)) {
	now := time.Now().UnixMilli()
	for _, f := range []*family{&l.v4, &l.v6} {
		f.walk(l.mu.RLocker(), func(t *tier, k key, r record) {
			if r.until() > now {
				visit(l.unpack(t.id(k).Prefix(), r))
			}
		})
	}
}
