package firewall

import (
	"errors"
	"net/netip"
	"time"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/firewall/internal/store"
	"github.com/iocained/iocained/internal/state/boltfile"
)

const webScope = "web"

// load fills the ledger from the disk, and reports whether bans may be missing.
func (f *Firewall) load() (damaged bool, err error) {
	f.store = store.New(f.opts.StateDirectory, webScope)
	f.disk.Use(banFile{f}, "bans", f.opts.Log)
	err = f.store.Load(func(b ledger.Ban) {
		f.ledger.Restore(b)
		f.noteWrapper(b.Prefix)
	})
	if _, damaged = errors.AsType[*boltfile.DamageError](err); damaged {
		f.opts.Log.Error("firewall: " + err.Error() + ", with the bans that can still be read from it and from the kernel")
		f.ledger.Disk.Invalidate()
		return true, nil
	}
	return false, err
}

// A banFile writes the ledger's bans to the store.
type banFile struct{ *Firewall }

func (f banFile) Keys(yield func(netip.Prefix) bool) {
	for _, id := range f.sortedIDs(time.Time{}) {
		if !yield(id.Prefix()) {
			return
		}
	}
}

func (f banFile) Save(networks []netip.Prefix) error {
	var batch store.Batch
	for _, p := range networks {
		if b, ok := f.ledger.Get(p); ok {
			batch.Put = append(batch.Put, b)
		} else {
			batch.Delete = append(batch.Delete, p)
		}
	}
	return f.store.Save(batch)
}

func (f banFile) Rewrite(fill func() error) error { return f.store.Rewrite(fill) }

func (f banFile) Close() { f.store.Close() }
