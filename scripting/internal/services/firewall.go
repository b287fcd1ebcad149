package services

import (
	"errors"
	"net/netip"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
)

var (
	errFirewallOff = errors.New("the firewall is off")
	errNoAddress   = errors.New("no address was given")
)

// Block bans an address or a network. A zero timeout means the configured one.
func (s *Services) Block(address string, timeout time.Duration, reason string) error {
	network, err := s.network(address)
	if err != nil {
		return err
	}
	if reason == "" {
		reason = "script"
	}
	return s.Bans.Block(network, timeout, reason)
}

// Unblock lifts the ban on an address or a network.
func (s *Services) Unblock(address string) error {
	network, err := s.network(address)
	if err != nil {
		return err
	}
	return s.Bans.Unblock(network)
}

// IsBlocked reports whether any ban is enforced against an address.
func (s *Services) IsBlocked(address string) bool {
	return s.Bans != nil && s.Bans.Has(classify.ParseAddr(address))
}

func (s *Services) network(address string) (netip.Prefix, error) {
	switch {
	case s.Bans == nil:
		return netip.Prefix{}, errFirewallOff
	case address == "":
		return netip.Prefix{}, errNoAddress
	}
	if addr := classify.ParseAddr(address); addr.IsValid() {
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	return cidr.Parse(address)
}
