package classify_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/iocained/iocained/classify"
)

// Find out who sent a request that a reverse proxy on this host has passed on.
func Example() {
	crawlers, err := classify.NewCrawlers([]string{"GPTBot", "ClaudeBot"})
	if err != nil {
		log.Fatal(err)
	}
	archive := classify.NewPaths([]string{"/archive/"})

	headers := []classify.Header{
		{Name: "User-Agent", Value: "Mozilla/5.0 (compatible; gptbot/1.2)"},
		// The client made up the first address, and the proxy added the second.
		{Name: "X-Forwarded-For", Value: "198.51.100.1, 192.0.2.7"},
	}
	proxy := netip.MustParseAddr("127.0.0.1")
	req := classify.NewRequest("GET", "/blog/../archive/2024", headers, proxy, nil)

	agent, _ := req.Header("User-Agent")
	name, _ := crawlers.Find(agent)
	fmt.Println("client:", req.Client())
	fmt.Println("crawler:", name)
	fmt.Println("in the archive:", archive.Matches(req.Path()))
	// Output:
	// client: 192.0.2.7
	// crawler: GPTBot
	// in the archive: true
}
