// Package operator finds the company behind a bot in what the bot says of itself.
package operator

import (
	"fmt"
	"slices"
	"strings"
)

const maxEntries = 1000 // of names, and of domains

// A Set matches text in which a bot gives one of some operators' names or domains.
// The same companies make browsers, apps and API clients, and a phone or a person
// may bear any name. So a name counts only as a bot's, and a domain only as an address.
type Set struct{ names, domains []string }

// New checks the names, which are single words, and the domains.
func New(names, domains []string) (*Set, error) {
	if len(names) > maxEntries || len(domains) > maxEntries {
		return nil, fmt.Errorf("%d names and %d domains are too many: give up to %d of each", len(names), len(domains), maxEntries)
	}
	for _, name := range names {
		if name == "" || wordLength(name) < len(name) {
			return nil, fmt.Errorf("the name %q is not one word: write it as a bot would, such as MistralAI", name)
		}
	}
	for _, domain := range domains {
		if wordLength(domain) < len(domain) || !strings.Contains(domain, ".") || strings.Trim(domain, ".") != domain {
			return nil, fmt.Errorf("%q is no domain: write one such as example.com", domain)
		}
	}
	return &Set{names: names, domains: domains}, nil
}

// Matches reports whether Find finds anything.
func (s *Set) Matches(text string) bool {
	_, found := s.Find(text)
	return found
}

// Find returns the first name or domain in a text, spelt as it was given.
func (s *Set) Find(text string) (string, bool) {
	for start := 0; start < len(text); start++ {
		end := start + wordLength(text[start:])
		if end == start {
			continue
		}
		before, word, after := text[:start], text[start:end], text[end:]
		found := s.domainOf(before, word, after)
		if found == "" {
			found = s.nameOf(before, word, after)
		}
		if found != "" {
			return found, true
		}
		start = end
	}
	return "", false
}

// wordLength takes a host name, or a name such as Claude-User, as one word.
func wordLength(text string) int {
	for i := range len(text) {
		c := text[i]
		isLetter := 'a' <= c && c <= 'z' || isCapital(c) || c >= 0x80
		if !isLetter && (c < '0' || c > '9') && c != '-' && c != '_' && c != '.' {
			return i
		}
	}
	return len(text)
}

func isCapital(c byte) bool { return 'A' <= c && c <= 'Z' }

func (s *Set) domainOf(before, word, after string) string {
	inURL := strings.HasSuffix(before, "://") || hasPrefixFold(word, "www.")
	isContact := strings.HasSuffix(before, "@") || strings.HasSuffix(before, "+")
	endsComment := strings.HasPrefix(after, ")") && !strings.HasSuffix(before, "/")
	if !inURL && !isContact && !endsComment {
		return ""
	}
	host := strings.TrimSuffix(word, ".")
	for _, domain := range s.domains {
		if hasSuffixFold(host, domain) && (len(host) == len(domain) || host[len(host)-len(domain)-1] == '.') {
			return domain
		}
	}
	return ""
}

// roles end the names of bots.
var roles = []string{"bot", "agent", "user", "crawler", "spider", "fetcher", "scraper", "search", "indexer"}

func isRole(word string) bool {
	return slices.ContainsFunc(roles, func(role string) bool { return strings.EqualFold(word, role) })
}

func endsInRole(word string) bool {
	return slices.ContainsFunc(roles, func(role string) bool { return hasSuffixFold(word, role) })
}

func (s *Set) nameOf(before, word, after string) string {
	// Anyone may choose a path or a mailbox.
	if strings.HasSuffix(before, "/") || strings.HasPrefix(after, "@") {
		return ""
	}
	next := strings.TrimPrefix(after, " ")
	isBot := endsInRole(word) || isRole(next[:wordLength(next)]) || strings.HasSuffix(before, "compatible; ")
	if !isBot {
		return ""
	}
	for _, name := range s.names {
		if hasPrefixFold(word, name) && startsPart(word[len(name):]) {
			return name
		}
	}
	return ""
}

// startsPart tells ManusBot and Manus-Agent from ManuscriptBot and MANUSCRIPTBOT.
func startsPart(rest string) bool {
	if rest == "" || rest[0] == '-' || rest[0] == '_' || isRole(rest) {
		return true
	}
	return isCapital(rest[0]) && rest != strings.ToUpper(rest)
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

func hasSuffixFold(s, suffix string) bool {
	return len(s) >= len(suffix) && strings.EqualFold(s[len(s)-len(suffix):], suffix)
}
