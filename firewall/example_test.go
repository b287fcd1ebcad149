package firewall_test

import (
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/netip"
	"time"

	"github.com/iocained/iocained/firewall"
)

// Ban a client within this process. With the default backend, and with Run
// going in the background, the kernel would drop its packets too.
func Example() {
	wall, err := firewall.Open(firewall.Options{
		Backend: "none", // needs no privileges
		Allow:   []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24")},
		Log:     slog.New(slog.DiscardHandler),
	})
	if err != nil {
		log.Fatal(err)
	}
	defer wall.Close()

	// A ban on one IPv6 address covers its whole /64.
	if err := wall.Block(netip.MustParsePrefix("2001:db8:7::1/128"), time.Hour, "poisoned-url"); err != nil {
		fmt.Println(err)
	}
	for ban := range wall.List() {
		fmt.Println(ban.Prefix, "is banned for", ban.Reason)
	}
	fmt.Println("its neighbour too:", wall.Has(netip.MustParseAddr("2001:db8:7::2")))

	err = wall.Block(netip.MustParsePrefix("198.51.100.9/32"), time.Hour, "poisoned-url")
	fmt.Println("an allowed address is protected:", errors.Is(err, firewall.ErrProtected))
	// Output:
	// 2001:db8:7::/64 is banned for poisoned-url
	// its neighbour too: true
	// an allowed address is protected: true
}
