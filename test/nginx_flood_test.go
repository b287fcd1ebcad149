package test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// crawl fetches a whole page as a crawler at the given address.
func crawl(host *testenv.Host, from net.IP, target string) error {
	var conn net.Conn
	err := host.Do(func() (err error) {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from}, Timeout: testenv.Patience}
		conn, err = dialer.Dial("tcp", "127.0.0.1:80")
		return err
	})
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(testenv.Patience)); err != nil {
		return err
	}
	fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: example.org\r\n%s\r\n\r\n", target, rig.GPTBot()[0])
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("status %d", resp.StatusCode)
	}
	_, err = io.Copy(io.Discard, resp.Body)
	return err
}

// iocained runs with its defaults, and the rig's nginx has one process with
// Debian's 768 connections, of which a drip takes two.
func TestAThousandCrawlersCostABrowserNoRequest(t *testing.T) {
	t.Parallel()
	const crawlers, within = 1000, 9 * time.Second
	network := rig.NewNetwork(t)
	host, browser := network.Server, network.NewClient(rig.IPv4)
	host.Run("ip", "route", "add", "local", "198.51.100.0/24", "dev", "lo")
	rig.Site(t, host)
	rig.Daemon(t, host, "")
	nginx := rig.Nginx(t, host, plainSite)

	var (
		flood          sync.WaitGroup
		finished, held atomic.Int32
	)
	defer flood.Wait()
	for i := range crawlers {
		flood.Go(func() {
			defer finished.Add(1)
			time.Sleep(within * time.Duration(i) / crawlers)
			start := time.Now()
			if err := crawl(host, net.IPv4(198, 51, 100, byte(1+i%250)), fmt.Sprint("/page/", i)); err != nil {
				t.Errorf("crawler %d: %v", i, err)
			}
			if time.Since(start) > 10*time.Second {
				held.Add(1)
			}
		})
	}
	var requests int
	for ; finished.Load() < crawlers; requests++ {
		wantSite(t, browser.Get("/", rig.Browser()))
		time.Sleep(20 * time.Millisecond)
	}
	t.Logf("%d requests of the browser succeeded while %d of %d crawlers were held", requests, held.Load(), crawlers)
	if held.Load() < 100 {
		t.Errorf("only %d crawlers were held, which is no strain", held.Load())
	}
	if strings.Contains(nginx.Log(), "worker_connections") {
		t.Error("nginx ran out of connections")
	}
}
