package rig

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// The server's addresses, as a crowd reaches it.
const (
	ServerV4 = "192.0.2.253"
	ServerV6 = "2001:db8:ffff::1"
)

// A Crowd is one namespace that has every address of some networks.
type Crowd struct {
	Host *testenv.Host

	t testing.TB
}

// NewCrowd adds one, which a network can have only once.
func (n *Network) NewCrowd(networks ...string) *Crowd {
	n.t.Helper()
	const nearV4, nearV6 = "192.0.2.254", "2001:db8:ffff::2"
	c := &Crowd{Host: testenv.NewHost(n.t), t: n.t}
	testenv.Link(n.Server, []string{ServerV4 + "/30", ServerV6 + "/64"}, c.Host, []string{nearV4 + "/30", nearV6 + "/64"})
	c.Host.Sysctl("net/ipv6/ip_nonlocal_bind", "1")
	for _, network := range networks {
		via := nearV4
		if strings.Contains(network, ":") {
			via = nearV6
		}
		c.Host.Run("ip", "route", "add", "local", network, "dev", "lo")
		n.Server.Run("ip", "route", "add", network, "via", via)
	}
	return c
}

// At returns the member of the crowd who has an address.
func (c *Crowd) At(address string) *Client {
	addr := netip.MustParseAddr(address)
	server := ServerV6
	if addr.Is4() {
		server = ServerV4
	}
	return &Client{Addr: addr, t: c.t, host: c.Host, server: netip.MustParseAddr(server), binds: true}
}
