package lookup

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

var client = netip.MustParseAddr("192.0.2.1")

func outcome(holds bool, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(holds)
}

func TestOnlyAClearAnswerDisprovesAName(t *testing.T) {
	const ptr = "1.2.0.192.in-addr.arpa. "
	var manyAddresses, manyNames []string
	for i := range 100 {
		manyAddresses = append(manyAddresses, fmt.Sprint("a.engine.test. A 198.51.100.", i))
		manyNames = append(manyNames, fmt.Sprintf("%sPTR host-%d.other.test.", ptr, i))
	}
	genuine := []string{ptr + "PTR a.engine.test.", "a.engine.test. A 192.0.2.1"}
	for name, c := range map[string]struct {
		zone []string
		want string
	}{
		"genuine":                  {genuine, "true"},
		"among many addresses":     {append(manyAddresses, genuine...), "true"},
		"among many names":         {append(manyNames, genuine...), "true"},
		"after a name that fails":  {append([]string{ptr + "PTR b.engine.test.", "b.engine.test. TXT fail"}, genuine...), "true"},
		"no name":                  {nil, "false"},
		"a made-up name":           {genuine[:1], "false"},
		"another host's name":      {[]string{genuine[0], "a.engine.test. A 192.0.2.2"}, "false"},
		"another of Baidu's hosts": {[]string{ptr + "PTR a.crawl.baidu.com.", "a.crawl.baidu.com. A 192.0.2.2"}, "false"},
		"Baidu without an address": {[]string{ptr + "PTR a.crawl.baidu.com."}, "failed"},
		"a filtered domain":        {[]string{genuine[0], "a.engine.test. A 0.0.0.0"}, "failed"},
		"a server that never asks": {[]string{ptr + "TXT lame"}, "failed"},
	} {
		r := New(testenv.DNS(t, c.zone...), time.Minute)
		if got := outcome(r.Verify(client, "engine.test baidu.com", time.Minute)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestARefusalIsNoListing(t *testing.T) {
	const entry, control = "1.2.0.192.bl.test. ", "1.0.0.127.bl.test. "
	for _, c := range []struct {
		want string
		zone []string
	}{
		{"false", nil},
		{"true", []string{entry + "A 127.0.0.2"}},
		{"true", []string{entry + "A 127.0.0.4", entry + "A 127.0.0.11"}},
		{"failed", []string{entry + "A 127.0.0.1"}},
		{"failed", []string{entry + "A 127.0.0.255"}},
		{"failed", []string{entry + "A 127.0.1.255"}},
		{"failed", []string{entry + "A 127.255.255.252"}},
		{"failed", []string{entry + "A 198.51.100.1"}},
		{"failed", []string{entry + "A 127.0.10.3", control + "A 127.0.10.3"}},
		{"failed", []string{entry + "A 127.0.0.2", control + "A 127.0.0.2"}},
		{"failed", []string{entry + "A 127.0.0.2", control + "TXT fail"}},
	} {
		r := New(testenv.DNS(t, c.zone...), time.Minute)
		if got := outcome(r.Listed(client, "bl.test", time.Minute)); got != c.want {
			t.Errorf("%q: got %s, want %s", c.zone, got, c.want)
		}
	}
}
