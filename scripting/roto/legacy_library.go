package roto

import (
	"net/netip"
	"os"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/types"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

type (
	outcome string // the decision
	address string // a String or an IpAddr

	// A finder without a matcher finds nothing. The parameter makes each kind a type of its own.
	finder[M matcher] struct{ matcher }
	prefixList        struct{ networks stringList }
	jsonFile          struct{ keys []string }
	logger            struct{ line, metadata *hashMap }
)

// newLegacyLibrary returns iocaine 2.5's library. It has no optional values, so
// what fails ends the call.
func newLegacyLibrary(api *services.Services) library {
	l := standardLibrary(api)
	l.Types["Unit"] = types.Unit
	l.addGlobalType()
	l.addStringLists("MutableStringList")
	l.addRequests()
	l.addHints()
	l.addAddresses()
	l.addFinders()
	l.addMetadata()
	l.addLegacyLogger()
	l.Add("Request.path", vm.Pure1(func(r *request) string { return strings.TrimPrefix(r.Path(), "/") }))
	l.Add("Env.get", vm.Pure1(os.Getenv))

	addBytes[outcome](l, "Outcome", "outcome")
	l.Add("Outcome.eq", vm.Pure2(func(a, b outcome) bool { return a == b }))
	for name, decision := range map[string]outcome{"garbage": scripting.Garbage, "challenge": challenged, "not_for_us": scripting.Default} {
		l.Add("Outcome."+name, vm.Fn0(func(*vm.Thread) outcome { return decision }))
	}

	local[jsonFile](l, "Json")
	l.Add("Json.load_file", vm.Fn1(func(t *vm.Thread, path string) (file jsonFile) {
		data, err := api.ReadData(serde.JSON, path)
		t.Must(err)
		if m, ok := parsed(t, data).P.(*hashMap); ok {
			file.keys = m.keys()
		}
		return file
	}))
	l.Add("Json.get_keys", vm.Fn1(func(t *vm.Thread, file jsonFile) *stringList { return listOf(t, file.keys) }))

	local[metricsHandle](l, "Metrics")
	vm.Const(l.Library, "metrics", metricsHandle{})
	hits, err := api.Metrics.Counter("iocaine_request_handler_hits", "Hits that the handler counted, by id.", "id")
	if err == nil {
		api.Metrics.Restore(hits)
	}
	l.Add("Metrics.inc", vm.Fn2(func(t *vm.Thread, _ metricsHandle, id string) (_ vm.Unit) {
		t.Must(err)
		t.Must(hits.Add(1, id))
		return
	}))
	return l
}

// addFinder adds a kind of finder, and the variable that keeps those by name.
// insert is the method that takes what they are built from.
func addFinder[M matcher, S any](l library, name, variable, insert string, build func(*vm.Thread, S) (M, error)) {
	type finders = table[finder[M]]
	local[finder[M]](l, name)
	local[*finders](l, name+"s")
	vm.Const(l.Library, variable, new(finders))
	construct := func(t *vm.Thread, source S) finder[M] {
		m, err := build(t, source)
		t.Must(err)
		return finder[M]{costly(t, m, nil).Value}
	}
	put := func(t *vm.Thread, all *finders, key string, f finder[M]) (_ vm.Unit) {
		all.put(t, key, f)
		return
	}
	l.Add(name+".new", vm.Fn1(construct))
	l.Add(name+"s."+insert, vm.Fn3(func(t *vm.Thread, all *finders, key string, source S) vm.Unit {
		return put(t, all, key, construct(t, source))
	}))
	l.Add(name+"s.insert", vm.Fn3(put))
	l.Add(name+"s.get", vm.Pure2(func(all *finders, key string) finder[M] { return vm.If(all.get(key)).Value }))
	l.Add(name+".is_match", vm.Fn2(func(t *vm.Thread, f finder[M], text string) bool {
		return f.matcher != nil && matches(t, f.matcher, text)
	}))
}

func (l library) addFinders() {
	addFinder(l, "PatternFinder", "iocaine_patterns", "insert_patterns", func(t *vm.Thread, patterns *stringList) (*classify.Patterns, error) {
		return l.api.Patterns(texts(t, patterns))
	})
	addFinder(l, "RegexSetFinder", "iocaine_regexsets", "insert", func(t *vm.Thread, expressions *stringList) (*classify.RegexSet, error) {
		return l.api.RegexSet(texts(t, expressions))
	})
	addFinder(l, "RegexFinder", "iocaine_regexes", "insert_regex", func(_ *vm.Thread, expression string) (*classify.Regex, error) {
		return l.api.Regex(expression)
	})
	l.Add("RegexFinder.capture", vm.Fn3(func(t *vm.Thread, f finder[*classify.Regex], text, group string) string {
		if f.matcher == nil {
			return ""
		}
		return capture(t, f.matcher.(*classify.Regex), text, group)
	}))

	local[*prefixList](l, "PrefixList")
	l.Add("PrefixList.new", vm.Fn0(fresh[prefixList]))
	l.Add("PrefixList.push", vm.Fn2(func(t *vm.Thread, list *prefixList, network address) *prefixList {
		_, err := cidr.Parse(string(network))
		t.Must(err)
		push(t, &list.networks, string(network))
		return list
	}))
	addFinder(l, "NetworkFinder", "iocaine_networks", "insert", func(t *vm.Thread, list *prefixList) (*classify.Prefixes, error) {
		return l.api.Prefixes(texts(t, &list.networks))
	})
	l.Add("NetworkFinder.contains", vm.Pure2(func(f finder[*classify.Prefixes], a address) bool {
		return f.matcher != nil && f.Matches(string(a))
	}))
}

func (l library) addAddresses() {
	addBytes[address](l, "Address", "address")
	l.Convert(vm.Pure1(func(s string) address { return address(s) }))
	l.Convert(vm.Pure1(func(a netip.Addr) address { return address(a.String()) }))
	l.Convert(vm.Pure1(func(p netip.Prefix) address { return address(p.String()) }))
}

func (l library) addMetadata() {
	local[*hashMap](l, "Metadata")
	with := func(t *vm.Thread, m *hashMap, key, value string) *hashMap { return m.put(t, key, text(value)) }
	l.Add("Metadata.new", vm.Fn0(fresh[hashMap]))
	l.Add("Metadata.with", vm.Fn3(with))
	l.Add("Metadata.with", vm.Fn2(func(t *vm.Thread, key, value string) *hashMap { return with(t, fresh[hashMap](t), key, value) }))
	l.Add("Metadata.get", vm.Pure2(func(m *hashMap, key string) string { return vm.If(m.get(key)).Value.S }))
	for name, pairs := range requestParts {
		l.Add("Request."+name+"_into_metadata", vm.Fn3(func(t *vm.Thread, r *request, m *hashMap, prefix string) (_ vm.Unit) {
			copyPairs(t, m, prefix, pairs(r))
			return
		}))
	}
}

func (l library) addLegacyLogger() {
	local[*logger](l, "Logger")
	start := func(t *vm.Thread) *logger { return &logger{fresh[hashMap](t), fresh[hashMap](t)} }
	withMessage := func(t *vm.Thread, g *logger, message string) *logger {
		g.line.put(t, "_msg", text(message))
		return g
	}
	withVerdict := func(t *vm.Thread, g *logger, verdict, outcome string) *logger {
		g.line.put(t, "verdict", dynamic{P: fresh[hashMap](t).put(t, "type", text(verdict)).put(t, "outcome", text(outcome))})
		return withMessage(t, g, t.Text(verdict+"ing request"))
	}
	withMetadata := func(_ *vm.Thread, g *logger, m *hashMap) *logger {
		g.metadata = m
		return g
	}
	toJSON := func(t *vm.Thread, g *logger) string {
		all := fresh[hashMap](t)
		for _, e := range append(g.metadata.all(), g.line.all()...) {
			all.put(t, e.key, e.value)
		}
		line, err := marshal(t, serde.JSON, dynamic{P: all})
		t.Must(err)
		return line
	}
	l.Add("Logger.new", vm.Fn0(start))
	l.Add("Logger.with_message", vm.Fn2(withMessage))
	l.Add("Logger.with_message", vm.Fn1(func(t *vm.Thread, message string) *logger { return withMessage(t, start(t), message) }))
	l.Add("Logger.with_verdict", vm.Fn3(withVerdict))
	l.Add("Logger.with_verdict", vm.Fn2(func(t *vm.Thread, verdict, outcome string) *logger {
		return withVerdict(t, start(t), verdict, outcome)
	}))
	l.Add("Logger.with_metadata", vm.Fn2(withMetadata))
	l.Add("Logger.with_metadata", vm.Fn1(func(t *vm.Thread, m *hashMap) *logger { return withMetadata(t, start(t), m) }))
	l.Add("Logger.to_json", vm.Fn1(toJSON))
	l.Add("Logger.stdout", vm.Fn1(func(t *vm.Thread, g *logger) (_ vm.Unit) {
		l.api.Print(toJSON(t, g))
		return
	}))
}
