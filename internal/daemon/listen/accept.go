package listen

import (
	"errors"
	"net"
	"slices"
	"syscall"
	"time"
)

const acceptPause = 10 * time.Millisecond

var shortages = []syscall.Errno{syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM}

// Patient returns a listener that outlasts a shortage of descriptors or memory,
// on which a server would stop. It calls makeRoom, and tries again.
func Patient(ln net.Listener, makeRoom func(error)) net.Listener { return patient{ln, makeRoom} }

type patient struct {
	net.Listener
	makeRoom func(error)
}

func (p patient) Accept() (net.Conn, error) {
	for {
		conn, err := p.Listener.Accept()
		if errno, ok := errors.AsType[syscall.Errno](err); !ok || !slices.Contains(shortages, errno) {
			return conn, err
		}
		p.makeRoom(err)
		time.Sleep(acceptPause)
	}
}
