package nft

import (
	"errors"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
)

// MaxComment is the longest comment, in bytes, that nft reads back in.
const MaxComment = 127

// perMessage keeps a list of IPv6 elements with the longest comments within the
// 16 bits of its length, which the library lets wrap without an error.
const perMessage = 320

// An Element is a ban as the kernel holds it.
type Element struct {
	Prefix  netip.Prefix
	Timeout time.Duration // from the kernel, 0 means for ever
	Comment string
}

// size is an upper bound on the bytes that e takes in a message.
func (e Element) size() int { return 36 + e.Prefix.Addr().BitLen()/8 + len(e.Comment) }

// A transaction is applied by the kernel as a whole or not at all.
type transaction struct {
	conn   *conn
	table  *nftables.Table
	layout *Layout
	sets   map[string]shape // the sets of bans that exist once it is applied
	fixed  map[string]int   // the other sets, and their lengths
	rules  int
	bytes  int // that its sets and rules take, roughly
	lastID uint32
	err    error
}

func (tx *transaction) addRule(chain string, match []expr.Any, rest ...expr.Any) {
	tx.conn.AddRule(&nftables.Rule{Table: tx.table, Chain: &nftables.Chain{Name: chain}, Exprs: slices.Concat(match, rest)})
	tx.rules++
	tx.bytes += 1024
}

func (tx *transaction) addSet(set *nftables.Set, elements []nftables.SetElement) {
	// For a set without an ID, the library takes one from a global counter that has no
	// lock.
	tx.lastID++
	set.Table, set.ID = tx.table, tx.lastID
	tx.err = errors.Join(tx.err, tx.conn.AddSet(set, nil))
	tx.send(tx.conn.SetAddElements, set, elements)
	if !set.HasTimeout {
		tx.fixed[set.Name] = len(elements)
	}
	tx.bytes += 512 + 40*len(elements)
}

func (tx *transaction) send(op func(*nftables.Set, []nftables.SetElement) error, set *nftables.Set, elements []nftables.SetElement) {
	for chunk := range slices.Chunk(elements, perMessage) {
		tx.err = errors.Join(tx.err, op(set, chunk))
	}
}

// add adds elements. It does not renew those that are there already.
func (tx *transaction) add(elements []Element) {
	for s, list := range byShape(elements) {
		tx.addTo(s, list)
	}
}

func (tx *transaction) addTo(s shape, elements []Element) {
	encoded := make([]nftables.SetElement, len(elements))
	for i, e := range elements {
		// The library rounds down to milliseconds, and 0 is for ever.
		encoded[i] = nftables.SetElement{Key: e.Prefix.Addr().AsSlice(), Timeout: max(e.Timeout, 10*time.Millisecond), Comment: e.Comment}
	}
	tx.send(tx.conn.SetAddElements, tx.ensureSet(s), encoded)
}

// fill adds elements until the transaction has outgrown a number of bytes or
// of sets, and returns how many it took.
func (tx *transaction) fill(elements iter.Seq[Element], bytes, sets int) (taken int) {
	waiting := map[shape][]Element{}
	for e := range elements {
		s := shapeOf(e.Prefix)
		if len(waiting[s]) == 0 {
			tx.ensureSet(s)
		}
		if waiting[s] = append(waiting[s], e); len(waiting[s]) == perMessage {
			tx.addTo(s, waiting[s])
			waiting[s] = waiting[s][:0]
		}
		taken++
		tx.bytes += e.size()
		if tx.bytes > bytes || len(tx.sets) > sets {
			break
		}
	}
	for s, list := range waiting {
		tx.addTo(s, list)
	}
	return taken
}

// ensureAbsent deletes elements. It adds them first, because deleting one that
// is missing would abort the transaction.
func (tx *transaction) ensureAbsent(elements []Element) {
	for s, list := range byShape(elements) {
		if _, ok := tx.sets[tx.layout.setName(s)]; !ok {
			continue
		}
		keys := make([]nftables.SetElement, len(list))
		for i, e := range list {
			keys[i].Key = e.Prefix.Addr().AsSlice()
		}
		set := tx.ensureSet(s)
		tx.send(tx.conn.SetAddElements, set, keys)
		tx.send(tx.conn.SetDeleteElements, set, keys)
	}
}

func byShape(elements []Element) map[shape][]Element {
	groups := map[shape][]Element{}
	for _, e := range elements {
		s := shapeOf(e.Prefix)
		groups[s] = append(groups[s], e)
	}
	return groups
}
