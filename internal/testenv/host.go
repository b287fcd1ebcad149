package testenv

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// A Host is a network namespace that lives as long as one test.
type Host struct {
	t  testing.TB
	ns *os.File
}

// NewHost makes a host with only loopback.
func NewHost(t testing.TB) *Host {
	t.Helper()
	NeedNamespace(t)
	h := &Host{t: t}
	err := onSpareThread(func() (err error) {
		if err = unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return err
		}
		if h.ns, err = os.Open("/proc/thread-self/ns/net"); err != nil {
			return err
		}
		return loopbackUp()
	})
	if err != nil {
		t.Fatalf("new network namespace: %v", err)
	}
	t.Cleanup(func() { h.ns.Close() })
	return h
}

// onSpareThread runs fn on a thread that returns to its own namespace after.
// The thread must live on, or the programs that it started would get their
// Pdeathsig.
func onSpareThread(fn func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := os.Open("/proc/thread-self/ns/net")
		if err != nil {
			done <- err
			return
		}
		defer home.Close()
		err = fn()
		if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
			runtime.UnlockOSThread()
		}
		done <- err
	}()
	return <-done
}

// FD returns the descriptor of the namespace.
func (h *Host) FD() int { return int(h.ns.Fd()) }

// Do runs fn inside the host. Sockets that it opens and programs that it starts
// stay there; goroutines that it starts do not.
func (h *Host) Do(fn func() error) error {
	return onSpareThread(func() error {
		if err := unix.Setns(h.FD(), unix.CLONE_NEWNET); err != nil {
			return err
		}
		return fn()
	})
}

// DialContext connects from the host to a literal address.
func (h *Host) DialContext(ctx context.Context, network, address string) (conn net.Conn, err error) {
	err = h.Do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}

// Listen listens inside the host until the test ends.
func (h *Host) Listen(network, address string) (ln net.Listener) {
	h.t.Helper()
	err := h.Do(func() (err error) {
		ln, err = net.Listen(network, address)
		return err
	})
	if err != nil {
		h.t.Fatal(err)
	}
	h.t.Cleanup(func() { ln.Close() })
	return ln
}

// Start starts cmd inside the host. It dies with the test binary at the latest.
func (h *Host) Start(cmd *exec.Cmd) error {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = unix.SIGKILL
	return h.Do(cmd.Start)
}

// Run runs a program inside the host and returns its standard output. The test
// fails if the program does.
func (h *Host) Run(program string, args ...string) string {
	h.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(Program(h.t, program), args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := h.Start(cmd)
	if err == nil {
		err = cmd.Wait()
	}
	if err != nil {
		h.t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return stdout.String()
}

var links atomic.Int32

// Link joins two hosts with a veth pair and returns the name that it has on
// both. Each end gets its addresses, in CIDR form.
func Link(a *Host, aAddrs []string, b *Host, bAddrs []string) string {
	a.t.Helper()
	name := fmt.Sprintf("veth%d", links.Add(1))
	a.Run("ip", "link", "add", name, "type", "veth", "peer", "name", name,
		"netns", fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), b.FD()))
	a.bringUp(name, aAddrs)
	b.bringUp(name, bAddrs)
	a.awaitIPv6(name)
	b.awaitIPv6(name)
	return name
}

func (h *Host) bringUp(link string, addrs []string) {
	h.t.Helper()
	// Duplicate address detection would keep IPv6 unusable for a second or two.
	h.Sysctl("net/ipv6/conf/"+link+"/accept_dad", "0")
	for _, addr := range addrs {
		h.Run("ip", "address", "add", addr, "dev", link)
	}
	h.Run("ip", "link", "set", link, "up")
}

// awaitIPv6 waits until a link's IPv6 addresses can be bound. The kernel readies
// them in the background, even without duplicate address detection.
func (h *Host) awaitIPv6(link string) {
	h.t.Helper()
	Eventually(h.t, "the IPv6 addresses of "+link, func() bool {
		return h.Run("ip", "-6", "address", "show", "dev", link, "tentative") == ""
	})
}

// Sysctl sets one of the host's network settings, named by its path in /proc/sys.
func (h *Host) Sysctl(name, value string) {
	h.t.Helper()
	if err := h.Do(func() error { return os.WriteFile("/proc/sys/"+name, []byte(value), 0o600) }); err != nil {
		h.t.Fatal(err)
	}
}
