// Package route matches URLs as a web application routes them: by the position
// of each segment in the path, and by the parameters of the query.
package route

import (
	"fmt"
	"strings"

	"github.com/iocained/iocained/internal/format/urlpath"
)

const (
	maxPatterns     = 1000
	maxPatternBytes = 2000
	maxRoots        = 100

	// maxURLBytes bounds the time that a client can take. nginx and Apache refuse more by default.
	maxURLBytes = 8192
)

// A Table is a list of patterns, of which the first that matches decides.
// docs/sites.md has their syntax.
type Table struct {
	roots    [][]byte
	patterns []pattern
}

// New makes a table whose patterns start at each of roots, or at "/" if there are none.
func New(patterns, roots []string) (*Table, error) {
	if len(patterns) > maxPatterns || len(roots) > maxRoots {
		return nil, fmt.Errorf("the limit is %d patterns under %d paths", maxPatterns, maxRoots)
	}
	if len(roots) == 0 {
		roots = []string{"/"}
	}
	t := new(Table)
	for _, root := range roots {
		if !strings.HasPrefix(root, "/") || strings.ContainsAny(root, "?*") {
			return nil, fmt.Errorf(`expected a path such as "/git", with no query or "*", not %.60q`, root)
		}
		t.roots = append(t.roots, appendFolded(nil, root, false))
	}
	for _, text := range patterns {
		p, err := parsePattern(text)
		if err != nil {
			return nil, fmt.Errorf("pattern %.60q: %w", text, err)
		}
		t.patterns = append(t.patterns, p)
	}
	return t, nil
}

// Match takes a path and a query as they were sent. A match is not certain if
// servers disagree on where the path leads, or the URL is too long to look at.
func (t *Table) Match(rawPath, rawQuery string) (matches, certain bool) {
	if len(rawPath)+len(rawQuery) > maxURLBytes {
		return true, false
	}
	var pathRoom, queryRoom [1024]byte
	path := appendFolded(pathRoom[:0], rawPath, false)
	query := appendQuery(queryRoom[:0], rawQuery)
	matches = t.takes(path, query)
	if !hasDotSegment(path) {
		return matches, true
	}
	for _, reading := range urlpath.Readings(rawPath) {
		other := []byte(reading)
		lower(other)
		if t.takes(other, query) != matches {
			return true, false
		}
	}
	return matches, true
}

func (t *Table) takes(path, query []byte) bool {
	for _, root := range t.roots {
		rest, ok := below(root, path)
		if ok && t.takesBelow(rest, query) {
			return true
		}
	}
	return false
}

func (t *Table) takesBelow(path, query []byte) bool {
	for i := range t.patterns {
		if t.patterns[i].matches(path, query) {
			return !t.patterns[i].excepts
		}
	}
	return false
}
