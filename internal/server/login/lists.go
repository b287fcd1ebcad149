package login

import (
	"slices"
	"strings"
)

// kinds are the prefixes that the policy's layer puts before keys that are not
// an address or a network.
var kinds = []string{"login", "iplogin", "ja3", "ipja3"}

// entries lists a whole blacklist or whitelist. Go does this, because a policy
// could not finish a long list within its deadline.
func (s *Server) entries(list string) []map[string]string {
	rows := []map[string]string{}
	for entry := range s.opts.Lists.Entries(list) {
		kind, key, _ := strings.Cut(entry.Key, ":")
		if !slices.Contains(kinds, kind) {
			kind, key = "ip", entry.Key
		}
		expiration := "+infinity"
		if !entry.Until.IsZero() {
			expiration = entry.Until.UTC().Format("2006-Jan-02 15:04:05")
		}
		rows = append(rows, map[string]string{kind: key, "reason": entry.Reason, "expiration": expiration})
	}
	return rows
}
