package replay

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/iocained/iocained/internal/command/report"
	"github.com/iocained/iocained/internal/state/allowance"
)

const (
	maxHosts   = 1000
	hostsShown = 20
)

// A Host says what one allowance would have done.
type Host struct {
	Host       string `json:"host"`
	LetIn      int    `json:"let_in"` // at the allowance's cost
	Challenged int    `json:"challenged"`
	Answered   int    `json:"answered"` // a guess
	Refused    int    `json:"refused"`  // with 429

	// Minutes are those of the log in which it challenged or refused, from First to Last.
	Minutes int       `json:"minutes"`
	First   time.Time `json:"first,omitzero"`
	Last    time.Time `json:"last,omitzero"`
}

// hosts adds up a whole log, where the store keeps only ten minutes.
type hosts map[string]*Host

func (all hosts) add(now time.Time, name string, added allowance.Counts) {
	if all[name] == nil && len(all) >= maxHosts {
		name = allowance.OtherHosts
	}
	h := all[name]
	if h == nil {
		h = &Host{Host: name}
		all[name] = h
	}
	h.LetIn += added.LetIn
	h.Challenged += added.Challenged
	h.Answered += added.Answered
	h.Refused += added.Refused
	if added.Challenged+added.Refused == 0 || now.Before(h.Last) {
		return
	}
	if h.First.IsZero() {
		h.First = now
	}
	if !now.Truncate(time.Minute).Equal(h.Last.Truncate(time.Minute)) {
		h.Minutes++
	}
	h.Last = now
}

// sorted puts first the hosts that stopped the most.
func (all hosts) sorted() []Host {
	list := []Host{}
	for _, h := range all {
		list = append(list, *h)
	}
	slices.SortFunc(list, func(a, b Host) int {
		return cmp.Or(cmp.Compare(b.Challenged+b.Refused, a.Challenged+a.Refused), cmp.Compare(b.LetIn, a.LetIn), cmp.Compare(a.Host, b.Host))
	})
	return list
}

func (r *Report) printStrangers(w io.Writer) {
	if len(r.Strangers) == 0 {
		return
	}
	fmt.Fprintln(w, "\nWhat the allowance for strangers would have done:")
	fmt.Fprintln(w, "HOST\tLET IN\tCHALLENGED\tANSWERED (A GUESS)\tGOT 429\tSPENT")
	for _, h := range r.Strangers[:min(len(r.Strangers), hostsShown)] {
		answered, spent := "-", "never"
		if h.Challenged > 0 {
			answered = fmt.Sprintf("%d (%.0f%%)", h.Answered, 100*float64(h.Answered)/float64(h.Challenged))
		}
		if h.Minutes > 0 {
			spent = fmt.Sprintf("in %s, from %s to %s", plural(h.Minutes, "minute"), clock(h.First), clock(h.Last))
		}
		fmt.Fprintf(w, "%s\t%d\t%d\t%s\t%d\t%s\n", report.Host(h.Host), h.LetIn, h.Challenged, answered, h.Refused, spent)
	}
	if len(r.Strangers) > hostsShown {
		fmt.Fprintf(w, "and %d more, which --json lists\n", len(r.Strangers)-hostsShown)
	}
}
