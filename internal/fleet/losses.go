package fleet

import (
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

// refillPatience is how long a new node waits for a refill. There may be no node left to make one.
const refillPatience = time.Minute

// A Redis that is short of memory may evict a book's hash and keep the rest, and an evicted hash looks like an empty one. So the hash
// fleet has the field held:BOOK while the book has records. Whoever finds that without the hash puts the time in lost:BOOK, and a node
// that has sent its records again copies that time to refilled:BOOK.
//
// watchHash is for scripts whose first key is fleet, and whose second argument is the book's name.
const watchHash = `
local function now()
	local time = redis.call('TIME')
	return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function watch(hash)
	local exists = redis.call('EXISTS', hash) == 1
	local held = redis.call('HEXISTS', KEYS[1], 'held:' .. ARGV[2]) == 1
	if exists and not held then
		redis.call('HSET', KEYS[1], 'held:' .. ARGV[2], 1)
	elseif held and not exists then
		redis.call('HDEL', KEYS[1], 'held:' .. ARGV[2])
		redis.call('HSET', KEYS[1], 'lost:' .. ARGV[2], now())
	end
end`

// lossScript takes the keys fleet and a book's hash, and the epoch and the book's name. It returns lost, refilled and the time.
var lossScript = redis.NewScript(sameEpoch + watchHash + `
watch(KEYS[2])
local times = redis.call('HMGET', KEYS[1], 'lost:' .. ARGV[2], 'refilled:' .. ARGV[2])
return {tonumber(times[1]) or 0, tonumber(times[2]) or 0, now()}`)

// A loss is the last time that Redis lost a book's hash.
type loss struct {
	at      int64 // Unix milliseconds, or 0 for never
	pending bool  // whether a refill is still to come
}

func (s *session) losses(ctx context.Context) (map[*book]loss, error) {
	losses := map[*book]loss{}
	for _, b := range s.shared {
		times, err := lossScript.Run(ctx, s.redis, []string{s.name("fleet"), s.name(b.name)}, s.epoch, b.name).Int64Slice()
		if err != nil {
			return nil, err
		}
		if len(times) != 3 {
			return nil, fmt.Errorf("a script's answer has %d numbers, not 3", len(times))
		}
		lost, refilled, now := times[0], times[1], times[2]
		recent := max(now-lost, lost-now) < refillPatience.Milliseconds()
		losses[b] = loss{at: lost, pending: lost != refilled && recent}
	}
	return losses, nil
}

// reportLosses tells the operator of hashes that await a refill, and reports whether there are none.
func (s *session) reportLosses(losses map[*book]loss) (whole bool) {
	for _, b := range s.shared {
		if losses[b].pending {
			problem := "Redis has lost " + s.name(b.name) + ", which the nodes will refill; set its maxmemory-policy to noeviction"
			s.state.Store(&state{CatchingUp, problem})
			s.inputLog.Warn("fleet: " + problem)
			return false
		}
	}
	return true
}

// noteRefill follows a comparison, which has sent Redis all that this node has of a book.
func (s *session) noteRefill(ctx context.Context, b *book, l loss) error {
	if !l.pending || !b.informed {
		return nil
	}
	return s.redis.HSet(ctx, s.name("fleet"), "refilled:"+b.name, l.at).Err()
}
