package rules

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/tree"
)

// A part is something of a request to count by. A request may lack it.
type part func(*classify.Request) (string, bool)

var partNames = []string{"address", "prefix", "asn", "country", "user-agent", "host", "path", "url", "method", "all", "header:NAME", "cookie:NAME", "query:NAME"}

// part reads a part's name. bits are the lengths of "prefix", for IPv4 and IPv6.
func (l *loader) part(word string, bits [2]int) (part, error) {
	kind, name, _ := strings.Cut(word, ":")
	switch kind = strings.ToLower(kind); {
	case name != "" && namedParts[kind] != nil:
		return func(req *classify.Request) (string, bool) { return namedParts[kind](req, name) }, nil
	case name == "" && plainParts[kind] != nil:
		return plainParts[kind], nil
	case kind == "prefix":
		return network(bits), nil
	case kind == "asn":
		db, err := l.database("asn-db-path")
		return func(req *classify.Request) (string, bool) {
			number, ok := db.ASN(req.Client())
			return "AS" + strconv.FormatUint(uint64(number), 10), ok
		}, err
	case kind == "country":
		db, err := l.database("country-db-path")
		return func(req *classify.Request) (string, bool) { return db.Country(req.Client()) }, err
	}
	return nil, fmt.Errorf("%.60q is nothing to count by%s", word, tree.Hint(word, partNames))
}

var namedParts = map[string]func(*classify.Request, string) (string, bool){
	"header": (*classify.Request).Header, "cookie": decodedCookie, "query": (*classify.Request).Query,
}

var plainParts = map[string]part{
	"address":    network([2]int{32, 64}),
	"all":        func(*classify.Request) (string, bool) { return "all", true },
	"host":       func(req *classify.Request) (string, bool) { return req.Host(), true },
	"method":     func(req *classify.Request) (string, bool) { return req.Method(), true },
	"path":       func(req *classify.Request) (string, bool) { return pathOf(req), true },
	"url":        func(req *classify.Request) (string, bool) { return pathOf(req) + "?" + req.RawQuery(), true },
	"user-agent": func(req *classify.Request) (string, bool) { return req.Header("user-agent") },
}

func network(bits [2]int) part {
	return func(req *classify.Request) (string, bool) {
		addr, length := req.Client(), bits[1]
		if addr.Is4() {
			length = bits[0]
		}
		if length == addr.BitLen() {
			return addr.String(), true
		}
		return netip.PrefixFrom(addr, length).Masked().String(), addr.IsValid()
	}
}

func join(parts []part, req *classify.Request) (joined string, _ bool) {
	for i, p := range parts {
		text, ok := p(req)
		if !ok {
			return "", false
		}
		if i > 0 {
			joined += "\n" // which no header holds
		}
		joined += text
	}
	return joined, true
}

func pathOf(req *classify.Request) string {
	path, _ := classify.CleanPath(req.Path())
	return path
}
