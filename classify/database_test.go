package classify

import (
	"bytes"
	"fmt"
	"net/netip"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/iocained/iocained/internal/testenv"
)

func database(t *testing.T, record mmdbtype.Map) string {
	t.Helper()
	return testenv.Database(t, map[string]mmdbtype.Map{"192.0.2.0/24": record})
}

func TestEveryLayoutMatches(t *testing.T) {
	type s = mmdbtype.String
	for name, record := range map[string]mmdbtype.Map{
		"MaxMind":      {"autonomous_system_number": mmdbtype.Uint32(64496), "country": mmdbtype.Map{"iso_code": s("GB")}},
		"IPinfo Lite":  {"asn": s("AS64496"), "country": s("United Kingdom"), "country_code": s("GB")},
		"older IPinfo": {"asn": s("AS64496"), "country": s("GB")},
	} {
		db, err := OpenDatabase(database(t, record))
		if err != nil {
			t.Fatal(err)
		}
		asns, _ := NewASNs(db, []string{"as64496"})
		countries, _ := NewCountries(db, []string{"gb"})
		otherASN, _ := NewASNs(db, []string{"64497"})
		for address, want := range map[string]bool{"192.0.2.9": true, "::ffff:192.0.2.9": true, "198.51.100.1": false, "junk": false} {
			if asns.Matches(address) != want || countries.Matches(address) != want || otherASN.Matches(address) {
				t.Errorf("%s: %s: want %v", name, address, want)
			}
		}
	}
}

func TestADatabaseOfTheWrongKindSaysWhatItHolds(t *testing.T) {
	const neither = "neither AS numbers nor countries"
	for _, c := range []struct{ path, asns, countries string }{
		{testenv.ASNDatabase(t), "<nil>", "AS numbers but no countries"},
		{testenv.CountryDatabase(t), "countries but no AS numbers", "<nil>"},
		{testenv.CityDatabase(t), "countries but no AS numbers", "<nil>"},
		{testenv.IPinfoDatabase(t), "<nil>", "<nil>"},
		{database(t, mmdbtype.Map{"is_anonymous": mmdbtype.Bool(true)}), neither, neither},
		{testenv.Database(t, nil), neither, neither},
	} {
		db, err := OpenDatabase(c.path)
		testenv.Must(t, err)
		asns, countries := fmt.Sprint(db.CheckASNs()), fmt.Sprint(db.CheckCountries())
		if !strings.Contains(asns, c.asns) || !strings.Contains(countries, c.countries) {
			t.Errorf("want %q and %q, got %q and %q", c.asns, c.countries, asns, countries)
		}
	}
}

func TestBrokenDatabasesNameTheCause(t *testing.T) {
	whole := testenv.Read(t, database(t, mmdbtype.Map{"asn": mmdbtype.String("AS1")}))
	for content, cause := range map[string]string{
		"": "empty", whole[:len(whole)/2]: "cut-off", whole[:len(whole)-20]: "cut off",
		"\n<html>": "web page", "\ufeff<!DOCTYPE html>": "web page", "\x1f\x8b\x08": "compressed",
	} {
		path := testenv.File(t, "asn.mmdb", content)
		if _, err := OpenDatabase(path); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestBadNumbersAndCodesAreRefused(t *testing.T) {
	if _, err := NewASNs(nil, []string{"ASN-1"}); err == nil {
		t.Error("took ASN-1")
	}
	if _, err := NewCountries(nil, []string{"GBR"}); err == nil {
		t.Error("took GBR")
	}
}

// mmdblookup returns the value at path, or "" if there is none.
func mmdblookup(t *testing.T, file string, addr netip.Addr, path string) string {
	t.Helper()
	args := append([]string{"--file", file, "--ip", addr.String()}, strings.Fields(path)...)
	out, err := exec.Command(testenv.Program(t, "mmdblookup"), args...).CombinedOutput()
	if err != nil {
		if !bytes.Contains(out, []byte("Could not find an entry")) && !bytes.Contains(out, []byte("lookup path does not match")) {
			t.Fatalf("mmdblookup %s: %v: %s", args, err, out)
		}
		return ""
	}
	return strings.Trim(strings.Fields(string(out))[0], `"`)
}

// facts holds an address's AS number and country, or the paths to them in a record.
type facts struct{ asn, country string }

func TestLookupsAgreeWithMmdblookup(t *testing.T) {
	for _, layout := range []struct {
		name    string
		ours    func(testing.TB) string
		outside string
		paths   facts
	}{
		{"ASN", testenv.ASNDatabase, "GeoLite2-ASN-Test.mmdb", facts{asn: "autonomous_system_number"}},
		{"city", testenv.CityDatabase, "GeoLite2-City-Test.mmdb", facts{country: "country iso_code"}},
		{"country", testenv.CountryDatabase, "GeoLite2-Country-Test.mmdb", facts{country: "country iso_code"}},
		{"IPinfo", testenv.IPinfoDatabase, "ipinfo_lite_sample.mmdb", facts{"asn", "country_code"}},
	} {
		t.Run("our "+layout.name, func(t *testing.T) {
			compareWithMmdblookup(t, layout.ours(t), layout.paths)
		})
		t.Run("outside "+layout.name, func(t *testing.T) {
			compareWithMmdblookup(t, testenv.Data(t, "mmdb/"+layout.outside), layout.paths)
		})
	}
}

func compareWithMmdblookup(t *testing.T, file string, paths facts) {
	db, err := OpenDatabase(file)
	if err != nil {
		t.Fatal(err)
	}
	var starts []netip.Addr
	for network := range db.reader.Networks() {
		starts = append(starts, network.Prefix().Addr())
	}
	found := 0
	for i := 0; i < len(starts); i += 1 + len(starts)/30 {
		// The address before a network is in a gap, or in another.
		for _, addr := range []netip.Addr{starts[i], starts[i].Prev()} {
			var got, want facts
			if number, ok := db.ASN(addr); ok {
				got.asn = strconv.FormatUint(uint64(number), 10)
			}
			got.country, _ = db.Country(addr)
			if paths.asn != "" {
				want.asn = strings.TrimPrefix(mmdblookup(t, file, addr, paths.asn), "AS")
			}
			if paths.country != "" {
				want.country = mmdblookup(t, file, addr, paths.country)
			}
			if got != want {
				t.Errorf("%s: got %v, want %v", addr, got, want)
			}
			if want.asn+want.country != "" {
				found++
			}
		}
	}
	if found < 10 {
		t.Errorf("%d addresses were found, which is too few to judge by", found)
	}
}
