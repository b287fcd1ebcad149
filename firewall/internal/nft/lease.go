package nft

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// A Lease tells other daemons that a table is in use. It is an abstract socket that
// takes no connections: like a table, its name belongs to the network namespace, and
// unlike one, it ends with the process.
type Lease struct{ socket *socket.Conn }

// TakeLease reports false if someone else has the lease and keeps it for that long.
// Where no such socket can be made, the table counts as free.
func TakeLease(table string, netns int, wait time.Duration) (Lease, bool) {
	conn, err := socket.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0, "lease", &socket.Config{NetNS: netns})
	if err != nil {
		return Lease{}, true
	}
	// A table's name can be longer than a socket's.
	address := &unix.SockaddrUnix{Name: fmt.Sprintf("@iocained/table/%x", sha256.Sum256([]byte(table)))}
	end := time.Now().Add(wait)
	for errors.Is(conn.Bind(address), unix.EADDRINUSE) {
		if !time.Now().Before(end) {
			conn.Close()
			return Lease{}, false
		}
		time.Sleep(10 * time.Millisecond)
	}
	return Lease{conn}, true
}

// Release may be called more than once, and on the zero Lease.
func (l Lease) Release() {
	if l.socket != nil {
		l.socket.Close()
	}
}
