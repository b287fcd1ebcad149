package classify

import (
	"fmt"
	"strings"
)

// ASNs matches addresses that one of a set of autonomous systems announces.
type ASNs struct {
	db  *Database
	set map[uint32]bool
}

// NewASNs builds the matcher from numbers such as "13335" or "AS13335".
func NewASNs(db *Database, numbers []string) (*ASNs, error) {
	m := &ASNs{db, map[uint32]bool{}}
	for _, s := range numbers {
		number, err := ParseASN(s)
		if err != nil {
			return nil, err
		}
		m.set[number] = true
	}
	return m, nil
}

// Lookup returns the autonomous system of the address s.
func (m *ASNs) Lookup(s string) (uint32, bool) { return m.db.ASN(ParseAddr(s)) }

// Matches reports whether s is an address in one of the autonomous systems.
func (m *ASNs) Matches(s string) bool {
	number, ok := m.Lookup(s)
	return ok && m.set[number]
}

// Countries matches addresses in one of a set of countries.
type Countries struct {
	db  *Database
	set map[string]bool
}

// NewCountries builds the matcher from two-letter ISO 3166 codes, in any letter case.
func NewCountries(db *Database, codes []string) (*Countries, error) {
	m := &Countries{db, map[string]bool{}}
	for _, s := range codes {
		code := strings.ToUpper(strings.TrimSpace(s))
		if len(code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
			return nil, fmt.Errorf("%q is not a two-letter country code such as GB", s)
		}
		m.set[code] = true
	}
	return m, nil
}

// Lookup returns the country of the address s.
func (m *Countries) Lookup(s string) (string, bool) { return m.db.Country(ParseAddr(s)) }

// Matches reports whether s is an address in one of the countries.
func (m *Countries) Matches(s string) bool {
	code, ok := m.Lookup(s)
	return ok && m.set[code]
}
