package classify

import (
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/urlpath"
)

// Paths matches a request's path as the site will read it: decoded, and with its
// dot segments and doubled slashes resolved.
type Paths struct{ prefixes, parts []string }

// NewPaths builds the set. An entry that starts with "/" is a prefix, and any
// other may stand anywhere in a path. An empty one is left out.
func NewPaths(entries []string) *Paths {
	var p Paths
	for _, entry := range entries {
		if strings.HasPrefix(entry, "/") {
			entry, _ = CleanPath(entry)
			p.prefixes = append(p.prefixes, entry)
		} else if entry != "" {
			p.parts = append(p.parts, entry)
		}
	}
	return &p
}

// Matches takes a path as it was sent. Where servers disagree on what that means, it
// is false, which suits a rule that lets somebody in.
func (p *Paths) Matches(raw string) bool {
	cleaned, certain := CleanPath(raw)
	return certain && p.holds(cleaned)
}

// MayMatch is true if some server might take the path for one in the set, which
// suits a rule that restricts.
func (p *Paths) MayMatch(raw string) bool {
	if cleaned, certain := CleanPath(raw); certain {
		return p.holds(cleaned)
	}
	return slices.ContainsFunc(urlpath.Readings(raw), p.holds)
}

func (p *Paths) holds(cleaned string) bool {
	for _, prefix := range p.prefixes {
		if strings.HasPrefix(cleaned, prefix) {
			return true
		}
	}
	for _, part := range p.parts {
		if strings.Contains(cleaned, part) {
			return true
		}
	}
	return false
}

// CleanPath decodes and resolves a path, and keeps its trailing slash. It is not
// certain where servers disagree on whether ".." leads up, as in "..%2F" or "..;".
func CleanPath(raw string) (cleaned string, certain bool) { return urlpath.Clean(raw) }
