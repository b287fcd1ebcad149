package nft

import (
	"errors"
	"math/bits"
	"os"
	"sync/atomic"
	"time"

	"github.com/google/nftables/binaryutil"
	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// maxEdits bounds what is kept of one transaction.
const maxEdits = 1 << 16

// News is what someone else did to the table in one transaction. The kernel
// sends none when an element expires.
type News struct {
	Edits   []Edit
	Damaged bool // more than bans was changed, so this was no edit by hand
	Lost    bool // events were dropped, and anything may have happened
}

// An Edit is one element added or deleted.
type Edit struct {
	Element
	Deleted bool
}

// A Monitor follows the kernel's events. The library's own hides who caused an
// event, and ends at the first overflow.
type Monitor struct {
	layout  *Layout
	socket  *netlink.Conn
	stopped atomic.Bool
}

func openMonitor(layout *Layout, netns int) (*Monitor, error) {
	socket, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{NetNS: netns})
	if err != nil {
		return nil, err
	}
	m := &Monitor{layout: layout, socket: socket}
	if err := errors.Join(socket.SetReadBuffer(socketBuffer), m.listen()); err != nil {
		socket.Close()
		return nil, err
	}
	return m, nil
}

func (m *Monitor) listen() error { return m.socket.JoinGroup(unix.NFNLGRP_NFTABLES) }
func (m *Monitor) pause() error  { return m.socket.LeaveGroup(unix.NFNLGRP_NFTABLES) }

// ignore has the kernel drop the events that a port causes, so that our own
// batches neither come back as edits nor overflow the socket.
func (m *Monitor) ignore(port uint32) error {
	// The header is in the machine's byte order, and the filter loads big-endian.
	if binaryutil.NativeEndian.PutUint16(1)[0] == 1 {
		port = bits.ReverseBytes32(port)
	}
	const portOffset = 12
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadAbsolute{Off: portOffset, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: port, SkipFalse: 1},
		bpf.RetConstant{Val: 0},
		bpf.RetConstant{Val: 1<<32 - 1},
	})
	if err != nil {
		return err
	}
	return m.socket.SetBPF(filter)
}

// Stop ends Next. The socket stays open for the Table's last writes.
func (m *Monitor) Stop() {
	m.stopped.Store(true)
	_ = m.socket.SetReadDeadline(time.Now()) // fails only once closed, which ends Next too
}

// Next waits for news.
func (m *Monitor) Next() (News, error) {
	var news News
	for {
		// drain may have undone the deadline that Stop set.
		if m.stopped.Load() {
			return News{}, errStopped
		}
		messages, err := m.socket.Receive()
		if errors.Is(err, unix.ENOBUFS) {
			return News{Lost: true, Damaged: news.Damaged}, m.drain()
		}
		if err != nil {
			return News{}, err
		}
		for _, message := range messages {
			switch {
			// A new generation ends a transaction, in a datagram of its own.
			case message.Header.Type&0xff != unix.NFT_MSG_NEWGEN:
				m.read(message, &news)
			case news.Damaged:
				return News{Damaged: true}, nil
			case news.Lost || len(news.Edits) > 0:
				return news, nil
			}
		}
	}
}

func (m *Monitor) read(message netlink.Message, news *News) {
	if len(message.Data) == 0 || message.Data[0] != unix.NFPROTO_INET || text(message, tableAttr) != m.layout.Name {
		return
	}
	kind := message.Header.Type & 0xff
	if kind != unix.NFT_MSG_NEWSETELEM && kind != unix.NFT_MSG_DELSETELEM {
		news.Damaged = true
		return
	}
	elements, ok := m.layout.elementsOf(message)
	news.Damaged = news.Damaged || !ok
	if news.Lost = news.Lost || len(news.Edits) >= maxEdits; news.Lost {
		news.Edits = nil
		return
	}
	for _, e := range elements {
		news.Edits = append(news.Edits, Edit{e, kind == unix.NFT_MSG_DELSETELEM})
	}
}

// drain drops events until there is a pause. After an overflow only part of a
// transaction may be left, which could make a reloaded ruleset look like edits by
// hand.
func (m *Monitor) drain() error {
	for end := time.Now().Add(time.Second); time.Now().Before(end); {
		if err := m.socket.SetReadDeadline(time.Now().Add(50 * time.Millisecond)); err != nil {
			return err
		}
		if _, err := m.socket.Receive(); errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil && !errors.Is(err, unix.ENOBUFS) {
			return err
		}
	}
	return m.socket.SetReadDeadline(time.Time{})
}
