package roto

import (
	"slices"
	"time"

	"github.com/iocained/iocained/internal/format/duration"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
	"github.com/iocained/iocained/tarpit"
)

// options is a map of named arguments, since Roto has no optional ones.
type options struct {
	t     *vm.Thread
	given *hashMap
}

// optionsOf refuses unknown names, so that a typo does not pass for a default.
func optionsOf(t *vm.Thread, given *hashMap, known ...string) options {
	for _, name := range given.keys() {
		if !slices.Contains(known, name) {
			t.Failf("unknown option %.40q%s", name, tree.Hint(name, known))
		}
	}
	return options{t, given}
}

func (o options) get(name string, kind tree.Kind, fallback dynamic) dynamic {
	d, ok := o.given.get(name)
	if !ok {
		return fallback
	}
	if d.kind() != kind {
		o.t.Failf("%s must be %s, not %s", name, kind, d.kind())
	}
	return d
}

func (o options) text(name, fallback string) string {
	return o.get(name, tree.String, text(fallback)).S
}

func (o options) number(name string) int { return int(o.get(name, tree.Int, dynamic{}).N) }

func (o options) flag(name string, fallback bool) bool {
	return o.get(name, tree.Bool, dynamic(vm.Bool(fallback))).N != 0
}

func (o options) items(name string) []dynamic {
	return o.get(name, tree.List, dynamic{P: new(vector)}).P.(*vector).all()
}

func (o options) texts(name string) []string {
	items, ok := stringsOf(o.items(name))
	if !ok {
		o.t.Failf("%s must hold only strings", name)
	}
	o.t.Charge(textLength(items))
	return items
}

func (o options) pair(name string, least, most int) tarpit.Range {
	pair := o.items(name)
	if len(pair) == 0 {
		return tarpit.Range{Min: least, Max: most}
	}
	if len(pair) != 2 || pair[0].kind() != tree.Int || pair[1].kind() != tree.Int {
		o.t.Failf("%s must be a vector of two whole numbers, the least and the most", name)
	}
	return tarpit.Range{Min: int(pair[0].N), Max: int(pair[1].N)}
}

// span reads a duration such as "4h". An empty one is zero, which asks for the default.
func span(t *vm.Thread, text string) time.Duration {
	if text == "" {
		return 0
	}
	d, err := duration.Parse(text)
	t.Must(err)
	if d < time.Second {
		t.Failf("%.40q is less than a second", text)
	}
	return d
}
