package firewall

import (
	"sync/atomic"

	"github.com/iocained/iocained/internal/state/mirror"
)

// Stats are a Firewall's state, and its counts since Open.
type Stats struct {
	// BlocksV4 and BlocksV6 count new bans once the kernel has them, or with
	// backend "none" once the daemon has. Renewed, restored and dry-run bans do
	// not count.
	BlocksV4, BlocksV6 uint64

	ActiveV4, ActiveV6 int // bans in force, as of the last sweep
	Pending            int // changes that the kernel has yet to take
	Unsaved            int // changes that are not on disk yet

	RefusedProtected, RefusedFull uint64
	FailedBatches, FailedSaves    uint64 // each is tried again
	Repairs                       uint64 // times that the table was put back
	Adopted, Released             uint64 // bans added and lifted with nft

	KernelError, StoreError string // why the last attempt failed; empty if it did not
}

type counts struct {
	blocksV4, blocksV6            atomic.Uint64
	refusedProtected, refusedFull atomic.Uint64
	repairs, adopted, released    atomic.Uint64
	kernel                        mirror.Health
}

// Stats returns the current figures. It waits for neither kernel nor disk.
func (f *Firewall) Stats() Stats {
	c := &f.counts
	s := Stats{
		BlocksV4: c.blocksV4.Load(), BlocksV6: c.blocksV6.Load(),
		Pending: f.ledger.Kernel.Len() + int(f.kernel.unwritten.Load()), Unsaved: f.ledger.Disk.Len(),
		RefusedProtected: c.refusedProtected.Load(), RefusedFull: c.refusedFull.Load(),
		FailedBatches: c.kernel.Failures(), FailedSaves: f.disk.Failures(),
		Repairs: c.repairs.Load(), Adopted: c.adopted.Load(), Released: c.released.Load(),
		KernelError: c.kernel.Problem(), StoreError: f.disk.Problem(),
	}
	s.ActiveV4, s.ActiveV6 = f.ledger.Active()
	return s
}
