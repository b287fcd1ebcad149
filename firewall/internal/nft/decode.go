package nft

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/google/nftables/userdata"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	headerSize = 4 // of struct nfgenmsg, which begins with the family

	tableAttr       = 1 // names the table in the message of every kind of object
	tableHandleAttr = 4
)

// attributes calls visit for each attribute in data. What the kernel sends is
// well formed, so an error only ends the walk.
func attributes(data []byte, visit func(*netlink.AttributeDecoder)) {
	ad, err := netlink.NewAttributeDecoder(data)
	if err != nil {
		return
	}
	ad.ByteOrder = binary.BigEndian
	for ad.Next() {
		visit(ad)
	}
}

// attribute returns one attribute's payload, or nil.
func attribute(data []byte, kind uint16) (payload []byte) {
	attributes(data, func(ad *netlink.AttributeDecoder) {
		if ad.Type() == kind {
			payload = ad.Bytes()
		}
	})
	return payload
}

func body(m netlink.Message) []byte { return m.Data[min(headerSize, len(m.Data)):] }

func text(m netlink.Message, kind uint16) string {
	return strings.TrimRight(string(attribute(body(m), kind)), "\x00")
}

// shapeOfSet is the inverse of setName.
func (l *Layout) shapeOfSet(name string) (shape, bool) {
	rest, _ := strings.CutPrefix(name, webChain+"_")
	version, length, hasLength := strings.Cut(rest, "_")
	s := shape{false, l.IPv6Prefix}
	most := 128
	if version == "v4" {
		s = shape{true, 32}
		most = 32
	}
	if hasLength {
		s.bits, _ = strconv.Atoi(length)
	}
	return s, s.bits >= 0 && s.bits <= most && l.setName(s) == name
}

// elementsOf decodes a message about elements, and reports whether all are bans.
// Their prefixes are not masked, because anyone can add any key to a set.
func (l *Layout) elementsOf(m netlink.Message) (elements []Element, ok bool) {
	s, ok := l.shapeOfSet(text(m, unix.NFTA_SET_ELEM_LIST_SET))
	if !ok {
		return nil, false
	}
	attributes(attribute(body(m), unix.NFTA_SET_ELEM_LIST_ELEMENTS), func(item *netlink.AttributeDecoder) {
		var e Element
		attributes(item.Bytes(), func(ad *netlink.AttributeDecoder) {
			switch ad.Type() {
			case unix.NFTA_SET_ELEM_KEY:
				addr, _ := netip.AddrFromSlice(attribute(ad.Bytes(), unix.NFTA_DATA_VALUE))
				e.Prefix = netip.PrefixFrom(addr, s.bits)
			case unix.NFTA_SET_ELEM_EXPIRATION:
				const mostMillis = 1 << 43 // that a Duration holds
				e.Timeout = time.Duration(min(max(ad.Uint64(), 1), mostMillis)) * time.Millisecond
			case unix.NFTA_SET_ELEM_USERDATA:
				e.Comment = comment(ad.Bytes())
			}
		})
		if e.Prefix.IsValid() && e.Prefix.Addr().Is4() == s.is4 {
			elements = append(elements, e)
		} else {
			ok = false
		}
	})
	return elements, ok
}

// comment finds the comment among type-length-value entries. The kernel stores
// them unchecked, and the library's reader trusts their lengths.
func comment(data []byte) string {
	for len(data) >= 2 && len(data) >= 2+int(data[1]) {
		end := 2 + int(data[1])
		if data[0] == byte(userdata.NFTNL_UDATA_SET_ELEM_COMMENT) {
			return strings.TrimRight(string(data[2:end]), "\x00")
		}
		data = data[end:]
	}
	return ""
}
