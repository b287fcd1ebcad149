package services

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/state/allowance"
	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/scripting/internal/challenge"
)

// maxWaiting is how many states of a pool may wait for DNS. A pool has at least four.
const maxWaiting = 2

// Allowances returns the store of allowances and passes.
func (s *Services) Allowances() (*allowance.Store, error) {
	s.opening.Lock()
	defer s.opening.Unlock()
	if s.Strangers == nil {
		store, err := allowance.NewStore(s.Tallies)
		if err != nil {
			return nil, err
		}
		s.Strangers = store
	}
	return s.Strangers, nil
}

// UseAllowance notes how a policy of the handler uses the allowance.
func (s *Services) UseAllowance(mode allowance.Mode) { s.allowanceMode = s.allowanceMode.With(mode) }

// AllowanceMode returns what UseAllowance was told, or "".
func (s *Services) AllowanceMode() allowance.Mode { return s.allowanceMode }

// Challenge returns the challenge of this host's key. opts need hold only what a
// script has chosen. The default lifetime is a week.
func (s *Services) Challenge(opts challenge.Options) (_ *challenge.Challenge, err error) {
	opts.Lifetime = cmp.Or(opts.Lifetime, 7*24*time.Hour)
	opts.Budget.Pages = cmp.Or(opts.Budget.Pages, allowance.DefaultBudget.Pages)
	opts.Budget.Networks = cmp.Or(opts.Budget.Networks, allowance.DefaultBudget.Networks)
	opts.Key = s.MazeKey
	opts.Now = s.Now
	opts.Clients = s.Clients
	opts.Sharing = s.Sharing
	opts.Store, err = s.Allowances()
	return challenge.New(opts), err
}

// AskDNS asks a question of s.DNS. If the answer is not known, it waits for it
// within half the deadline, and only while few other states do.
func AskDNS[T any](s *Services, wait time.Duration, ask func(wait time.Duration) (T, error)) (T, error) {
	answer, err := ask(0)
	if wait <= 0 || !errors.Is(err, lookup.ErrPending) {
		return answer, err
	}
	defer s.waiting.Add(-1)
	if s.waiting.Add(1) > maxWaiting {
		return answer, err
	}
	return ask(min(wait, s.Deadline/2))
}

// Network returns the network of that length around an address, or "" if it is none.
func Network(address string, bits4, bits6 int) (string, error) {
	if bits4 < 0 || bits4 > 32 || bits6 < 0 || bits6 > 128 {
		return "", fmt.Errorf("/%d and /%d are not prefix lengths of IPv4 and IPv6", bits4, bits6)
	}
	return cidr.Format(cidr.Around(classify.ParseAddr(address), bits4, bits6)), nil
}
