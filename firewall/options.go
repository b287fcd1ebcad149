package firewall

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/format/duration"
)

const (
	defaultTable    = "iocaine"
	defaultPriority = -300 // ahead of connection tracking, so a drop costs least
	dnatPriority    = -100
	longestBan      = 36525 * 24 * time.Hour
)

// Options are a Firewall's settings. A zero value means the default.
type Options struct {
	Backend    string        // "nftables" (the default), or "none" to enforce in the daemon only
	TableName  string        // "iocaine"
	Timeout    time.Duration // of a ban that names none: 4 hours
	MaxTimeout time.Duration // where doubling stops, and how long an offender is remembered: 7 days
	Ports      []uint16      // that a ban closes, TCP and UDP: 80 and 443
	AllPorts   bool
	IPv6Prefix int // that a single IPv6 address widens to: 64
	// Translations are IPv6 networks whose addresses stand for IPv4 clients, as in
	// RFC 6052. Those of NAT64, Teredo and 6to4 are known already.
	Translations []netip.Prefix
	Allow        []netip.Prefix // never banned, beside the reserved ranges and this host
	Size         int            // most bans of each address family: 1,048,576

	DropEstablished bool // also cut connections that are open
	DryRun          bool // record and log, enforce nothing
	Priority        *int // of the prerouting chain: -300
	Counters        bool // count dropped packets in the rules

	BatchSize          int           // most changes in one transaction: what the socket takes
	BatchFlushInterval time.Duration // least time between batches that are not full: 5 ms
	GCInterval         time.Duration // most time between sweeps for bans that ran out: 1 s, more with many bans

	StateDirectory string // holds bans.db; without one, bans are not stored
	Log            *slog.Logger

	// OnBan is told of each new ban if DropEstablished is set and DryRun is not,
	// so that the client's drips can be ended. The network may hold protected
	// addresses, which Has tells apart. OnBan must be quick, and of the
	// Firewall's methods may call only Has.
	OnBan func(netip.Prefix)
	// OnCommand is called before Add, Remove and Flush return, so that a
	// subscriber can store what it was told. Its error becomes theirs.
	//
	// Deprecated: OnCommand is only for the daemon's fleet. Store what you need after
	// the command has returned.
	OnCommand func() error
}

func (o Options) withDefaults() (Options, error) {
	o.Backend = cmp.Or(o.Backend, "nftables")
	o.TableName = cmp.Or(o.TableName, defaultTable)
	o.Timeout = cmp.Or(o.Timeout, 4*time.Hour)
	o.MaxTimeout = min(cmp.Or(o.MaxTimeout, 7*24*time.Hour), longestBan)
	o.IPv6Prefix = cmp.Or(o.IPv6Prefix, cidr.DefaultIPv6Prefix)
	o.Size = cmp.Or(o.Size, 1<<20)
	o.BatchSize = cmp.Or(o.BatchSize, math.MaxInt32)
	o.BatchFlushInterval = cmp.Or(o.BatchFlushInterval, 5*time.Millisecond)
	o.Priority = cmp.Or(o.Priority, new(defaultPriority))
	o.Log = cmp.Or(o.Log, slog.Default())
	switch {
	case o.AllPorts:
		o.Ports = nil
	case len(o.Ports) == 0:
		o.Ports = []uint16{80, 443}
	default:
		o.Ports = slices.Compact(slices.Sorted(slices.Values(o.Ports)))
	}
	o.Allow = slices.Clone(o.Allow)
	for i, p := range o.Allow {
		o.Allow[i] = canonical(p)
		if !p.IsValid() {
			return o, fmt.Errorf("entry %d of allow is not a network", i+1)
		}
	}
	switch {
	case o.Backend != "nftables" && o.Backend != "none":
		return o, fmt.Errorf(`unknown backend %q: use "nftables" or "none"`, o.Backend)
	case o.IPv6Prefix < 1 || o.IPv6Prefix > 128:
		return o, fmt.Errorf("ipv6-prefix is %d: use 1 to 128", o.IPv6Prefix)
	case o.Size < 0 || o.BatchSize < 0 || o.MaxTimeout < 0 || o.BatchFlushInterval < 0 || o.GCInterval < 0:
		return o, fmt.Errorf("size, batch-size, max-timeout and the intervals cannot be negative")
	case *o.Priority != int(int32(*o.Priority)):
		return o, fmt.Errorf("prio is %d: use a number that fits 32 bits", *o.Priority)
	}
	return o, checkTimeout(o.Timeout)
}

func checkTimeout(d time.Duration) error {
	if d < 0 || d > longestBan {
		return fmt.Errorf("a ban cannot last %s: use a timeout above zero, of at most 100 years", duration.Format(d))
	}
	return nil
}

func (o Options) usesKernel() bool { return o.Backend == "nftables" && !o.DryRun }

func (o Options) layout(protected []netip.Prefix) nft.Layout {
	return nft.Layout{
		Name: o.TableName, Priority: int32(*o.Priority), Ports: o.Ports, IPv6Prefix: o.IPv6Prefix,
		Protected: protected, DropEstablished: o.DropEstablished, Counters: o.Counters,
	}
}
