package policy

import "github.com/iocained/iocained/scripting"

// Precedence has three steps. The first ruleset that applies makes a finding. Of
// the operator's rules that apply, the one with the strongest action counts.
// overrule then says whether that one takes the ruleset's place.

// A finding is what is to be done with a request, and which rule says so.
type finding struct {
	rule   *Rule
	action string
	basis  string
	tags   string
}

func (f *finding) verdict() scripting.Verdict {
	decision := f.action
	switch f.action {
	case Pass:
		decision = scripting.Default
	case Ban:
		decision = Garbage
	}
	return scripting.Verdict{Decision: decision, Ruleset: f.rule.Name, Basis: f.basis, Tags: f.tags}
}

// strength ranks the actions of the operator's rules. Their "pass" is above all.
func strength(action string) int {
	switch {
	case action == Pass:
		return 5
	case action == Ban:
		return 4
	case action == Garbage:
		return 3
	case isStatus(action):
		return 2
	case action == Challenge:
		return 1
	}
	return 0
}

// overrule lets the operator's rules have their say on a ruleset's finding.
func (f *finding) overrule(applied Applied) {
	f.tags = applied.Tags
	rule := applied.strongest
	switch {
	case rule == nil:
		return
	case rule.Action == Pass:
		// The operator may always let somebody in.
	case f.rule.Protected && !isStatus(rule.Action):
		return
	case rule.Action == Ban:
		// A ban goes further than any ruleset.
	case f.action == Garbage || f.action == Ban:
		// A challenge or a status would let a crawler off.
		return
	}
	f.rule = rule
	f.action = rule.Action
	f.basis = ""
}

// isStatus reports whether an action or a decision is a refusal such as "429".
func isStatus(action string) bool {
	isDigit := func(c byte) bool { return '0' <= c && c <= '9' }
	return len(action) == 3 && action[0] == '4' && isDigit(action[1]) && isDigit(action[2])
}
