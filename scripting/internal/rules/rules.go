// Package rules runs the tags, limits and flows that an operator writes as
// settings. Their order does not matter, so files that hold some can be merged.
package rules

import (
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting/internal/challenge"
)

// The actions, but for a plain status, which is its three digits.
const (
	Pass      = "pass"
	Ban       = "ban"
	Garbage   = "garbage"
	Challenge = "challenge"
)

// A Set is safe for concurrent use.
type Set struct {
	rules []*rule // each after those whose tags it reads
	bits  map[string]tags
	now   func() time.Time

	challenger *rule // any whose action is Challenge
}

// tags has a bit for each rule, and for each tag that the caller may give.
type tags [4]uint64

const maxTags = 64 * len(tags{})

func (t tags) meets(u tags) bool { return t[0]&u[0]|t[1]&u[1]|t[2]&u[2]|t[3]&u[3] != 0 }

func (t tags) with(u tags) tags { return tags{t[0] | u[0], t[1] | u[1], t[2] | u[2], t[3] | u[3]} }

type rule struct {
	kind, name string
	bit        tags
	action     string // "" only tags
	banFor     time.Duration

	hosts            []string
	paths            *classify.Paths
	include, exclude tags

	tests []test       // of a tag
	key   []part       // of a limit or flow
	tally *tally.Tally // likewise
	max   int64        // of a limit
	value []part       // of a limit on distinct values
	steps []test       // of a flow

	doors *classify.Paths // the steps that lie within a flow's own paths
}

// A visit is a request on its way through the rules.
type visit struct {
	*classify.Request
	tags    tags
	expired func() bool
	err     error
}

// A test is one condition.
type test func(*visit) bool

// An Outcome is what the rules make of a request.
type Outcome struct {
	Action string        // the strongest, or ""
	Rule   string        // that has it, as "limit:NAME"
	BanFor time.Duration // 0 for the firewall's timeout
	Tags   string        // the names of all rules that applied, separated by blanks
}

// Apply counts a request, which has the given tag already. It fails only when
// expired reports true in a slow expression.
func (s *Set) Apply(req *classify.Request, given string, challenged bool, expired func() bool) (o Outcome, _ error) {
	v, now := &visit{Request: req, tags: s.bits[given], expired: expired}, s.now()
	if challenged {
		v.tags = v.tags.with(s.bits[challengedTag])
	}
	for _, r := range s.rules {
		if !r.applies(v, now) {
			continue
		}
		v.tags = v.tags.with(r.bit)
		if o.Tags != "" {
			o.Tags += " "
		}
		o.Tags += r.name
		if strength(r.action) > strength(o.Action) && (r.action != Challenge || !challenged) {
			o.Action, o.Rule, o.BanFor = r.action, r.kind+":"+r.name, r.banFor
		}
	}
	// What set it off may not hold for its second step, whose URL is not the site's.
	if o.Action == "" && s.challenger != nil && challenge.Underway(req) {
		r := s.challenger
		o.Action, o.Rule, o.Tags = Challenge, r.kind+":"+r.name, strings.TrimSpace(o.Tags+" "+r.name)
	}
	return o, v.err
}

// challengedTag is that of a request that has passed the challenge.
const challengedTag = "challenged"

// strength puts the operator's "pass" above all.
func strength(action string) int {
	switch action {
	case "":
		return 0
	case Challenge:
		return 1
	case Garbage:
		return 3
	case Ban:
		return 4
	case Pass:
		return 5
	}
	return 2
}

func (r *rule) applies(v *visit, now time.Time) bool {
	if !r.onHost(v) {
		return false
	}
	within := (r.include == tags{} || v.tags.meets(r.include)) && !v.tags.meets(r.exclude) && (r.paths == nil || r.paths.Matches(v.Path()))
	// Any page can make its visitor's browser send a thousand requests.
	if within && r.action == Ban && r.kind != "tag" && v.Incidental() {
		within = false
	}
	switch {
	case r.steps != nil:
		return r.skipsSteps(v, now, within && !r.doors.Matches(v.Path()))
	case r.tally != nil:
		return within && r.exceeds(v, now)
	}
	for i := 0; within && i < len(r.tests); i++ {
		within = r.tests[i](v)
	}
	return within
}

func (r *rule) onHost(v *visit) bool {
	if r.hosts == nil {
		return true
	}
	host := v.Host()
	for _, want := range r.hosts {
		if suffix, wild := strings.CutPrefix(want, "*"); host == want || wild && strings.HasSuffix(host, suffix) {
			return true
		}
	}
	return false
}

func (r *rule) exceeds(v *visit, now time.Time) bool {
	key, ok := join(r.key, v.Request)
	if !ok {
		return false
	}
	value, _ := join(r.value, v.Request)
	return r.tally.Add(now, key, 0, value, 1) > r.max
}

// skipsSteps notes a request that is a step, and reports whether a guarded one
// has come without them all.
func (r *rule) skipsSteps(v *visit, now time.Time, guarded bool) bool {
	key, ok := "", false
	known := func() bool {
		if !ok {
			key, ok = join(r.key, v.Request)
		}
		return ok
	}
	// A client that leaves its key out has taken no step.
	skips := guarded && (!known() || r.tally.Total(now, key, len(r.steps)-1, "") == 0)
	// From the last, so that one request is one step.
	for i := len(r.steps) - 1; i >= 0 && !skips; i-- {
		if r.steps[i](v) && known() && (i == 0 || r.tally.Total(now, key, i-1, "") > 0) {
			r.tally.Add(now, key, i, "", 1)
		}
	}
	return skips
}
