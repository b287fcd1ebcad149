package fleet

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
)

// TestMain hides the machine's own addresses, which are never banned.
func TestMain(m *testing.M) { os.Exit(testenv.Isolated(m)) }

// startRedis returns a client of a new server on a unix socket.
func startRedis(t testing.TB) *redis.Client {
	t.Helper()
	silence()
	dir, err := os.MkdirTemp("", "redis") // a test's own is too long for a socket
	testenv.Must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	socket := filepath.Join(dir, "socket")
	cmd := exec.Command(testenv.Program(t, "redis-server"), "--port", "0", "--unixsocket", socket, "--save", "", "--dir", dir)
	testenv.Must(t, cmd.Start())
	client := redis.NewClient(&redis.Options{Addr: socket})
	t.Cleanup(func() { client.Close(); _ = cmd.Process.Kill(); _ = cmd.Wait() })
	testenv.Eventually(t, "Redis", func() bool { return client.Ping(t.Context()).Err() == nil })
	return client
}

// A node has all that a daemon shares, but leaves the kernel alone.
type node struct {
	*Fleet
	t     testing.TB
	dir   string
	wall  *firewall.Firewall
	lists *lists.Store
	stop  func()
	race  atomic.Pointer[func()] // see racedSource
}

func newNode(t testing.TB, server *redis.Client) *node {
	testenv.NeedNamespace(t)
	n := &node{t: t, dir: t.TempDir(), stop: func() {}}
	t.Cleanup(func() { n.stop() })
	n.restart(server)
	return n
}

// restart leaves the node cut off if server is nil.
func (n *node) restart(server *redis.Client) {
	n.t.Helper()
	n.stop()
	log := slog.New(slog.DiscardHandler)
	key := sha256.Sum256([]byte(n.dir))
	socket := filepath.Join(n.dir, "nothing")
	if server != nil {
		socket = server.Options().Addr
	}
	var err error
	n.lists, err = lists.Open(n.dir, log)
	testenv.Must(n.t, err)
	n.wall, err = firewall.Open(firewall.Options{Backend: "none", StateDirectory: n.dir, Log: log})
	testenv.Must(n.t, err)
	n.Fleet, err = Open(Options{
		Redis: config.Redis{URL: "unix://" + socket, Prefix: "p"}, StateDirectory: n.dir, Log: log,
		Key: key[:], Tallies: tally.NewStore(nil), Lists: n.lists, Allowed: n.applyAllow,
	})
	testenv.Must(n.t, err)
	n.AddFirewall("web", n.wall)
	bans := n.books["bans:web"]
	bans.source = racedSource{source: bans.source, race: &n.race}
	var stops []func()
	for _, run := range []func(context.Context) error{n.Run, n.wall.Run, n.lists.Run} {
		ctx, cancel := context.WithCancel(context.Background())
		done := make(chan error)
		go func() { done <- run(ctx) }()
		stops = append(stops, func() { cancel(); testenv.Must(n.t, <-done) })
	}
	n.stop = sync.OnceFunc(func() {
		for _, stop := range stops {
			stop()
		}
	})
}

// applyAllow is called only by the fleet. A daemon also does this in the
// background, which would hide a fleet that did not call it.
func (n *node) applyAllow() { n.wall.SetAllow(n.lists.Networks(lists.Allow)) }

// ban bans a network by command, for exactly that long.
func (n *node) ban(network string, timeout time.Duration) error {
	results, err := n.wall.Add(n.t.Context(), []netip.Prefix{netip.MustParsePrefix(network)}, timeout, "test")
	if err != nil {
		return err
	}
	return results[0].Err
}

func (n *node) awaitUp() {
	n.t.Helper()
	testenv.Eventually(n.t, "the link", func() bool { return n.Status().State == Up })
}

func (n *node) banned(network string) bool {
	_, ok := n.wall.Lookup(netip.MustParsePrefix(network))
	return ok
}

// holdings describes all bans and entries.
func (n *node) holdings() string {
	var all strings.Builder
	for _, b := range n.shared {
		for key, t := range b.source.all {
			fmt.Fprintln(&all, key, t.until, t.reason)
		}
	}
	return all.String()
}
