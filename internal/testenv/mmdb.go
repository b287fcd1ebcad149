package testenv

import (
	"bytes"
	"fmt"
	"net"
	"testing"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
)

// Database writes an MMDB file with a record for each network, and returns its path.
func Database(t testing.TB, records map[string]mmdbtype.Map) string {
	t.Helper()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "test", IncludeReservedNetworks: true})
	Must(t, err)
	for text, record := range records {
		_, network, err := net.ParseCIDR(text)
		Must(t, err)
		Must(t, tree.Insert(network, record))
	}
	var file bytes.Buffer
	_, err = tree.WriteTo(&file)
	Must(t, err)
	return File(t, "test.mmdb", file.String())
}

// ASNDatabase has the layout of GeoLite2-ASN. In it, 203.0.113.1 belongs to
// AS64496, "Example Net".
func ASNDatabase(t testing.TB) string {
	t.Helper()
	record := func(number int, name string) mmdbtype.Map {
		return mmdbtype.Map{
			"autonomous_system_number":       mmdbtype.Uint32(number),
			"autonomous_system_organization": mmdbtype.String(name),
		}
	}
	records := filler(func(i int) mmdbtype.Map { return record(65536+i, "Filler") })
	records["203.0.113.0/26"] = record(64496, "Example Net")
	return Database(t, records)
}

// CountryDatabase has the layout of GeoLite2-Country. In it, 203.0.113.65 is in
// the United Kingdom.
func CountryDatabase(t testing.TB) string {
	t.Helper()
	records := filler(fillerCountry)
	records["203.0.113.64/26"] = mmdbtype.Map{"country": place("GB", "United Kingdom")}
	return Database(t, records)
}

// CityDatabase has the layout of GeoLite2-City. In it, 203.0.113.65 is in London.
func CityDatabase(t testing.TB) string {
	t.Helper()
	records := filler(fillerCountry)
	records["203.0.113.64/26"] = mmdbtype.Map{
		"country":      place("GB", "United Kingdom"),
		"subdivisions": mmdbtype.Slice{place("ENG", "England")},
		"city":         mmdbtype.Map{"names": mmdbtype.Map{"en": mmdbtype.String("London")}},
		"location": mmdbtype.Map{
			"latitude":        mmdbtype.Float64(51.5),
			"longitude":       mmdbtype.Float64(-0.125),
			"accuracy_radius": mmdbtype.Uint16(100),
		},
	}
	return Database(t, records)
}

// IPinfoDatabase has the layout of IPinfo Lite. In it, 203.0.113.129 belongs to
// AS64497 and is in Australia.
func IPinfoDatabase(t testing.TB) string {
	t.Helper()
	record := func(number int, code, country string) mmdbtype.Map {
		return mmdbtype.Map{
			"asn":          mmdbtype.String(fmt.Sprint("AS", number)),
			"country_code": mmdbtype.String(code),
			"country":      mmdbtype.String(country),
		}
	}
	records := filler(func(i int) mmdbtype.Map { return record(65536+i, fillerCode(i), "Filler") })
	records["203.0.113.128/26"] = record(64497, "AU", "Australia")
	return Database(t, records)
}

func place(code, name string) mmdbtype.Map {
	return mmdbtype.Map{"iso_code": mmdbtype.String(code), "names": mmdbtype.Map{"en": mmdbtype.String(name)}}
}

// filler returns 16 networks of both families for a lookup to find its way
// among. Some are neighbours, and some have a gap between them.
func filler(record func(i int) mmdbtype.Map) map[string]mmdbtype.Map {
	records := map[string]mmdbtype.Map{}
	for i := range 8 {
		records[fmt.Sprintf("198.19.%d.0/24", i*i)] = record(i)
		records[fmt.Sprintf("2001:db8:%x::/48", 0xf000+i*i)] = record(8 + i)
	}
	return records
}

func fillerCountry(i int) mmdbtype.Map {
	return mmdbtype.Map{"country": place(fillerCode(i), "Filler")}
}

// fillerCode counts from XA, since ISO 3166 gives those codes to no country.
func fillerCode(i int) string { return fmt.Sprintf("X%c", 'A'+i) }
