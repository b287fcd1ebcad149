// Package sharing finds the addresses that many people are behind: a CDN's edge,
// a carrier's NAT, a privacy relay. A ban on one would shut them all out.
//
// An address is shared if it has lately carried a visitor who was let in and is
// not the offender. A crawler can invent such a visitor, so an address whose
// traffic is mostly offences is not shared, whatever else it has carried.
package sharing

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/iocained/iocained/internal/assets/cdn"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/state/lograte"
)

const (
	// markLife is how long an offender at a shared address is remembered.
	markLife   = time.Hour
	maxMarks   = 50_000
	maxReports = 20
)

// A Book is safe for concurrent use. A nil one knows of no shared address.
type Book struct {
	// Exempt, if set, picks the addresses at which the operator wants nobody held to account.
	Exempt func(netip.Addr) bool

	now   func() time.Time
	log   *slog.Logger
	table *table

	marks       *lru.Cache[[2]uint64, time.Time] // until when, by address and print
	markedUntil atomic.Int64                     // the latest of those, in Unix seconds

	mu      sync.Mutex
	reports []Report
}

// A Report tells of a shared address at which there were offences.
type Report struct {
	Network  netip.Prefix `json:"network"`
	CDN      string       `json:"cdn,omitempty"` // whose published networks hold it
	Relays   bool         `json:"relays"`        // whether it names others for whom it speaks
	Offences int          `json:"offences"`
	Last     time.Time    `json:"last"`
	Cure     string       `json:"cure"`
}

// New returns an empty book.
func New(now func() time.Time, log *slog.Logger) *Book {
	marks, _ := lru.New[[2]uint64, time.Time](maxMarks) // The size is valid.
	return &Book{now: now, log: lograte.New(log, 10, time.Minute), table: new(table), marks: marks}
}

// LetIn notes a request that got the site.
func (b *Book) LetIn(v Visitor) {
	if b == nil || !v.client.IsValid() || b.IsOffender(v) {
		return
	}
	now := minutesOf(b.now())
	e, mu := b.table.lock(v.address, now)
	defer mu.Unlock()
	e.letIn(uint32(v.print), now)
}

// IsShared reports whether others than this visitor are at its address.
func (b *Book) IsShared(v Visitor) bool {
	if cdn.Of(v.client.Addr()) != "" {
		return true
	}
	if b == nil || !v.client.IsValid() {
		return false
	}
	now := minutesOf(b.now())
	e, mu := b.table.lock(v.address, now)
	defer mu.Unlock()
	return e.carriesOthers(uint32(v.print), now) && !e.mostlyOffends()
}

// Offend notes an offence that would ban, and reports whether the address is to be
// spared. The visitor is then remembered in its place.
func (b *Book) Offend(v Visitor) (spared bool) {
	if b == nil || !v.client.IsValid() || b.Exempt != nil && b.Exempt(v.client.Addr()) {
		return false
	}
	now := b.now()
	// Behind a CDN one crawler may well outdo all the readers. It counts once, since
	// it gets only garbage for as long as it keeps its name and address.
	counts := !v.Relayed || !b.IsOffender(v)
	e, mu := b.table.lock(v.address, minutesOf(now))
	e.disown(uint32(v.print))
	if counts {
		e.offences++
	}
	mu.Unlock()
	if !b.IsShared(v) {
		return false
	}
	b.marks.Add([2]uint64{v.address, v.print}, now.Add(markLife))
	b.markedUntil.Store(now.Add(markLife).Unix())
	b.report(v, now)
	return true
}

// HasOffenders is false while IsOffender would be so for everyone.
func (b *Book) HasOffenders() bool {
	if b == nil {
		return false
	}
	until := b.markedUntil.Load()
	return until != 0 && b.now().Unix() <= until
}

// IsOffender reports whether a visitor has lately offended at a shared address.
func (b *Book) IsOffender(v Visitor) bool {
	if !b.HasOffenders() {
		return false
	}
	until, marked := b.marks.Peek([2]uint64{v.address, v.print})
	return marked && b.now().Before(until)
}

func (b *Book) report(v Visitor, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := Report{Network: v.client, CDN: cdn.Of(v.client.Addr())}
	if i := slices.IndexFunc(b.reports, func(r Report) bool { return r.Network == v.client }); i >= 0 {
		r = b.reports[i]
		b.reports = slices.Delete(b.reports, i, i+1)
	}
	isNews := now.Sub(r.Last) > markLife
	r.Relays = r.Relays || v.Relayed
	r.Offences++
	r.Last = now.UTC()
	r.Cure = r.cure()
	b.reports = slices.Insert(b.reports[:min(len(b.reports), maxReports-1)], 0, r)
	if isNews {
		const message = "an offender shares its address with other visitors, so it gets garbage and nobody is banned"
		b.log.Warn(message, "network", r.Network, "cure", r.Cure)
	}
}

func (r Report) cure() string {
	switch {
	case r.CDN != "":
		return fmt.Sprintf("if your site is behind that CDN, write trusted-proxies %q", r.CDN)
	case r.Relays || cidr.IsPrivate(r.Network.Addr()):
		return "if it is your CDN, tunnel or load balancer, list it in trusted-proxies"
	}
	return "none is needed for a carrier's NAT or a privacy relay; list a proxy of yours in trusted-proxies"
}

// Reports returns the latest shared addresses that have had an offence in the last day.
func (b *Book) Reports() []Report {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.reports), func(r Report) bool { return b.now().Sub(r.Last) > 24*time.Hour })
}
