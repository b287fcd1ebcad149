package firewall

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/testenv"
)

func TestMain(m *testing.M) {
	if dir, ok := os.LookupEnv(childVar); ok {
		child(dir)
	}
	os.Exit(testenv.Isolated(m))
}

// patience is for what must happen, silence for what must not.
const patience, silence = time.Minute, 150 * time.Millisecond

// secondsSince is the most that a timeout, as nft prints it, can have shrunk since then.
func secondsSince(then time.Time) int { return int(time.Since(then)/time.Second) + 2 }

func prefix(s string) netip.Prefix {
	p, err := cidr.Parse(s)
	if err != nil {
		panic(err)
	}
	return p
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// A daemon is a Firewall on a test's host.
type daemon struct {
	*Firewall
	t    testing.TB
	host *testenv.Host
	log  *logBuffer
	stop func()
}

// opened returns a daemon that does not run yet.
func opened(t testing.TB, host *testenv.Host, opts Options) *daemon {
	t.Helper()
	d := &daemon{t: t, host: host, log: &logBuffer{}}
	opts.Log = slog.New(slog.NewTextHandler(d.log, nil))
	var err error
	d.Firewall, err = open(opts, host.FD())
	testenv.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

func (d *daemon) run() *daemon {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- d.Run(ctx) }()
	d.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			d.t.Errorf("Run: %v", err)
		}
	})
	d.t.Cleanup(d.stop)
	return d
}

func start(t testing.TB, host *testenv.Host, opts Options) *daemon {
	t.Helper()
	return opened(t, host, opts).run()
}

// block bans networks, and waits for the kernel.
func (d *daemon) block(timeout time.Duration, networks ...string) {
	d.t.Helper()
	for _, network := range networks {
		testenv.Must(d.t, d.Block(prefix(network), timeout, "test"))
	}
	testenv.Must(d.t, d.syncKernel())
}

func (d *daemon) has(addr string) bool { return d.Has(netip.MustParseAddr(addr)) }

func (d *daemon) wantLog(text string) {
	d.t.Helper()
	testenv.Eventually(d.t, "the log says "+text, func() bool { return strings.Contains(d.log.String(), text) })
}

type element struct {
	Val              string
	Timeout, Expires int
	Comment          string
}

// held returns the bans that nft lists, by "set address".
func held(t testing.TB, host *testenv.Host) map[string]element {
	t.Helper()
	var listing struct {
		Nftables []struct {
			Set struct {
				Name, Table string
				Elem        []json.RawMessage
			}
		}
	}
	testenv.Must(t, json.Unmarshal([]byte(host.Run("nft", "-j", "list", "ruleset")), &listing))
	elements := map[string]element{}
	for _, item := range listing.Nftables {
		if item.Set.Table != "iocaine" || !strings.HasPrefix(item.Set.Name, "blocks_") {
			continue
		}
		for _, raw := range item.Set.Elem {
			var e struct{ Elem element }
			if json.Unmarshal(raw, &e) != nil {
				testenv.Must(t, json.Unmarshal(raw, &e.Elem.Val))
			}
			elements[item.Set.Name+" "+e.Elem.Val] = e.Elem
		}
	}
	return elements
}

// A network is a server that echoes on ports 22, 80 and 443, and a client with
// many addresses.
type network struct {
	t              *testing.T
	server, client *testenv.Host
	link           string
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, server: testenv.NewHost(t), client: testenv.NewHost(t)}
	n.link = testenv.Link(n.server, []string{"192.0.2.1/24", "10.0.0.1/24", "2001:db8::1/32"}, n.client, []string{
		"192.0.2.2/24", "192.0.2.3/24", "192.0.2.200/24", "10.0.0.2/24",
		"2001:db8::2/32", "2001:db8:0:1::2/32", "2001:db8:0:1::3/32", "2001:db8:0:2::2/32", "2001:db8:1::2/32",
	})
	for _, port := range []string{":22", ":80", ":443"} {
		echo(t, n.server, port)
	}
	return n
}

func echo(t *testing.T, host *testenv.Host, port string) {
	ln := host.Listen("tcp", port)
	go func() {
		for {
			conn, err := ln.Accept()
			if err != nil {
				return
			}
			go func() { _, _ = io.Copy(conn, conn); conn.Close() }()
		}
	}()
	var udp net.PacketConn
	testenv.Must(t, host.Do(func() (err error) { udp, err = net.ListenPacket("udp", port); return err }))
	t.Cleanup(func() { udp.Close() })
	go func() {
		buf := make([]byte, 16)
		for {
			n, from, err := udp.ReadFrom(buf)
			if err != nil {
				return
			}
			_, _ = udp.WriteTo(buf[:n], from)
		}
	}()
}

func dial(host *testenv.Host, proto, from, to string, wait time.Duration) (conn net.Conn, err error) {
	dialer := net.Dialer{Timeout: wait, LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	if proto == "udp" {
		dialer.LocalAddr = &net.UDPAddr{IP: net.ParseIP(from)}
	}
	err = host.Do(func() (err error) { conn, err = dialer.Dial(proto, to); return err })
	return conn, err
}

func ping(conn net.Conn, wait time.Duration) error {
	_ = conn.SetDeadline(time.Now().Add(wait))
	_, err := conn.Write([]byte{1})
	if err == nil {
		_, err = conn.Read(make([]byte, 1))
	}
	return err
}

func timedOut(err error) bool {
	var timeout net.Error
	return errors.As(err, &timeout) && timeout.Timeout()
}

func wantPath(t *testing.T, host *testenv.Host, open bool, proto, from, to string) {
	t.Helper()
	wait := silence
	if open {
		wait = patience
	}
	conn, err := dial(host, proto, from, to, wait)
	if err == nil {
		defer conn.Close()
		err = ping(conn, wait)
	}
	if open && err != nil || !open && !timedOut(err) {
		t.Errorf("%s from %s to %s: got error %v, want open = %t", proto, from, to, err, open)
	}
}

func serverAt(from string, port int) string {
	if strings.Contains(from, ":") {
		return "[2001:db8::1]:" + strconv.Itoa(port)
	}
	return "192.0.2.1:" + strconv.Itoa(port)
}

func (n *network) wantOpen(proto string, port int, sources ...string) {
	n.t.Helper()
	for _, from := range sources {
		wantPath(n.t, n.client, true, proto, from, serverAt(from, port))
	}
}

func (n *network) wantShut(proto string, port int, sources ...string) {
	n.t.Helper()
	for _, from := range sources {
		wantPath(n.t, n.client, false, proto, from, serverAt(from, port))
	}
}

// add bans networks by command.
func (d *daemon) add(timeout time.Duration, reason string, networks ...netip.Prefix) {
	d.t.Helper()
	results, err := d.Add(context.Background(), networks, timeout, reason)
	testenv.Must(d.t, err)
	for _, r := range results {
		testenv.Must(d.t, r.Err)
	}
}

func (d *daemon) listed() (networks []string) {
	for b := range d.List() {
		networks = append(networks, cidr.Format(b.Prefix))
	}
	return networks
}

func (d *daemon) wantListed(networks ...string) {
	d.t.Helper()
	if diff := cmp.Diff(networks, d.listed()); diff != "" {
		d.t.Errorf("bans (-want +got):\n%s", diff)
	}
}

// difference compares the networks and reasons of the ledger with what nft lists.
func (d *daemon) difference() string {
	want, got := map[string]string{}, map[string]string{}
	for b := range d.List() {
		set, usual := "blocks_v6", d.opts.IPv6Prefix
		if b.Prefix.Addr().Is4() {
			set, usual = "blocks_v4", 32
		}
		if b.Prefix.Bits() != usual {
			set += "_" + strconv.Itoa(b.Prefix.Bits())
		}
		want[set+" "+b.Prefix.Addr().String()] = b.Reason
	}
	for key, e := range held(d.t, d.host) {
		got[key] = e.Comment
	}
	if maps.Equal(want, got) {
		return ""
	}
	return cmp.Diff(want, got)
}

func (d *daemon) wantMirrored() {
	d.t.Helper()
	end := time.Now().Add(patience)
	for {
		diff := d.difference()
		if diff == "" {
			return
		}
		if time.Now().After(end) {
			d.t.Fatalf("(-ledger +kernel):\n%.2000s\n%s", diff, d.log)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// many returns n distinct unprotected addresses, or IPv6 /64 networks.
func many(n int, is4 bool) []netip.Prefix {
	networks := make([]netip.Prefix, n)
	for i := range networks {
		a, b, c := byte(i>>16), byte(i>>8), byte(i)
		networks[i] = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0xff, a, b, c}), 64)
		if is4 {
			networks[i] = netip.PrefixFrom(netip.AddrFrom4([4]byte{240, a, b, c}), 32)
		}
	}
	return networks
}
