package services

import (
	"net/netip"
	"slices"
	"strconv"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/format/operator"
	"github.com/iocained/iocained/internal/state/memo"
)

// Constant is the matcher that always gives the same answer.
type Constant bool

// Matches returns c.
func (c Constant) Matches(string) bool { return bool(c) }

// Match asks a matcher about a client's text. One whose time is not linear in
// that text fails once expired reports true.
func Match(m classify.Matcher, text string, expired func() bool) (bool, error) {
	switch m := m.(type) {
	case *classify.Regex:
		return m.MatchesUntil(text, expired)
	case *classify.RegexSet:
		return m.MatchesUntil(text, expired)
	}
	return m.Matches(text), nil
}

// Patterns returns the matcher for a set of substrings.
func (s *Services) Patterns(patterns []string) (*classify.Patterns, error) {
	return memo.Get(s.Shared, "patterns", patterns, func() (*classify.Patterns, error) {
		return classify.NewPatterns(patterns)
	})
}

// Tokens returns the matcher for a set of whole words.
func (s *Services) Tokens(names []string) (*classify.Tokens, error) {
	return memo.Get(s.Shared, "tokens", names, func() (*classify.Tokens, error) { return classify.NewTokens(names) })
}

// Crawlers returns the matcher for a set of crawlers' names.
func (s *Services) Crawlers(names []string) (*classify.Tokens, error) {
	return memo.Get(s.Shared, "crawlers", names, func() (*classify.Tokens, error) { return classify.NewCrawlers(names) })
}

// Operators returns the matcher for the bots of some companies.
func (s *Services) Operators(names, domains []string) (*operator.Set, error) {
	key := slices.Concat([]string{strconv.Itoa(len(names))}, names, domains)
	return memo.Get(s.Shared, "operators", key, func() (*operator.Set, error) { return operator.New(names, domains) })
}

// Regex returns the matcher for a regular expression.
func (s *Services) Regex(expr string) (*classify.Regex, error) {
	return memo.Get(s.Shared, "regex", []string{expr}, func() (*classify.Regex, error) { return classify.NewRegex(expr) })
}

// RegexSet returns the matcher for a set of regular expressions.
func (s *Services) RegexSet(exprs []string) (*classify.RegexSet, error) {
	return memo.Get(s.Shared, "regex set", exprs, func() (*classify.RegexSet, error) { return classify.NewRegexSet(exprs) })
}

// Prefixes returns the matcher for a set of addresses and networks.
func (s *Services) Prefixes(networks []string) (*classify.Prefixes, error) {
	return memo.Get(s.Shared, "prefixes", networks, func() (_ *classify.Prefixes, err error) {
		parsed := make([]netip.Prefix, len(networks))
		for i, network := range networks {
			if parsed[i], err = cidr.Parse(network); err != nil {
				return nil, err
			}
		}
		return classify.NewPrefixes(parsed), nil
	})
}

// Database returns an mmdb file as it is now.
func (s *Services) Database(path string) (*classify.Database, error) {
	return memo.Get(s.Shared, "database", []string{path, s.Files.Add(path)}, func() (*classify.Database, error) {
		return classify.OpenDatabase(path)
	})
}

// ASNs returns the matcher for a set of autonomous systems.
func (s *Services) ASNs(path string, numbers []string) (*classify.ASNs, error) {
	db, err := s.ASNDatabase(path)
	if err != nil {
		return nil, err
	}
	return classify.NewASNs(db, numbers)
}

// Countries returns the matcher for a set of countries.
func (s *Services) Countries(path string, codes []string) (*classify.Countries, error) {
	db, err := s.CountryDatabase(path)
	if err != nil {
		return nil, err
	}
	return classify.NewCountries(db, codes)
}
