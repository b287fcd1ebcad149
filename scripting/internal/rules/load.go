package rules

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting/internal/services"
)

var (
	defaultBits = [2]int{24, 48}
	validName   = regexp.MustCompile(`^[\w.-]{1,40}$`)
)

type loader struct {
	api       *services.Services
	databases map[string]string
	set       *Set
	declared  map[string]declaration
	loading   map[string]bool // true while a rule's own tags load, false after
	errs      []error
}

type declaration struct {
	kind string
	tree.Field
}

// Load reads the blocks tag, limit and flow of a handler's settings, and returns
// nil if there are none. given are the tags that Apply may be given, and databases
// the paths of "asn-db-path" and "country-db-path".
func Load(api *services.Services, given []string, databases map[string]string) (*Set, error) {
	l := &loader{api, databases, &Set{bits: map[string]tags{}, now: api.Now}, map[string]declaration{}, map[string]bool{}, nil}
	for _, name := range append(given, challengedTag) {
		l.addTag(name)
	}
	for _, kind := range []string{"tag", "limit", "flow"} {
		blocks := api.Config.Get(kind)
		if blocks == nil {
			continue
		}
		if blocks.Kind != tree.Map {
			l.errorf(blocks.Pos, "a %s needs a name and a block, as in: %[1]s NAME { ... }", kind)
		}
		for _, f := range blocks.Fields {
			l.declare(declaration{kind, f})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.declared)) {
		l.load(name)
	}
	if len(l.errs) > 0 || len(l.set.rules) == 0 {
		return nil, errors.Join(l.errs...)
	}
	return l.set, nil
}

func (l *loader) errorf(pos tree.Pos, format string, args ...any) {
	l.errs = append(l.errs, tree.Errorf(pos, format, args...))
}

func (l *loader) addTag(name string) {
	var bit tags
	n := len(l.set.bits) % maxTags
	bit[n/64] = 1 << (n % 64)
	l.set.bits[name] = bit
}

func (l *loader) declare(d declaration) {
	switch _, taken := l.set.bits[d.Key]; {
	case d.Value.Kind != tree.Map || !validName.MatchString(d.Key):
		l.errorf(d.Pos, "a %s needs a name of letters, digits and -, and a block, as in: %[1]s NAME { ... }", d.kind)
	case taken:
		l.errorf(d.Pos, "%s is already the name of a rule or a ruleset", d.Key)
	case len(l.set.bits) == maxTags:
		l.errorf(d.Pos, "%s is past the limit of %d rules", d.Key, len(l.declared))
	default:
		l.addTag(d.Key)
		l.declared[d.Key] = d
	}
}

// tag returns a tag's bit, and sees to it that its rule runs first.
func (l *loader) tag(name string) (tags, error) {
	bit, known := l.set.bits[name]
	if !known {
		return bit, fmt.Errorf("there is no tag %.60q%s", name, tree.Hint(name, slices.Sorted(maps.Keys(l.set.bits))))
	}
	if l.loading[name] {
		return bit, fmt.Errorf("%s depends on itself", name)
	}
	l.load(name)
	return bit, nil
}

func (l *loader) load(name string) {
	d, declared := l.declared[name]
	if _, begun := l.loading[name]; begun || !declared {
		return
	}
	l.loading[name] = true
	r := &rule{kind: d.kind, name: name, bit: l.set.bits[name]}
	known := l.scope(r)
	switch d.kind {
	case "tag":
		maps.Copy(known, l.conditions(r))
		l.fields(d, known)
	default:
		l.counting(r, d, known)
	}
	if r.action == Challenge {
		l.set.challenger = r
	}
	l.loading[name] = false
	l.set.rules = append(l.set.rules, r)
}

// scope returns the settings that every rule has.
func (l *loader) scope(r *rule) settings {
	tagsInto := func(to *tags) setter {
		return func(v *tree.Value) error {
			return eachText(v, func(name string) error {
				bit, err := l.tag(name)
				*to = to.with(bit)
				return err
			})
		}
	}
	return settings{
		"include": tagsInto(&r.include),
		"exclude": tagsInto(&r.exclude),
		"hosts":   all(parseHost, func(hosts []string) error { r.hosts = hosts; return nil }),
		"paths":   all(parsePath, func(paths []string) error { r.paths = classify.NewPaths(paths); return nil }),
		"action":  one(&r.action, parseAction),
		"ban-for": one(&r.banFor, parseSpan),
	}
}

// counting reads a limit or a flow.
func (l *loader) counting(r *rule, d declaration, known settings) {
	var key, distinct []tree.Field
	var window time.Duration
	var most int
	var stepPaths []string
	spec, bits := tally.Spec{Slices: 6, Shared: true}, defaultBits
	maps.Copy(known, settings{
		"key":         later("key", &key),
		"ipv4-prefix": one(&bits[0], between(1, 32)),
		"ipv6-prefix": one(&bits[1], between(1, 128)),
		"max-keys":    one(&spec.MaxKeys, between(1, math.MaxInt32)),
		"shared":      boolean(&spec.Shared),
	})
	required := []string{"max", "per"}
	if r.action = "429"; r.kind == "limit" {
		maps.Copy(known, settings{"max": one(&most, between(0, math.MaxInt32)), "per": one(&window, parseSpan), "distinct": later("distinct", &distinct)})
	} else {
		r.action, required = Challenge, []string{"after", "within", cmp.Or(present(d, "include"), "paths")}
		maps.Copy(known, settings{"within": one(&window, parseSpan), "after": l.steps(r, &stepPaths)})
	}
	faults := len(l.errs)
	l.fields(d, known)
	for _, name := range required {
		if present(d, name) == "" {
			l.errorf(d.Pos, "%s %s needs the setting %s", r.kind, r.name, name)
		}
	}
	if r.key, r.value, r.max = l.parts(key, bits), l.parts(distinct, bits), int64(most); r.key == nil {
		r.key = []part{plainParts["address"]}
	}
	if len(l.errs) > faults {
		return
	}

	// Nobody could take a step that the flow itself refuses.
	r.doors = classify.NewPaths(slices.DeleteFunc(stepPaths, func(step string) bool { return r.paths == nil || !r.paths.Matches(step) }))

	spec.Window, spec.Fields = window, []tally.Field{{Name: "requests", Kind: tally.Sum}}
	if r.value != nil {
		spec.Fields[0] = tally.Field{Name: "values", Kind: tally.Distinct}
	} else if r.steps != nil {
		// A window ends up to a slice early, which must not cost a visitor their time.
		spec.Window, spec.Slices, spec.Fields = (window/6+time.Second-1).Truncate(time.Second)*7, 7, nil
		for i := range r.steps {
			spec.Fields = append(spec.Fields, tally.Field{Name: fmt.Sprint("step", i+1), Kind: tally.Sum})
		}
	}
	var err error
	if r.tally, err = l.api.Tallies.Open(r.kind+"."+r.name, spec); err != nil {
		l.errorf(d.Pos, "%w", err)
	}
}

func present(d declaration, name string) string {
	if d.Value.Get(name) == nil {
		return ""
	}
	return name
}

func (l *loader) parts(fields []tree.Field, bits [2]int) (parts []part) {
	for _, f := range fields {
		l.apply(func(v *tree.Value) error {
			return eachText(v, func(word string) error {
				p, err := l.part(word, bits)
				parts = append(parts, p)
				return err
			})
		}, f)
	}
	return parts
}

// steps takes paths, which it adds to stepPaths, and names of tags.
func (l *loader) steps(r *rule, stepPaths *[]string) setter {
	return func(v *tree.Value) error {
		return eachText(v, func(step string) error {
			if strings.HasPrefix(step, "/") {
				*stepPaths = append(*stepPaths, step)
				paths := classify.NewPaths([]string{step})
				r.steps = append(r.steps, func(v *visit) bool { return paths.Matches(v.Path()) })
				return nil
			}
			bit, err := l.tag(step)
			r.steps = append(r.steps, func(v *visit) bool { return v.tags.meets(bit) })
			return err
		})
	}
}

func (l *loader) database(setting string) (*classify.Database, error) {
	if l.databases[setting] == "" {
		return nil, fmt.Errorf("this needs an mmdb file: set %s", setting)
	}
	return l.api.Database(l.databases[setting])
}
