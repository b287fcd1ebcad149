package nft

import (
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/netlink"

	"github.com/iocained/iocained/internal/testenv"
)

func TestMain(m *testing.M) { os.Exit(testenv.Isolated(m)) }

func TestEveryPrefixLengthFitsAStockSocketBuffer(t *testing.T) {
	defer func(old int) { socketBuffer = old }(socketBuffer)
	socketBuffer = 212992 // net.core.wmem_max as Linux ships it

	var elements []Element
	add := func(addr netip.Addr, bits int) {
		elements = append(elements, Element{netip.PrefixFrom(addr, bits).Masked(), time.Hour, strings.Repeat("x", MaxComment)})
	}
	for _, addr := range []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")} {
		for bits := range addr.BitLen() + 1 {
			add(addr, bits)
		}
	}
	next := netip.MustParseAddr("2001:db8:1::")
	for len(elements) < 4000 {
		add(next, 128)
		next = next.Next()
	}
	for range 2 {
		slices.Reverse(elements)
		host := testenv.NewHost(t)
		check := func(what string, err error, want int) {
			t.Helper()
			if got := strings.Count(host.Run("nft", "list", "ruleset"), "expires"); err != nil || got != want {
				t.Fatalf("%s: error %v, and the kernel holds %d of %d", what, err, got, want)
			}
		}
		table, err := Open(Layout{Name: "iocaine", IPv6Prefix: 64}, host.FD())
		check("Open", err, 0)
		defer table.Close()
		taken := 0
		_, err = table.Replace(func(yield func(Element) bool) {
			taken++
			for yield(elements[taken-1]) {
				taken++
			}
		})
		check("Replace", err, taken)
		each := func(list []Element, op func([]Element) error) error {
			for batch := range slices.Chunk(list, table.BatchLimit()) {
				if err := op(batch); err != nil {
					return err
				}
			}
			return nil
		}
		check("Add", each(elements[taken:], table.Add), len(elements))
		check("renewal", each(elements, func(batch []Element) error { return table.Update(batch, nil) }), len(elements))
		walked := 0
		err = table.Walk(func(Element) bool { walked++; return true })
		check("Walk", err, walked)
		check("a stopped Walk", table.Walk(func(Element) bool { return false }), walked)
		for range 2 {
			check("removal", each(elements, func(batch []Element) error { return table.Update(nil, batch) }), 0)
		}
		if !table.Intact() {
			t.Error("the table does not count as intact")
		}
	}
}

func FuzzElementsOf(f *testing.F) {
	nest := func(kind uint16, data []byte) []byte {
		b, _ := netlink.MarshalAttributes([]netlink.Attribute{{Type: kind, Data: data}})
		return b
	}
	element := slices.Concat(nest(1, nest(1, []byte{192, 0, 2, 1})), nest(5, make([]byte, 8)), nest(6, []byte{0, 200, 'a'}))
	f.Add(slices.Concat(make([]byte, headerSize), nest(2, []byte("blocks_v4_24\x00")), nest(3, nest(1, element))))
	f.Fuzz(func(t *testing.T, data []byte) {
		elements, _ := (&Layout{IPv6Prefix: 64}).elementsOf(netlink.Message{Data: data})
		for _, e := range elements {
			if !e.Prefix.IsValid() || e.Timeout < 0 {
				t.Errorf("decoded %+v", e)
			}
		}
	})
}
