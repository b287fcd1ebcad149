package lookup

import (
	"context"
	"errors"
	"net"
	"strings"

	"github.com/miekg/dns"
)

// hostsFile knows /etc/hosts and nothing else. Go's resolver is not used for DNS
// itself, because it obeys nsswitch.conf: with "hosts: files" it says "no such
// name" without having asked.
var hostsFile = &net.Resolver{
	PreferGo: true,
	Dial:     func(context.Context, string, string) (net.Conn, error) { return nil, errors.ErrUnsupported },
}

// systemServers reads the file anew, since DHCP may have changed it.
func systemServers() []string {
	conf, err := dns.ClientConfigFromFile("/etc/resolv.conf")
	if err != nil {
		conf = new(dns.ClientConfig)
	}
	var servers []string
	for _, server := range conf.Servers {
		servers = append(servers, net.JoinHostPort(server, "53"))
	}
	if len(servers) == 0 {
		return []string{"127.0.0.1:53", "[::1]:53"} // as in resolv.conf(5)
	}
	return servers
}

// query returns the A, AAAA or PTR records of a name as text. It returns none only
// if a server that would know says that there are none.
func (r *Resolver) query(ctx context.Context, name string, kind uint16) ([]string, error) {
	if _, valid := dns.IsDomainName(name); !valid {
		return nil, nil
	}
	servers := r.servers()
	for _, network := range []string{"udp", "udp", "tcp"} {
		for _, server := range servers {
			reply := r.exchange(ctx, network, server, name, kind)
			if reply != nil && reply.Truncated {
				reply = r.exchange(ctx, "tcp", server, name, kind)
			}
			if reply == nil || reply.Truncated {
				continue
			}
			records := texts(reply.Answer, kind)
			if isConclusive(reply, records) {
				return records, nil
			}
		}
	}
	return nil, ErrFailed
}

// exchange returns nil if no reply to that question comes.
func (r *Resolver) exchange(ctx context.Context, network, server, name string, kind uint16) *dns.Msg {
	client := dns.Client{Net: network, Timeout: r.timeout / 2} // so that there is time to try again
	reply, _, err := client.ExchangeContext(ctx, new(dns.Msg).SetQuestion(dns.Fqdn(name), kind), server)
	if err != nil || !reply.Response || len(reply.Question) != 1 {
		return nil
	}
	if echo := reply.Question[0]; echo.Qtype != kind || !strings.EqualFold(echo.Name, dns.Fqdn(name)) {
		return nil
	}
	return reply
}

// isConclusive takes "there is none" only from a server that has looked, or that owns the name.
func isConclusive(reply *dns.Msg, records []string) bool {
	if reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
		return false
	}
	return len(records) > 0 || reply.RecursionAvailable || reply.Authoritative
}

// texts leaves out the aliases that lead to the records.
func texts(answer []dns.RR, kind uint16) (records []string) {
	for _, record := range answer {
		if record.Header().Rrtype == kind {
			records = append(records, plainName(dns.Field(record, 1)))
		}
	}
	return records
}

func plainName(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }
