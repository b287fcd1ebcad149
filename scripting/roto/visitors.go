package roto

import (
	"net/netip"
	"slices"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/policy"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

func (l library) addFirewall() {
	l.Add("Firewall.block", vm.Fn1(func(t *vm.Thread, address string) bool {
		return l.api.Block(stateOf(t).request, address, 0, "") == nil
	}))
	l.Add("Firewall.block", vm.Fn3(func(t *vm.Thread, address, timeout, reason string) bool {
		return l.api.Block(stateOf(t).request, address, span(t, timeout), reason) == nil
	}))
	l.Add("Firewall.unblock", vm.Pure1(func(address string) bool { return l.api.Unblock(address) == nil }))
	l.Add("Firewall.is_blocked", vm.Pure1(l.api.IsBlocked))
}

func (l library) addChallenge() {
	shared[*challenge.Challenge](l, "Challenge", "challenge")
	l.Add("Challenge.new", vm.Fn2(func(t *vm.Thread, contact, lifetime string) *challenge.Challenge {
		c, err := l.api.Challenge(challenge.Options{Contact: contact, Lifetime: span(t, lifetime)})
		t.Must(err)
		return c
	}))
	l.Add("Challenge.passed", vm.Pure2((*challenge.Challenge).Passed))
	l.Add("Challenge.respond", vm.Fn2(func(t *vm.Thread, c *challenge.Challenge, r *request) vm.Maybe[*response] {
		step, err := c.Respond(r)
		t.Charge(len(step.Body()))
		return vm.Try(&step, err)
	}))
}

func (l library) addLists() {
	type name string
	addBytes[name](l, "List", "list")
	l.Add("List.new", vm.Pure1(func(list string) name { return name(list) }))
	l.Add("List.has", vm.Pure2(func(list name, key string) bool { return l.api.Lists.Has(string(list), key) }))
	l.Add("List.reason", vm.Pure2(func(list name, key string) vm.Maybe[string] {
		found, ok := l.api.Lists.Find(string(list), key)
		return vm.If(found.Reason, ok)
	}))
	l.Add("List.add", vm.Fn4(func(t *vm.Thread, list name, key, timeout, reason string) bool {
		return l.api.Lists.Add(string(list), key, span(t, timeout), reason) == nil
	}))
	l.Add("List.remove", vm.Pure2(func(list name, key string) bool { return l.api.Lists.Remove(string(list), key) == nil }))
}

func (l library) addRules() {
	shared[*policy.Custom](l, "Rules", "rules")
	l.Add("Rules.new", vm.Fn1(func(t *vm.Thread, given *hashMap) *policy.Custom {
		o := optionsOf(t, given, "tags", "asn_db", "country_db")
		databases := policy.Databases{ASN: o.text("asn_db", ""), Country: o.text("country_db", "")}
		custom, err := policy.LoadCustom(l.api, o.texts("tags"), databases)
		t.Must(err)
		return costly(t, custom, nil).Value
	}))
	local[*policy.Applied](l, "RuleOutcome")
	l.Add("Rules.apply", vm.Fn4(func(_ *vm.Thread, custom *policy.Custom, r *request, tag string, challenged bool) *policy.Applied {
		if custom == nil { // the settings have no rules
			return new(policy.Applied)
		}
		return new(custom.Apply(r, tag, challenged))
	}))
	l.Add("RuleOutcome.tags", vm.Pure1(func(a *policy.Applied) string { return a.Tags }))
	l.Add("RuleOutcome.action", vm.Pure1(func(a *policy.Applied) string { return a.Strongest().Action }))
	l.Add("RuleOutcome.rule", vm.Pure1(func(a *policy.Applied) string { return a.Strongest().Name }))
	l.Add("RuleOutcome.ban_for", vm.Pure1(func(a *policy.Applied) string {
		if a.Strongest().BanFor == 0 {
			return ""
		}
		return a.Strongest().BanFor.String()
	}))
}

func (l library) addDNS() {
	dns := l.api.DNS
	for name, ask := range map[string]func(string, time.Duration) ([]string, error){
		"addresses": dns.Addresses,
		"names": func(address string, wait time.Duration) ([]string, error) {
			return dns.Names(classify.ParseAddr(address), wait)
		},
	} {
		l.Add("Dns."+name, vm.Fn2(func(t *vm.Thread, subject string, wait float64) vm.Maybe[*stringList] {
			records, err := services.AskDNS(l.api, services.Seconds(wait), func(wait time.Duration) ([]string, error) {
				return ask(subject, wait)
			})
			return vm.Try(listOf(t, slices.Clip(records)), err) // the resolver keeps them
		}))
	}
	for name, ask := range map[string]func(netip.Addr, string, time.Duration) (bool, error){"listed": dns.Listed, "verify": dns.Verify} {
		l.Add("Dns."+name, vm.Fn3(func(_ *vm.Thread, address, domains string, wait float64) vm.Maybe[bool] {
			return vm.Try(services.AskDNS(l.api, services.Seconds(wait), func(wait time.Duration) (bool, error) {
				return ask(classify.ParseAddr(address), domains, wait)
			}))
		}))
	}
}
