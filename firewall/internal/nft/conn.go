package nft

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// socketBuffer is the buffer size that we ask for; the kernel doubles it. In a user
// namespace, the kernel grants no more than net.core.wmem_max and rmem_max.
var socketBuffer = 4 << 20

// deadline ends the wait for an answer that was lost. It must be generous, since it
// includes the time that the kernel takes to apply a transaction: a busy machine
// that kept missing it would resend that transaction for ever.
const deadline = time.Minute

// ErrNotPermitted is the kernel's refusal.
var ErrNotPermitted = errors.New("nftables needs CAP_NET_ADMIN, and a table that no other program owns: " +
	`run under the shipped unit, or set backend "none"`)

var errRaced = errors.New("another program changed the table at the same moment: if this lasts, set another table-name")

// A conn sends transactions. It is thrown away after an error, which may leave
// answers unread.
type conn struct {
	*nftables.Conn
	socket *netlink.Conn
	port   uint32 // marks the events that our transactions cause
	room   int    // bytes that one transaction may take
}

func dial(netns int) (*conn, error) {
	c := &conn{}
	var err error
	c.Conn, err = nftables.New(nftables.AsLasting(), nftables.WithNetNSFd(netns), nftables.WithSockOptions(c.prepare))
	if err != nil && c.socket != nil {
		c.socket.Close()
	}
	return c, err
}

func (c *conn) prepare(socket *netlink.Conn) error {
	c.socket = socket
	// Uncapped, each error would carry a copy of its request.
	err := errors.Join(socket.SetOption(netlink.CapAcknowledge, true), socket.SetWriteBuffer(socketBuffer), socket.SetReadBuffer(socketBuffer))
	if err != nil {
		return err
	}
	return control(socket, func(fd int) error {
		name, err := unix.Getsockname(fd)
		if err != nil {
			return err
		}
		c.port = name.(*unix.SockaddrNetlink).Pid
		send, sendErr := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
		receive, receiveErr := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
		c.room = min(send, receive)
		return errors.Join(sendErr, receiveErr)
	})
}

func control(socket *netlink.Conn, fn func(fd int) error) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var inner error
	err = raw.Control(func(fd uintptr) { inner = fn(int(fd)) })
	return errors.Join(err, inner)
}

func (c *conn) commit() error {
	if err := c.socket.SetDeadline(time.Now().Add(deadline)); err != nil {
		return err
	}
	return c.Flush()
}

// explain puts the kernel's terse answers into an operator's words.
func explain(err error) error {
	// The library repeats this error for each message of a transaction.
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return errors.New("nftables did not answer in time")
	}
	var errno unix.Errno
	if !errors.As(err, &errno) {
		return err
	}
	switch errno {
	case unix.EPERM, unix.EACCES:
		return ErrNotPermitted
	case unix.EEXIST:
		return errRaced
	case unix.EBUSY:
		return errors.New("a rule that iocained did not make uses its sets or chains: remove that rule, or set another table-name")
	case unix.EPROTONOSUPPORT, unix.EAFNOSUPPORT, unix.EOPNOTSUPP:
		const cure = `load the nf_tables module and let the service use AF_NETLINK sockets, or set backend "none"`
		return fmt.Errorf("nftables is not available (%w): %s", errno, cure)
	case unix.ENOENT:
		return errors.New(`nftables lacks a part of the table: if this lasts, load the nf_tables and nft_fib_inet modules, or set backend "none"`)
	case unix.ENFILE:
		return errors.New("an nftables set is full")
	case unix.EMSGSIZE, unix.ENOBUFS:
		const cure = "shorten allow and trusted-proxies, or raise net.core.wmem_max and net.core.rmem_max"
		return fmt.Errorf("the table does not fit the netlink socket (%w): %s", errno, cure)
	}
	return fmt.Errorf("nftables: %w", errno)
}
