package ledger

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
)

// A key is an address's bits, from the left. Keys and records hold no
// pointer, so the collector never has to walk a million bans.
type key struct{ hi, lo uint64 }

func keyOf(addr netip.Addr) key {
	b := addr.As16()
	if addr.Is4() {
		return key{hi: binary.BigEndian.Uint64(b[8:]) << 32}
	}
	return key{binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:])}
}

// An ID is a ban's prefix in little more than half the space.
type ID struct {
	addr [16]byte
	bits uint8
	is4  bool
}

// IDOf packs a prefix.
func IDOf(p netip.Prefix) ID { return ID{p.Addr().As16(), uint8(p.Bits()), p.Addr().Is4()} }

// Prefix unpacks the ID.
func (id ID) Prefix() netip.Prefix {
	addr := netip.AddrFrom16(id.addr)
	if id.is4 {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, int(id.bits))
}

type record struct {
	packed int64  // the end in Unix milliseconds, 8 bits of strikes, 8 of flags
	since  uint32 // Unix seconds
	reason uint32
}

// lapsedBit marks a record that no longer counts as active.
const lapsedBit = 1

func newRecord(b Ban, reason uint32) record {
	return record{b.Until.UnixMilli()<<16 | int64(b.Strikes)<<8, uint32(b.Since.Unix()), reason}
}

func (r record) until() int64   { return r.packed >> 16 }
func (r record) strikes() uint8 { return uint8(r.packed >> 8) }
func (r record) lapsed() bool   { return r.packed&lapsedBit != 0 }

type family struct {
	tiers          []*tier // none is empty
	active, lapsed int
	due            int64 // no record needs a sweep before this Unix millisecond
}

func (f *family) tier(bits int) *tier {
	for _, t := range f.tiers {
		if t.bits == bits {
			return t
		}
	}
	return nil
}

func (f *family) get(p netip.Prefix) (r record, ok bool) {
	if t := f.tier(p.Bits()); t != nil {
		r, ok = t.get(keyOf(p.Addr()))
	}
	return r, ok
}

// put adds a record for a prefix that has none.
func (f *family) put(p netip.Prefix, r record) {
	t := f.tier(p.Bits())
	if t == nil {
		t = newTier(p)
		f.tiers = append(f.tiers, t)
	}
	t.set(keyOf(p.Addr()), r)
	f.count(r, 1)
}

func (f *family) remove(p netip.Prefix) (record, bool) {
	r, ok := f.get(p)
	if !ok {
		return r, false
	}
	t := f.tier(p.Bits())
	t.delete(keyOf(p.Addr()))
	f.count(r, -1)
	if len(t.short)+len(t.long) == 0 {
		f.tiers = slices.DeleteFunc(f.tiers, func(other *tier) bool { return other == t })
	}
	return r, true
}

func (f *family) count(r record, n int) {
	if r.lapsed() {
		f.lapsed += n
	} else {
		f.active += n
	}
}

// reasons numbers the texts that records use, and keeps each once.
type reasons struct {
	numbers map[string]uint32
	slots   []reasonSlot
	free    []uint32
}

type reasonSlot struct {
	text  string
	users int
}

func (rs *reasons) text(n uint32) string { return rs.slots[n].text }

func (rs *reasons) hold(text string) uint32 {
	n, ok := rs.numbers[text]
	if !ok {
		if last := len(rs.free) - 1; last >= 0 {
			n, rs.free = rs.free[last], rs.free[:last]
		} else {
			n = uint32(len(rs.slots))
			rs.slots = append(rs.slots, reasonSlot{})
		}
		if rs.numbers == nil {
			rs.numbers = map[string]uint32{}
		}
		text = strings.Clone(text) // it may lie in a request's buffer
		rs.numbers[text], rs.slots[n].text = n, text
	}
	rs.slots[n].users++
	return n
}

func (rs *reasons) release(n uint32) {
	slot := &rs.slots[n]
	slot.users--
	if slot.users == 0 {
		delete(rs.numbers, slot.text)
		slot.text = ""
		rs.free = append(rs.free, n)
	}
}
