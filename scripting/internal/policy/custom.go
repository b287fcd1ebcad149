package policy

import (
	"slices"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/services"
)

// Custom is the tags, limits and flows that an operator writes as settings.
// Their order does not matter, so files that hold some can be merged.
type Custom struct {
	api   *services.Services
	rules []*customRule // each after those whose tags it reads
	bits  map[string]tags

	challenger *customRule // any whose action is Challenge
}

// tags has a bit for each rule, and for each ruleset.
type tags [5]uint64

const maxTags = 64 * len(tags{})

func (t tags) meets(u tags) bool {
	for i := range t {
		if t[i]&u[i] != 0 {
			return true
		}
	}
	return false
}

func (t *tags) add(u tags) {
	for i := range t {
		t[i] |= u[i]
	}
}

// challengedTag is that of a request that has passed the challenge.
const challengedTag = "challenged"

type customRule struct {
	Rule // its Name is such as "limit:NAME", and an empty Action only tags
	kind string
	tag  string
	bit  tags

	hosts            []string
	paths            *classify.Paths
	include, exclude tags

	conditions []Condition // of a tag

	key   []part       // of a limit or flow
	tally *tally.Tally // likewise

	max      int64  // of a limit
	distinct []part // of a limit that counts values

	steps []Condition     // of a flow
	doors *classify.Paths // the steps that lie within a flow's own paths
}

// Applied says which of the operator's rules apply to a request.
type Applied struct {
	Tags      string // their names, separated by blanks
	strongest *Rule  // nil if none has an action
}

// Strongest returns the one with the strongest action, or the zero Rule.
func (a Applied) Strongest() Rule {
	if a.strongest == nil {
		return Rule{}
	}
	return *a.strongest
}

func (a *Applied) addTag(name string) {
	if a.Tags != "" {
		a.Tags += " "
	}
	a.Tags += name
}

// Apply is for a handler with a decide of its own. It counts a request, which has
// the given tag already. It fails only if an expression is too slow.
func (c *Custom) Apply(req *classify.Request, given string, challenged bool) (Applied, error) {
	v := newVisit(c.api, req)
	defer v.release()
	applied := c.apply(v, given, challenged)
	return applied, v.err
}

func (c *Custom) apply(v *visit, given string, challenged bool) (applied Applied) {
	v.tags = c.bits[given]
	if challenged {
		v.tags.add(c.bits[challengedTag])
	}
	for _, r := range c.rules {
		if !r.applies(v) {
			continue
		}
		v.tags.add(r.bit)
		applied.addTag(r.tag)
		needless := r.Action == Challenge && (challenged || !v.canAnswer())
		if !needless && strength(r.Action) > strength(applied.Strongest().Action) {
			applied.strongest = &r.Rule
		}
	}
	// The challenge's second step has another URL and Referer, so the rule that
	// asked for it may no longer apply. It must be finished all the same.
	if applied.strongest == nil && c.challenger != nil && v.canAnswer() && challenge.Underway(v.Request) {
		applied.strongest = &c.challenger.Rule
		applied.addTag(c.challenger.tag)
	}
	return applied
}

func (r *customRule) applies(v *visit) bool {
	if !r.onHost(v) {
		return false
	}
	within := r.inScope(v)
	switch r.kind {
	case "flow":
		return r.skipsSteps(v, within && !r.doors.Matches(v.Path()))
	case "limit":
		return within && r.exceeds(v)
	}
	if !within {
		return false
	}
	for _, condition := range r.conditions {
		if _, holds := condition(v); !holds {
			return false
		}
	}
	return true
}

func (r *customRule) onHost(v *visit) bool {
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

func (r *customRule) inScope(v *visit) bool {
	switch {
	case r.include != tags{} && !v.tags.meets(r.include):
		return false
	case v.tags.meets(r.exclude):
		return false
	case r.paths != nil && !r.paths.Matches(v.Path()):
		return false
	case r.Action == Ban && r.kind != "tag":
		// Any page can make its visitor's browser send a thousand requests.
		return !v.Incidental()
	}
	return true
}

func (r *customRule) exceeds(v *visit) bool {
	key, ok := join(r.key, v)
	if !ok {
		return false
	}
	value, _ := join(r.distinct, v)
	return r.tally.Add(v.time(), key, 0, value, 1) > r.max
}

// skipsSteps reports whether a guarded request has come without all the steps.
// If it has not, and it is itself a step, that is noted.
func (r *customRule) skipsSteps(v *visit, guarded bool) bool {
	if guarded && !r.hasTaken(v, len(r.steps)-1) {
		return true
	}
	// From the last, so that one request is one step.
	for i, step := range slices.Backward(r.steps) {
		if _, holds := step(v); !holds {
			continue
		}
		if key, ok := join(r.key, v); ok && (i == 0 || r.hasTaken(v, i-1)) {
			r.tally.Add(v.time(), key, i, "", 1)
		}
	}
	return false
}

// hasTaken is false for a client that leaves its key out.
func (r *customRule) hasTaken(v *visit, step int) bool {
	key, ok := join(r.key, v)
	return ok && r.tally.Total(v.time(), key, step, "") > 0
}
