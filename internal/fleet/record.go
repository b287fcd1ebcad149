package fleet

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	// forever is the end of an entry that has none. It is small enough for the
	// floating-point numbers of Redis's Lua to hold exactly.
	forever   = 999_999_999_999_999
	maxRecord = 512
	// clockSlack is how far a node's clock may be from that of Redis.
	clockSlack = time.Minute
)

// terms are a ban or a list entry, less its key. Times are Unix milliseconds.
type terms struct {
	since, until int64
	strikes      int64
	reason       string
}

// A version says which change a key saw last.
type version struct {
	stamp int64 // Unix microseconds
	until int64 // 0 in a removal
	keep  int64 // until then, a node may still hold what this replaced
}

// compare orders versions as the script store does.
func (v version) compare(w version) int {
	return cmp.Or(cmp.Compare(v.stamp, w.stamp), cmp.Compare(v.until, w.until))
}

func (v version) live(now time.Time) bool { return v.until > now.UnixMilli() }

// fromTheFuture reports whether v is stamped too far ahead to come from a node whose
// clock is within clockSlack.
func (v version) fromTheFuture(now time.Time) bool {
	return v.stamp > now.Add(3*clockSlack).UnixMicro()
}

// A record is a key's version and terms. In Redis it is "STAMP UNTIL KEEP SINCE
// STRIKES REASON", with numbers in decimal.
type record struct {
	version
	terms terms
}

func (r record) String() string {
	return fmt.Sprintf("%d %d %d %d %d %s", r.stamp, r.until, r.keep, r.terms.since, r.terms.strikes, r.terms.reason)
}

func parseRecord(text string, now time.Time) (r record, ok bool) {
	if len(text) > maxRecord {
		return r, false
	}
	for _, to := range []*int64{&r.stamp, &r.until, &r.keep, &r.terms.since, &r.terms.strikes} {
		var number string
		number, text, ok = strings.Cut(text, " ")
		n, err := strconv.ParseUint(number, 10, 53)
		if !ok || err != nil {
			return r, false
		}
		*to = int64(n)
	}
	// After a restart, adopt would take a start that is later than the stamp for a new
	// change by this node.
	r.terms.since = min(r.terms.since, r.stamp/1000)
	r.terms.until, r.terms.reason = r.until, text
	return r, r.stamp > 0 && !r.fromTheFuture(now) && r.until <= r.keep && r.keep <= forever && r.terms.strikes <= 255
}
