package fleet

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/format/textfile"
)

// Format 1 of the keys in Redis, each after the prefix and a colon:
//
//	fleet        a hash: format, maze-key, epoch (new whenever Redis was empty),
//	             changes (the number of the last one) and tally-bytes; and
//	             optionally held:BOOK, lost:BOOK and refilled:BOOK (see losses.go)
//	bans:SCOPE   a hash of records
//	lists        a hash of records
//	changes      a stream of the latest records, with the IDs 1-0, 2-0 and so on
//	tallies      a stream of batches of counts
const (
	format = "1"

	timeout = 3 * time.Second
)

// joinScript takes the keys fleet, changes and tallies, and a format, an epoch
// and a maze key to propose.
var joinScript = redis.NewScript(`
if redis.call('HSETNX', KEYS[1], 'epoch', ARGV[2]) == 1 then
	redis.call('DEL', KEYS[2], KEYS[3])
	redis.call('HSET', KEYS[1], 'format', ARGV[1], 'changes', 0, 'tally-bytes', 0)
end
if redis.call('HGET', KEYS[1], 'format') == ARGV[1] then
	local held = redis.call('HGET', KEYS[1], 'maze-key') or ''
	local born = #held == #ARGV[3] and tonumber(held:match('^(%d+) ' .. ('%x'):rep(64) .. '$'))
	if not born or tonumber(ARGV[3]:match('^%d+')) < born then
		redis.call('HSET', KEYS[1], 'maze-key', ARGV[3])
	end
end
return 0`)

const sameEpoch = `
if redis.call('HGET', KEYS[1], 'epoch') ~= ARGV[1] then
	return redis.error_reply('ERR Redis has lost its data')
end`

// storeScript takes the keys fleet, changes and a book's hash, and the epoch,
// the book's name, and pairs of key and record. It keeps the later records.
var storeScript = redis.NewScript(sameEpoch + watchHash + `
watch(KEYS[3])
local function version(record)
	local stamp, ends = (record or ''):match('^(%d+) (%d+) ')
	return tonumber(stamp) or 0, tonumber(ends) or 0
end
for i = 3, #ARGV, 2 do
	local stamp, ends = version(ARGV[i + 1])
	local held_stamp, held_ends = version(redis.call('HGET', KEYS[3], ARGV[i]))
	if stamp > held_stamp or stamp == held_stamp and ends > held_ends then
		redis.call('HSET', KEYS[3], ARGV[i], ARGV[i + 1])
		local id = redis.call('HINCRBY', KEYS[1], 'changes', 1) .. '-0'
		redis.call('XADD', KEYS[2], 'MAXLEN', '~', 100000, id, 'of', ARGV[2], 'key', ARGV[i], 'record', ARGV[i + 1])
	end
end
watch(KEYS[3])
return 0`)

// deleteScript takes the keys fleet and a book's hash, and the epoch, the book's name,
// and pairs of key and record. It deletes those that have not changed since they were read.
var deleteScript = redis.NewScript(sameEpoch + watchHash + `
watch(KEYS[2])
for i = 3, #ARGV, 2 do
	if redis.call('HGET', KEYS[2], ARGV[i]) == ARGV[i + 1] then
		redis.call('HDEL', KEYS[2], ARGV[i])
	end
end
if redis.call('EXISTS', KEYS[2]) == 0 then
	redis.call('HDEL', KEYS[1], 'held:' .. ARGV[2])
end
return 0`)

// countScript takes the keys fleet and tallies, and the epoch, a node, its key's
// fingerprint, a batch, and the time before which batches are of no use. It
// keeps the stream within 32 MiB.
var countScript = redis.NewScript(sameEpoch + `
redis.call('XADD', KEYS[2], '*', 'node', ARGV[2], 'secret', ARGV[3], 'counts', ARGV[4])
local bytes = redis.call('HINCRBY', KEYS[1], 'tally-bytes', #ARGV[4] + 64)
for _ = 1, 1000 do
	local oldest = redis.call('XRANGE', KEYS[2], '-', '+', 'COUNT', 1)[1]
	if not oldest then
		return redis.call('HSET', KEYS[1], 'tally-bytes', 0)
	elseif bytes <= 32 * 2^20 and tonumber(oldest[1]:match('^%d+')) >= tonumber(ARGV[5]) then
		break
	end
	redis.call('XDEL', KEYS[2], oldest[1])
	bytes = redis.call('HINCRBY', KEYS[1], 'tally-bytes', -#(oldest[2][6] or '') - 64)
end
return 0`)

// The library would print each failed attempt to standard error.
var silence = sync.OnceFunc(logging.Disable)

// Check says why a node could never connect with these settings.
func Check(cfg config.Redis) error {
	if _, err := connectors(cfg); err != nil {
		return fmt.Errorf("redis: %w", err)
	}
	return nil
}

// A connector makes clients. They never retry, since a session must know when it
// may be talking to a Redis with other data.
type connector func() *redis.Client

// connectors returns the ways to log in, in the order in which to try them.
func connectors(cfg config.Redis) ([]connector, error) {
	silence()
	u, err := url.Parse(cfg.URL)
	if err != nil {
		return nil, errors.New("url is not a URL")
	}
	query := u.Query()
	query.Del("db")
	if len(query) > 0 {
		return nil, errors.New("url takes no option but db; put a password in password-file")
	}
	o, err := redis.ParseURL(cfg.URL)
	if err != nil {
		return nil, fmt.Errorf("url: %s", strings.TrimPrefix(err.Error(), "redis: "))
	}
	if err := trust(o, cfg.CAFile); err != nil {
		return nil, err
	}
	if cfg.SentinelMaster == "" {
		o.Password = string(cfg.Password)
		o.DisableIdentity = true
		o.MaxRetries = -1
		o.DialerRetries = 1
		o.DialTimeout = timeout
		o.ReadTimeout = timeout
		return []connector{func() *redis.Client {
			fresh := *o
			fresh.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
			return redis.NewClient(&fresh)
		}}, nil
	}
	if o.Network == "unix" {
		return nil, errors.New("with sentinel-master, url must name a Sentinel's host and port")
	}
	if o.TLSConfig != nil {
		o.TLSConfig.ServerName = "" // each server is checked by its own
	}
	ways := []connector{bySentinel(cfg, u.Host, o, o.Username)}
	// A Sentinel has users of its own, and may lack the one that the master has.
	if o.Username != "" {
		ways = append(ways, bySentinel(cfg, u.Host, o, ""))
	}
	return ways, nil
}

func bySentinel(cfg config.Redis, first string, o *redis.Options, sentinelUser string) connector {
	return func() *redis.Client {
		var sentinels []string
		for _, address := range append([]string{first}, cfg.Sentinels...) {
			if _, _, err := net.SplitHostPort(address); err != nil {
				address = net.JoinHostPort(strings.Trim(address, "[]"), "26379")
			}
			sentinels = append(sentinels, address)
		}
		// A Sentinel that needs no password takes any.
		return redis.NewFailoverClient(&redis.FailoverOptions{
			MasterName: cfg.SentinelMaster, SentinelAddrs: sentinels,
			SentinelUsername: sentinelUser, SentinelPassword: string(cfg.Password),
			Username: o.Username, Password: string(cfg.Password), DB: o.DB, TLSConfig: o.TLSConfig, DisableIdentity: true,
			MaxRetries: -1, DialerRetries: 1, DialTimeout: timeout, ReadTimeout: timeout,
		})
	}
}

func trust(o *redis.Options, caFile string) error {
	if caFile == "" {
		return nil
	}
	if o.TLSConfig == nil {
		return errors.New("ca-file is for TLS, but url does not begin with rediss://")
	}
	text, err := textfile.Read(caFile, 4<<20)
	if err != nil {
		return fmt.Errorf("ca-file: %w", err)
	}
	if o.TLSConfig.RootCAs = x509.NewCertPool(); !o.TLSConfig.RootCAs.AppendCertsFromPEM([]byte(text)) {
		return fmt.Errorf("ca-file: %s holds no certificate in PEM form", caFile)
	}
	return nil
}

// explain adds the cure to an error, and makes a server's text fit for a terminal.
func explain(err error) string {
	text := strings.Trim(fmt.Sprintf("%.300q", err.Error()), `"`)
	switch {
	case redis.IsAuthError(err):
		return text + "; check password-file, and the user in url"
	case redis.IsPermissionError(err):
		return text + "; check password-file, the user in url, and that user's rights"
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return text + "; name the authority's certificate with ca-file"
	}
	return text
}
