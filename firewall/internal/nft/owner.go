package nft

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// iocaineTable is the table that iocaine leaves behind, and our default.
const iocaineTable = "iocaine"

// ErrForeign says that a table of our name is someone else's.
var ErrForeign = errors.New("is not iocained's, and is left alone")

var (
	ownSet    = regexp.MustCompile(`^(ports|allow_v[46]|blocks_v[46](_[0-9]+)?)$`)
	frameSets = []string{"allow_v4", "allow_v6", "blocks_v4", "blocks_v6"}
)

// contents are what the kernel holds under our table's name. A table is known by
// its chains and sets and not by a mark, so that those of every release are
// known, also after nft has saved and loaded them.
type contents struct {
	exists       bool
	madeHere     bool     // by this Table's last Replace
	chains, sets []string // that have our names
	others       int      // chains, sets and objects that do not
}

func (t *Table) survey() (contents, error) {
	var c contents
	name := t.layout.Name
	err := t.query(question{table: name, kind: unix.NFT_MSG_GETTABLE}, func(m netlink.Message) {
		handle := attribute(body(m), tableHandleAttr)
		use := attribute(body(m), unix.NFTA_TABLE_USE)
		c.exists = true
		c.madeHere = len(handle) > 0 && bytes.HasPrefix(t.id, handle)
		if len(use) == 4 {
			c.others = int(binary.BigEndian.Uint32(use))
		}
	})
	if err == nil {
		c.chains, err = t.names(unix.NFT_MSG_GETCHAIN, unix.NFTA_CHAIN_NAME, isOwnChain)
	}
	if err == nil {
		c.sets, err = t.names(unix.NFT_MSG_GETSET, unix.NFTA_SET_NAME, ownSet.MatchString)
	}
	if errors.Is(err, unix.ENOENT) {
		return contents{}, nil
	}
	c.others -= len(c.chains) + len(c.sets)
	return c, explain(err)
}

func isOwnChain(name string) bool { return name == hookChain || name == webChain }

// names lists the table's chains or sets that pick takes.
func (t *Table) names(kind netlink.HeaderType, nameAttr uint16, pick func(string) bool) (names []string, err error) {
	err = t.query(question{table: t.layout.Name, kind: kind, flags: netlink.Dump}, func(m netlink.Message) {
		name := text(m, nameAttr)
		// The kernel lists the chains of all tables.
		if text(m, tableAttr) == t.layout.Name && pick(name) {
			names = append(names, name)
		}
	})
	return names, err
}

// ours reports whether iocained made the chains and sets that have our names. A table
// with nothing else in it may have lost two of the six that we always make.
func (c contents) ours() bool {
	missing := 2 - len(c.chains)
	for _, name := range frameSets {
		if !slices.Contains(c.sets, name) {
			missing++
		}
	}
	return c.madeHere || missing == 0 || missing <= 2 && c.others == 0 && slices.Contains(c.chains, webChain)
}

// A clearance is how room is made for our table.
type clearance int

const (
	refuse clearance = iota
	nothingThere
	wholeTable
	ownParts // someone has put chains or sets of their own beside ours
)

func (c contents) toRemove() clearance {
	switch {
	case !c.exists:
		return nothingThere
	case !c.ours():
		return refuse
	case c.others == 0:
		return wholeTable
	}
	return ownParts
}

// toReplace also takes over an empty table, and that of iocaine.
func (c contents) toReplace(name string) clearance {
	empty := c.exists && c.others+len(c.chains)+len(c.sets) == 0
	hasBans := slices.Contains(c.sets, "blocks_v4") && slices.Contains(c.sets, "blocks_v6")
	if empty || name == iocaineTable && hasBans {
		return wholeTable
	}
	return c.toRemove()
}

func (tx *transaction) clear(c contents, how clearance) {
	tx.sets = map[string]shape{}
	tx.fixed = map[string]int{}
	tx.rules = 0
	if how == wholeTable {
		tx.conn.DelTable(tx.table)
	}
	if how != ownParts {
		return
	}
	for _, name := range c.chains {
		tx.conn.FlushChain(&nftables.Chain{Table: tx.table, Name: name})
	}
	for _, name := range c.chains {
		tx.conn.DelChain(&nftables.Chain{Table: tx.table, Name: name})
	}
	for _, name := range c.sets {
		tx.conn.DelSet(&nftables.Set{Table: tx.table, Name: name})
	}
}

// plan says how Replace can make room, or why it cannot.
func (t *Table) plan() (contents, clearance, error) {
	c, err := t.survey()
	if err != nil {
		return c, refuse, err
	}
	how := c.toReplace(t.layout.Name)
	t.foreign.Store(how == refuse)
	if how == refuse {
		return c, how, t.taken()
	}
	return c, how, nil
}

func (t *Table) taken() error {
	const cure = `set table-name in firewall to a name that "nft list tables" does not show`
	return fmt.Errorf("the table inet %s %w: %s", t.layout.Name, ErrForeign, cure)
}

// Foreign reports whether our name was someone else's when last looked at. It may run
// beside the Table's other methods.
func (t *Table) Foreign() bool { return t.foreign.Load() }

// Check returns the error with which Replace would refuse this name. It changes nothing.
func Check(name string, netns int) error {
	t := &Table{layout: Layout{Name: name}, netns: netns}
	defer t.disconnect()
	_, _, err := t.plan()
	return err
}

// Remove deletes what iocained made in the table of this name, if there is one.
func Remove(name string, netns int) error {
	t := &Table{layout: Layout{Name: name}, netns: netns}
	defer t.disconnect()
	c, err := t.survey()
	how := c.toRemove()
	switch {
	case err != nil || how == nothingThere:
		return err
	case how == refuse:
		return fmt.Errorf("the table inet %s %w", name, ErrForeign)
	}
	return t.transact(func(tx *transaction) { tx.clear(c, how) })
}

// Ours names the tables that any iocained made.
func Ours(netns int) ([]string, error) {
	t := &Table{netns: netns}
	defer t.disconnect()
	var all, ours []string
	err := t.query(question{kind: unix.NFT_MSG_GETTABLE, flags: netlink.Dump}, func(m netlink.Message) {
		all = append(all, text(m, tableAttr))
	})
	if err != nil {
		return nil, explain(err)
	}
	for _, name := range all {
		t.layout.Name = name
		c, err := t.survey()
		if err != nil {
			return nil, err
		}
		if c.ours() {
			ours = append(ours, name)
		}
	}
	return ours, nil
}
