package login

import (
	"slices"
	"strings"
)

// kinds begin the keys that are no address or network, as the policy's layer writes them.
var kinds = []string{"login", "iplogin", "ja3", "ipja3"}

// entries lists a whole blacklist or whitelist, which no policy could within its deadline.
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
