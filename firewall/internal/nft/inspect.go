package nft

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A question asks the kernel about a table, or about something in it.
type question struct {
	table string // empty if the question is about the whole namespace
	kind  netlink.HeaderType
	flags netlink.HeaderFlags
	more  func(*netlink.AttributeEncoder) // adds further attributes, if not nil
}

// ask sends one question and passes on the answers as they come. The library
// would first collect them all, which may be a million elements.
func ask(socket *netlink.Conn, q question, each func(netlink.Message) bool) error {
	ae := netlink.NewAttributeEncoder()
	if q.table != "" {
		ae.String(tableAttr, q.table)
	}
	if q.more != nil {
		q.more(ae)
	}
	attrs, err := ae.Encode()
	if err != nil {
		return err
	}
	if err := socket.SetDeadline(time.Now().Add(deadline)); err != nil {
		return err
	}
	_, err = socket.Send(netlink.Message{
		Header: netlink.Header{Type: unix.NFNL_SUBSYS_NFTABLES<<8 | q.kind, Flags: netlink.Request | q.flags},
		Data:   append([]byte{unix.NFPROTO_INET, unix.NFNETLINK_V0, 0, 0}, attrs...),
	})
	if err != nil {
		return err
	}
	renewed := time.Now()
	for m, err := range socket.ReceiveIter() {
		if err != nil {
			return err
		}
		if m.Header.Type != netlink.Done && !each(m) {
			return errStopped
		}
		if time.Since(renewed) > time.Second {
			renewed = time.Now()
			if err := socket.SetDeadline(renewed.Add(deadline)); err != nil {
				return err
			}
		}
	}
	return nil
}

var errStopped = errors.New("stopped")

func inSet(name string) func(*netlink.AttributeEncoder) {
	return func(ae *netlink.AttributeEncoder) { ae.String(unix.NFTA_SET_ELEM_LIST_SET, name) }
}

// listSet asks for all the elements of one of the table's sets.
func (t *Table) listSet(name string) question {
	return question{table: t.layout.Name, kind: unix.NFT_MSG_GETSETELEM, flags: netlink.Dump, more: inSet(name)}
}

// query asks on the table's own connection.
func (t *Table) query(q question, each func(netlink.Message)) error {
	if err := t.connect(); err != nil {
		return err
	}
	err := ask(t.conn.socket, q, func(m netlink.Message) bool {
		each(m)
		return true
	})
	if err != nil && !errors.Is(err, unix.ENOENT) {
		t.disconnect()
	}
	return err
}

// generation counts the transactions in the namespace.
func (t *Table) generation() (id uint32, err error) {
	err = t.query(question{kind: unix.NFT_MSG_GETGEN}, func(m netlink.Message) {
		if b := attribute(body(m), unix.NFTA_GEN_ID); len(b) == 4 {
			id = binary.BigEndian.Uint32(b)
		}
	})
	return id, err
}

// identity returns the table's handle and flags. They change if someone replaces the
// table with a copy, or makes it dormant.
func (t *Table) identity() (id []byte, err error) {
	err = t.query(question{table: t.layout.Name, kind: unix.NFT_MSG_GETTABLE}, func(m netlink.Message) {
		id = append(attribute(body(m), tableHandleAttr), attribute(body(m), unix.NFTA_TABLE_FLAGS)...)
	})
	return id, err
}

// Intact reports whether the table is the one that Replace made, with as many rules,
// ports and protected networks. Chains and sets need no count, since nobody can
// delete one without deleting rules too.
func (t *Table) Intact() bool {
	rules := 0
	id, err := t.identity()
	if err == nil {
		listRules := question{table: t.layout.Name, kind: unix.NFT_MSG_GETRULE, flags: netlink.Dump}
		err = t.query(listRules, func(m netlink.Message) {
			if isOwnChain(text(m, unix.NFTA_RULE_CHAIN)) {
				rules++
			}
		})
	}
	if err != nil || !bytes.Equal(id, t.id) || rules != t.rules {
		return false
	}
	for name, missing := range t.fixed {
		err := t.query(t.listSet(name), func(m netlink.Message) {
			attributes(attribute(body(m), unix.NFTA_SET_ELEM_LIST_ELEMENTS), func(*netlink.AttributeDecoder) { missing-- })
		})
		if err != nil || missing != 0 {
			return false
		}
	}
	return true
}

// Lookup returns the element for exactly p, if the kernel holds it.
func (t *Table) Lookup(p netip.Prefix) (e Element, ok bool, err error) {
	element := func(ae *netlink.AttributeEncoder) {
		inSet(t.layout.setName(shapeOf(p)))(ae)
		ae.Nested(unix.NFTA_SET_ELEM_LIST_ELEMENTS, func(list *netlink.AttributeEncoder) error {
			list.Nested(unix.NFTA_LIST_ELEM, func(item *netlink.AttributeEncoder) error {
				item.Nested(unix.NFTA_SET_ELEM_KEY, func(key *netlink.AttributeEncoder) error {
					key.Bytes(unix.NFTA_DATA_VALUE, p.Addr().AsSlice())
					return nil
				})
				return nil
			})
			return nil
		})
	}
	err = t.query(question{table: t.layout.Name, kind: unix.NFT_MSG_GETSETELEM, more: element}, func(m netlink.Message) {
		if elements, _ := t.layout.elementsOf(m); len(elements) == 1 {
			e = elements[0]
			ok = true
		}
	})
	if errors.Is(err, unix.ENOENT) {
		err = nil
	}
	return e, ok, explain(err)
}

// Walk passes on the bans that the kernel holds, until each returns false. It
// may run beside the Table's other methods. It is slow for large sets, and may
// miss or repeat elements of a set that is changing.
func (t *Table) Walk(each func(Element) bool) error {
	// For each datagram that it sends, the kernel walks the set from its start. It makes
	// datagrams as large as our reads, up to 32 KiB, so large reads are faster.
	socket, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{NetNS: t.netns, MessageBufferSize: 32 << 10})
	if err != nil {
		return explain(err)
	}
	defer socket.Close()
	var names []string
	listSets := question{table: t.layout.Name, kind: unix.NFT_MSG_GETSET, flags: netlink.Dump}
	err = ask(socket, listSets, func(m netlink.Message) bool {
		names = append(names, text(m, unix.NFTA_SET_NAME))
		return true
	})
	for _, name := range names {
		if _, isBans := t.layout.shapeOfSet(name); !isBans || err != nil {
			continue
		}
		err = ask(socket, t.listSet(name), func(m netlink.Message) bool {
			elements, _ := t.layout.elementsOf(m)
			for _, e := range elements {
				if !each(e) {
					socket.Close() // or the library would read the rest first
					return false
				}
			}
			return true
		})
	}
	if errors.Is(err, errStopped) || errors.Is(err, unix.ENOENT) {
		return nil
	}
	return explain(err)
}
