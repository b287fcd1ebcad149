package monitor

import (
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/iocained/iocained/internal/state/allowance"
)

var (
	challenging = gauge("iocained_strangers_challenging",
		"1 while a host's strangers are challenged, or in the mode observe would be.", "host", "mode")
	balance      = gauge("iocained_strangers_allowance", "Strangers that a host can still let in.", "host")
	recentCounts = gauge("iocained_strangers_recent_requests",
		"Requests that the allowance counted in the last ten minutes.", "host", "outcome")
	answeredShare = gauge("iocained_strangers_answered_ratio",
		"The share of the last ten minutes' challenges that was answered.", "host")
)

// collectStrangers is bounded by the store's number of accounts.
func (c collector) collectStrangers(out chan<- prometheus.Metric) {
	g := c.live.Load()
	if g == nil {
		return
	}
	for _, r := range g.Strangers(time.Now()).Hosts {
		// Such a label would fail the whole scrape.
		if !utf8.ValidString(r.Host) {
			continue
		}
		mode := allowance.On
		if r.Observed {
			mode = allowance.Observe
		}
		spent := 0
		if r.Challenging {
			spent = 1
		}
		send(out, challenging, spent, r.Host, string(mode))
		send(out, balance, r.Allowance, r.Host)
		send(out, recentCounts, r.LetIn, r.Host, "let_in")
		send(out, recentCounts, r.Challenged, r.Host, "challenged")
		send(out, recentCounts, r.Answered, r.Host, "answered")
		send(out, recentCounts, r.Refused, r.Host, "refused")
		if share, known := r.AnsweredShare(); known {
			send(out, answeredShare, share, r.Host)
		}
	}
}
