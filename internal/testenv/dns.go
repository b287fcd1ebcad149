package testenv

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// DNS serves records, written as in a zone file, on loopback until the test ends.
// A name that has the text "fail" gets SERVFAIL, one with "hang" no answer, and one
// with "lame" is denied by a server that does not recurse.
func DNS(t testing.TB, records ...string) netip.AddrPort {
	t.Helper()
	served := parseZone(t, records)
	var addr netip.AddrPort
	var err error
	for range 10 { // The port that UDP gets may be taken for TCP.
		addr, err = served.listen(t, "127.0.0.1:0")
		if err == nil {
			break
		}
	}
	Must(t, err)
	return addr
}

// DNS is the function of that name, on port 53 of the host's loopback.
func (h *Host) DNS(t testing.TB, records ...string) {
	t.Helper()
	served := parseZone(t, records)
	Must(t, h.Do(func() error {
		_, err := served.listen(t, "127.0.0.1:53")
		return err
	}))
}

type zone map[string][]dns.RR

func parseZone(t testing.TB, records []string) zone {
	t.Helper()
	z := zone{}
	for _, line := range records {
		record, err := dns.NewRR(line)
		Must(t, err)
		z[record.Header().Name] = append(z[record.Header().Name], record)
	}
	return z
}

func (z zone) listen(t testing.TB, address string) (netip.AddrPort, error) {
	udp, err := net.ListenPacket("udp", address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	t.Cleanup(func() { udp.Close() })
	tcp, err := net.Listen("tcp", udp.LocalAddr().String())
	if err != nil {
		return netip.AddrPort{}, err
	}
	t.Cleanup(func() { tcp.Close() })
	for _, server := range []*dns.Server{{PacketConn: udp, Handler: z}, {Listener: tcp, Handler: z}} {
		go func() { _ = server.ActivateAndServe() }() // It returns when its socket is closed.
	}
	return netip.ParseAddrPort(udp.LocalAddr().String())
}

func (z zone) ServeDNS(w dns.ResponseWriter, query *dns.Msg) {
	question := query.Question[0]
	reply := new(dns.Msg).SetRcode(query, dns.RcodeNameError)
	reply.RecursionAvailable = true
	for _, record := range z[strings.ToLower(question.Name)] {
		reply.Rcode = dns.RcodeSuccess
		switch text := dns.Field(record, 1); {
		case text == "hang":
			return
		case text == "fail":
			reply.Rcode = dns.RcodeServerFailure
		case text == "lame":
			reply.Rcode = dns.RcodeNameError
			reply.RecursionAvailable = false
		case record.Header().Rrtype == question.Qtype:
			reply.Answer = append(reply.Answer, record)
		}
	}
	if w.LocalAddr().Network() == "udp" {
		reply.Truncate(dns.MinMsgSize)
	}
	_ = w.WriteMsg(reply) // The client may have given up.
}
