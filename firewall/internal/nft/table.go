// Package nft keeps one nftables table, over netlink.
package nft

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/google/nftables"
)

// A Table is our table in the kernel. It is for one goroutine at a time.
type Table struct {
	layout Layout
	netns  int

	monitor *Monitor // nil unless Open made the Table
	conn    *conn
	room    int
	foreign atomic.Bool

	// What the kernel should have.
	id    []byte
	sets  map[string]shape
	fixed map[string]int
	rules int
}

// Open connects to the kernel in a network namespace; 0 is the caller's. It
// changes nothing.
func Open(layout Layout, netns int) (*Table, error) {
	t := &Table{layout: layout, netns: netns}
	var err error
	if t.monitor, err = openMonitor(&t.layout, netns); err != nil {
		return nil, explain(err)
	}
	return t, nil
}

// Monitor returns the source of news about the table, which is for another goroutine.
func (t *Table) Monitor() *Monitor { return t.monitor }

// SetProtected changes the layout, and swaps the contents of the two sets that
// hold those networks, atomically. After an error the table needs a Replace.
func (t *Table) SetProtected(networks []netip.Prefix) error {
	t.layout.Protected = networks
	return t.transact(func(tx *transaction) {
		for is4, f := range families {
			set := &nftables.Set{Table: tx.table, Name: f.allow, KeyType: f.keyType, Interval: true}
			bounds := intervals(networks, is4)
			tx.conn.FlushSet(set)
			tx.send(tx.conn.SetAddElements, set, bounds)
			tx.fixed[f.allow] = len(bounds)
		}
	})
}

// Close leaves the table in the kernel.
func (t *Table) Close() {
	t.monitor.socket.Close()
	t.disconnect()
}

func (t *Table) connect() error {
	if t.conn != nil {
		return nil
	}
	c, err := dial(t.netns)
	if err != nil {
		return err
	}
	if t.monitor != nil {
		if err := t.monitor.ignore(c.port); err != nil {
			c.socket.Close()
			return err
		}
	}
	t.conn, t.room = c, c.room
	return nil
}

func (t *Table) disconnect() {
	if t.conn != nil {
		t.conn.socket.Close()
		t.conn = nil
	}
}

func (t *Table) transact(build func(*transaction)) error {
	if t.Foreign() {
		return t.taken()
	}
	if err := t.connect(); err != nil {
		return explain(err)
	}
	tx := &transaction{
		conn: t.conn, layout: &t.layout, sets: maps.Clone(t.sets), fixed: maps.Clone(t.fixed), rules: t.rules,
		table: &nftables.Table{Name: t.layout.Name, Family: nftables.TableFamilyINet},
	}
	build(tx)
	if tx.err == nil {
		tx.err = t.conn.commit()
	}
	if tx.err != nil {
		t.disconnect()
		return explain(tx.err)
	}
	t.sets = tx.sets
	t.fixed = tx.fixed
	t.rules = tx.rules
	return nil
}

// Replace swaps our table for a new one, atomically, and refuses to touch someone
// else's. It takes elements until the transaction is full; Add is for the rest. It
// reports whether the Monitor may have missed a change.
func (t *Table) Replace(elements iter.Seq[Element]) (unsure bool, err error) {
	found, how, err := t.plan()
	if err != nil {
		return false, err
	}
	before, err := t.generation()
	if err != nil {
		return false, explain(err)
	}
	paused := false
	err = t.transact(func(tx *transaction) {
		tx.clear(found, how)
		if how != ownParts {
			tx.conn.CreateTable(tx.table) // fails if someone has just made it
		}
		tx.addFrame()
		taken := tx.fill(elements, t.room*3/4, t.shapeLimit())
		// Filling takes time, in which the host may have loaded its own firewall.
		if _, still, err := t.plan(); err != nil || still != how {
			tx.err = cmp.Or(err, errRaced)
			return
		}
		// While anyone listens for events, the kernel holds a page or two for each element
		// until the transaction ends. So the monitor is paused for a large one.
		paused = taken > t.BatchLimit() && t.monitor.pause() == nil
	})
	if paused {
		if err := t.monitor.listen(); err != nil {
			return true, explain(err)
		}
	}
	if err != nil {
		return false, err
	}
	// Errors are safe to ignore here. Without an identity, Intact reports false; without
	// a generation, a paused monitor counts as having missed a change.
	t.id, _ = t.identity()
	after, _ := t.generation()
	return paused && after != before+1, nil
}

// BatchLimit returns how many elements Add and Update can take at once.
func (t *Table) BatchLimit() int { return min(t.room/1024, 2048) }

// Add adds elements that the kernel does not hold.
func (t *Table) Add(elements []Element) error {
	return t.inParts(elements, nil, func(tx *transaction, put, _ []Element) { tx.add(put) })
}

// Update puts and removes elements, whether the kernel holds them or not. Linux
// 6.1 ignores a second add, so a renewal has to delete the element first.
func (t *Table) Update(put, remove []Element) error {
	return t.inParts(put, remove, func(tx *transaction, put, remove []Element) {
		tx.ensureAbsent(slices.Concat(put, remove))
		tx.add(put)
	})
}

// shapeLimit is how many sets one transaction may touch. Each draws several
// answers, and all of those must fit the socket.
func (t *Table) shapeLimit() int { return max(t.room/16384, 2) }

// inParts makes as few transactions as shapeLimit allows, nearly always one.
func (t *Table) inParts(put, remove []Element, build func(tx *transaction, put, remove []Element)) error {
	var shapes []shape
	for _, elements := range [][]Element{put, remove} {
		for _, e := range elements {
			if s := shapeOf(e.Prefix); !slices.Contains(shapes, s) {
				shapes = append(shapes, s)
			}
		}
	}
	for part := range slices.Chunk(shapes, t.shapeLimit()) {
		within := func(elements []Element) []Element {
			if len(part) == len(shapes) {
				return elements
			}
			return slices.DeleteFunc(slices.Clone(elements), func(e Element) bool { return !slices.Contains(part, shapeOf(e.Prefix)) })
		}
		if err := t.transact(func(tx *transaction) { build(tx, within(put), within(remove)) }); err != nil {
			return err
		}
	}
	return nil
}
