package nft

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// A Layout is all of the table but its bans.
type Layout struct {
	Name            string
	Priority        int32
	Ports           []uint16 // none means all
	IPv6Prefix      int
	Protected       []netip.Prefix // sorted by address, then length
	DropEstablished bool
	Counters        bool
}

// The hook chain picks the packets that a scope's bans apply to, and jumps to
// the scope's chain, which has a rule for each of its sets.
const (
	hookChain = "prerouting"
	webChain  = "blocks"
)

// A shape is an address family and a prefix length. Each has a hash set, since
// interval sets refuse overlaps and are slow to load.
type shape struct {
	is4  bool
	bits int
}

func shapeOf(p netip.Prefix) shape { return shape{p.Addr().Is4(), p.Bits()} }

func (l *Layout) setName(s shape) string {
	switch {
	case s.is4 && s.bits == 32:
		return webChain + "_v4"
	case s.is4:
		return fmt.Sprintf("%s_v4_%d", webChain, s.bits)
	case s.bits == l.IPv6Prefix:
		return webChain + "_v6"
	}
	return fmt.Sprintf("%s_v6_%d", webChain, s.bits)
}

// A family says where a packet's source address is.
type family struct {
	proto   byte
	offset  uint32
	keyType nftables.SetDatatype
	allow   string
}

var families = map[bool]family{
	true:  {unix.NFPROTO_IPV4, 12, nftables.TypeIPAddr, "allow_v4"},
	false: {unix.NFPROTO_IPV6, 8, nftables.TypeIP6Addr, "allow_v6"},
}

func (f family) loadSource() []expr.Any {
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyNFPROTO, Register: 1},
		&expr.Cmp{Register: 1, Data: []byte{f.proto}},
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: f.offset, Len: f.keyType.Bytes},
	}
}

// addFrame adds the chains, and the sets and rules that do not depend on bans.
func (tx *transaction) addFrame() {
	l := tx.layout
	tx.conn.AddChain(&nftables.Chain{
		Table: tx.table, Name: hookChain, Type: nftables.ChainTypeFilter,
		Hooknum: nftables.ChainHookPrerouting, Priority: new(nftables.ChainPriority(l.Priority)),
	})
	tx.conn.AddChain(&nftables.Chain{Table: tx.table, Name: webChain})

	var toPorts []expr.Any
	if len(l.Ports) > 0 {
		var ports []nftables.SetElement
		for _, port := range l.Ports {
			ports = append(ports, nftables.SetElement{Key: binaryutil.BigEndian.PutUint16(port)})
		}
		tx.addSet(&nftables.Set{Name: "ports", KeyType: nftables.TypeInetService}, ports)
		toPorts = []expr.Any{
			&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Offset: 2, Len: 2},
			&expr.Lookup{SourceRegister: 1, SetName: "ports"},
		}
	}
	local := binaryutil.NativeEndian.PutUint32(unix.RTN_LOCAL)
	for _, proto := range []byte{unix.IPPROTO_TCP, unix.IPPROTO_UDP} {
		match := []expr.Any{&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: 1}, &expr.Cmp{Register: 1, Data: []byte{proto}}}
		if proto == unix.IPPROTO_TCP && !l.DropEstablished {
			const syn, ack = 0x02, 0x10
			match = append(match,
				&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Offset: 13, Len: 1},
				&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: 1, Mask: []byte{syn | ack}, Xor: []byte{0}},
				&expr.Cmp{Register: 1, Data: []byte{syn}})
		}
		tx.addRule(hookChain, slices.Concat(match, toPorts),
			&expr.Fib{Register: 1, FlagDADDR: true, ResultADDRTYPE: true}, &expr.Cmp{Register: 1, Data: local},
			&expr.Verdict{Kind: expr.VerdictJump, Chain: webChain})
	}

	// The routing table knows this host's addresses even while the daemon is down.
	pass := &expr.Verdict{Kind: expr.VerdictReturn}
	tx.addRule(webChain, nil, &expr.Fib{Register: 1, FlagSADDR: true, ResultADDRTYPE: true}, &expr.Cmp{Register: 1, Data: local}, pass)
	for _, is4 := range []bool{true, false} {
		f := families[is4]
		tx.addSet(&nftables.Set{Name: f.allow, KeyType: f.keyType, Interval: true}, intervals(l.Protected, is4))
		tx.addRule(webChain, f.loadSource(), &expr.Lookup{SourceRegister: 1, SetName: f.allow}, pass)
	}
	tx.ensureSet(shape{true, 32})
	tx.ensureSet(shape{false, l.IPv6Prefix})
}

// ensureSet returns a shape's set, after adding it and its rule if they are new.
// The set has no size: the ledger bounds it, and can refuse a single ban, where
// the kernel would refuse a whole batch.
func (tx *transaction) ensureSet(s shape) *nftables.Set {
	f := families[s.is4]
	set := &nftables.Set{Table: tx.table, Name: tx.layout.setName(s), KeyType: f.keyType, HasTimeout: true}
	if _, ok := tx.sets[set.Name]; ok {
		return set
	}
	tx.sets[set.Name] = s
	tx.addSet(set, nil)
	match := f.loadSource()
	size := f.keyType.Bytes
	if s.bits < int(size)*8 {
		mask := net.CIDRMask(s.bits, int(size)*8)
		match = append(match, &expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: size, Mask: mask, Xor: make([]byte, size)})
	}
	match = append(match, &expr.Lookup{SourceRegister: 1, SetName: set.Name})
	if tx.layout.Counters {
		match = append(match, &expr.Counter{})
	}
	tx.addRule(webChain, match, &expr.Verdict{Kind: expr.VerdictDrop})
	return set
}

// intervals turns one family's networks into the bounds of an interval set,
// which must not overlap.
func intervals(sorted []netip.Prefix, is4 bool) (bounds []nftables.SetElement) {
	var last netip.Prefix
	var end netip.Addr
	for _, p := range sorted {
		if p.Addr().Is4() != is4 || last.Overlaps(p) {
			continue
		}
		if p.Addr() == end {
			bounds = bounds[:len(bounds)-1]
		} else {
			bounds = append(bounds, nftables.SetElement{Key: p.Addr().AsSlice()})
		}
		top := p.Addr().AsSlice()
		for i, mask := range net.CIDRMask(p.Bits(), p.Addr().BitLen()) {
			top[i] |= ^mask
		}
		end, _ = netip.AddrFromSlice(top)
		// An interval that reaches the last address has no end.
		last = p
		end = end.Next()
		if end.IsValid() {
			bounds = append(bounds, nftables.SetElement{Key: end.AsSlice(), IntervalEnd: true})
		}
	}
	return bounds
}
