package fleet

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/iocained/iocained/internal/testenv"
)

// evict has Redis itself evict one key: the only one that its policy allows it to.
func evict(t *testing.T, server *redis.Client, key string) {
	t.Helper()
	ctx := t.Context()
	testenv.Eventually(t, key, func() bool { return server.Expire(ctx, key, time.Hour).Val() })
	_, err := server.Pipelined(ctx, func(p redis.Pipeliner) error {
		p.ConfigSet(ctx, "maxmemory-policy", "volatile-random")
		p.ConfigSet(ctx, "maxmemory", "1")
		p.ConfigSet(ctx, "maxmemory", "0")
		return nil
	})
	testenv.Must(t, err)
	if stats := server.Info(ctx, "stats").Val(); strings.Contains(stats, "evicted_keys:0") {
		t.Fatal("nothing was evicted")
	}
}

func TestAnEvictedHashIsRefilled(t *testing.T) {
	t.Parallel()
	for _, madeAnew := range []bool{false, true} {
		server := startRedis(t)
		old := newNode(t, server)
		old.awaitUp()
		testenv.Must(t, old.ban("192.0.2.1/32", time.Hour))
		testenv.Must(t, old.lists.Add("l", "a key", 0, ""))
		evict(t, server, "p:bans:web")
		evict(t, server, "p:lists")
		if madeAnew {
			testenv.Must(t, old.ban("192.0.2.2/32", time.Hour))
			testenv.Eventually(t, "the next ban", func() bool { return server.HExists(t.Context(), "p:bans:web", "192.0.2.2/32").Val() })
		}
		fresh := newNode(t, server)
		fresh.awaitUp()
		if got, want := fresh.holdings(), old.holdings(); !fresh.banned("192.0.2.1/32") || !fresh.lists.Has("l", "a key") {
			t.Errorf("the new node is up with:\n%swant:\n%s", got, want)
		}
	}
}

func TestANewNodeWaitsForARefillButNotForEver(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	old := newNode(t, server)
	testenv.Must(t, old.ban("192.0.2.1/32", time.Hour))
	old.awaitUp()
	old.stop()
	evict(t, server, "p:bans:web")
	fresh := newNode(t, server)
	testenv.Eventually(t, "the cause", func() bool { return strings.Contains(fresh.Status().Error, "has lost p:bans:web") })
	if state := fresh.Status().State; state != CatchingUp {
		t.Errorf("the node is %s", state)
	}
	testenv.Must(t, server.HIncrBy(t.Context(), "p:fleet", "lost:bans:web", -refillPatience.Milliseconds()).Err())
	fresh.awaitUp()
}

func TestAHashThatRanOutIsNoLoss(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	testenv.Must(t, server.HSet(t.Context(), "p:lists", "l over", "1 2 2 0 0 ").Err())
	newNode(t, server).awaitUp()
	if server.Exists(t.Context(), "p:lists").Val() != 0 || server.HExists(t.Context(), "p:fleet", "lost:lists").Val() {
		t.Error(server.HKeys(t.Context(), "p:fleet"))
	}
}

func TestChangesThatWereEvictedUnreadAreMadeUpFor(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	n := newNode(t, server)
	n.awaitUp()
	testenv.Must(t, server.HSet(t.Context(), "p:lists", "l missed", fmt.Sprintf("1 %d %[1]d 0 0 ", forever)).Err())
	testenv.Must(t, server.HIncrBy(t.Context(), "p:fleet", "changes", 1).Err())
	testenv.Eventually(t, "the missed entry", func() bool { return n.lists.Has("l", "missed") })
}
