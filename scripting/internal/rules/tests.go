package rules

import (
	"errors"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/format/tree"
)

// conditions are the settings of a tag. All must hold, each for any of its values.
func (l *loader) conditions(r *rule) settings {
	each := func(build func(string) (test, error)) setter {
		return func(v *tree.Value) error {
			var tests []test
			r.tests = append(r.tests, func(v *visit) bool { return slices.ContainsFunc(tests, func(t test) bool { return t(v) }) })
			return eachText(v, func(s string) error {
				t, err := build(s)
				tests = append(tests, t)
				return err
			})
		}
	}
	matching := func(p part) setter { return each(func(expr string) (test, error) { return l.expression(p, expr) }) }
	// byName takes a block such as header { accept "json" }, or else what plain does.
	byName := func(plain setter, named func(name string) setter) setter {
		return func(v *tree.Value) error {
			// An empty block would be no condition, and so hold for everyone.
			if v.Kind != tree.Map || len(v.Fields) == 0 {
				return plain(v)
			}
			for _, f := range v.Fields {
				l.apply(named(f.Key), f)
			}
			return nil
		}
	}
	of := func(kind string) func(string) setter {
		return func(name string) setter {
			return matching(func(req *classify.Request) (string, bool) { return namedParts[kind](req, name) })
		}
	}
	needsBlock := func(*tree.Value) error {
		return errors.New(`expected names with expressions, such as { name "^value$" }`)
	}
	return settings{
		"address": among(r, cidr.Parse, func(networks []netip.Prefix) (test, error) {
			set := classify.NewPrefixes(networks)
			return func(v *visit) bool { return set.Contains(v.Client()) }, nil
		}),
		"asn": among(r, classify.ParseASN, func(numbers []uint32) (test, error) {
			db, err := l.database("asn-db-path")
			return func(v *visit) bool {
				number, ok := db.ASN(v.Client())
				return ok && slices.Contains(numbers, number)
			}, err
		}),
		"country": among(r, parseCountry, func(codes []string) (test, error) {
			db, err := l.database("country-db-path")
			return func(v *visit) bool {
				code, _ := db.Country(v.Client())
				return slices.Contains(codes, code)
			}, err
		}),
		"dns-blocklist": each(func(zone string) (test, error) {
			return func(v *visit) bool {
				listed, _ := l.api.DNS.Listed(v.Client(), zone, 0) // Until DNS answers, it is not.
				return listed
			}, nil
		}),
		"list": byName(each(func(list string) (test, error) { return l.onList(list, network([2]int{32, 128})), nil }), func(list string) setter {
			return each(func(word string) (test, error) {
				p, err := l.part(word, defaultBits)
				return l.onList(list, p), err
			})
		}),
		"method": matching(plainParts["method"]),
		"path":   matching(plainParts["path"]),
		"query":  byName(matching(func(req *classify.Request) (string, bool) { return decoded(req.RawQuery()), true }), of("query")),
		"header": byName(needsBlock, of("header")),
		"cookie": byName(needsBlock, of("cookie")),
	}
}

// among reads all of a setting's values, and builds one test of them.
func among[T any](r *rule, parse func(string) (T, error), build func([]T) (test, error)) setter {
	return all(parse, func(items []T) error {
		t, err := build(items)
		r.tests = append(r.tests, t)
		return err
	})
}

func parseCountry(code string) (string, error) {
	if len(code) != 2 {
		return "", errors.New(`expected two letters, such as "NZ"`)
	}
	return strings.ToUpper(code), nil
}

// expression takes what a request lacks as empty, so "^$" finds a missing header.
func (l *loader) expression(p part, expr string) (test, error) {
	regex, err := l.api.Regex(expr)
	return func(v *visit) bool {
		text, _ := p(v.Request)
		found, err := regex.MatchesUntil(text, v.expired)
		if err != nil {
			v.err = err
		}
		return found
	}, err
}

func (l *loader) onList(list string, p part) test {
	return func(v *visit) bool {
		key, ok := p(v.Request)
		return ok && l.api.Lists.Has(list, key)
	}
}

func decodedCookie(req *classify.Request, name string) (string, bool) {
	value, ok := req.Cookie(name)
	if plain, err := url.PathUnescape(strings.Trim(value, `"`)); err == nil {
		value = plain
	}
	return value, ok
}

// decoded goes pair by pair, so that one stray "%" does not hide the rest.
func decoded(query string) string {
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		if plain, err := url.QueryUnescape(pair); err == nil {
			pairs[i] = plain
		}
	}
	return strings.Join(pairs, "&")
}
