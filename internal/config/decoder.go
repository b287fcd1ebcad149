package config

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/format/duration"
	"github.com/iocained/iocained/internal/format/tree"
)

// A decoder goes on after a fault, so that the operator hears of all at once.
type decoder struct {
	errs          []error
	expandedBytes int

	// asList holds what a KDL setting means if it turns out to be a list: then a
	// bare name is empty, and a repeated one adds up.
	asList map[*tree.Value][]*tree.Value
}

func (d *decoder) add(err error) {
	if err != nil {
		d.errs = append(d.errs, err)
	}
}

func (d *decoder) errorf(pos tree.Pos, format string, args ...any) {
	d.add(tree.Errorf(pos, format, args...))
}

func (d *decoder) err() error {
	if more := len(d.errs) - maxErrors; more > 0 {
		return fmt.Errorf("%w\nand %d more", errors.Join(d.errs[:maxErrors]...), more)
	}
	return errors.Join(d.errs...)
}

// A setter checks one setting and stores it. Its error is given the value's place.
// It also leaves the value in one form, whatever the format, for merging and for Show.
type setter func(f tree.Field) error

// settings are all that a block may hold.
type settings map[string]setter

// apply expands the variables in a setting and sets it. It reports whether that went well.
func (d *decoder) apply(set setter, f tree.Field) bool {
	err := d.expand(f.Value)
	if err == nil {
		err = set(f)
	}
	if err != nil {
		d.errorf(f.Value.Pos, "%.80s: %w", f.Key, err)
	}
	return err == nil
}

func (d *decoder) fields(v *tree.Value, where string, known settings) {
	for _, f := range v.Fields {
		if set, ok := known[f.Key]; ok {
			d.apply(set, f)
		} else {
			d.add(tree.UnknownKey(f, where, slices.Sorted(maps.Keys(known))))
		}
	}
}

func (d *decoder) section(known settings) setter {
	return func(f tree.Field) error {
		d.fields(f.Value, f.Key, known)
		return expect(f.Value, tree.Map)
	}
}

// named is for a map whose keys the operator chooses.
func (d *decoder) named(set setter) setter {
	return func(f tree.Field) error {
		for _, entry := range f.Value.Fields {
			d.apply(set, entry)
		}
		return expect(f.Value, tree.Map)
	}
}

// each is for a list, or a scalar in its place.
func (d *decoder) each(set setter) setter {
	return func(f tree.Field) error {
		for _, item := range d.items(f.Value) {
			d.apply(set, tree.Field{Key: f.Key, Pos: f.Pos, Value: item})
		}
		return nil
	}
}

// items turns a setting into a list, and returns what it holds.
func (d *decoder) items(v *tree.Value) []*tree.Value {
	items, ok := d.asList[v]
	if !ok {
		items = v.Items()
	}
	delete(d.asList, v)
	if i := slices.Index(items, v); i >= 0 {
		items[i] = new(*v)
	}
	*v = tree.Value{Kind: tree.List, Pos: v.Pos, List: items}
	return items
}

func expect(v *tree.Value, kind tree.Kind) error {
	settle(v, kind)
	switch {
	case v.Kind == kind:
		return nil
	case v.Expanded:
		return fmt.Errorf("expected %s, and this expands to %.60q", kind, v.Str)
	case kind == tree.Bool && inKDL(v.Pos):
		return fmt.Errorf("expected #true or #false, not %s", v.Kind)
	case kind == tree.Bool:
		return fmt.Errorf("expected true or false, not %s", v.Kind)
	case kind == tree.Int && v.Kind == tree.String:
		return fmt.Errorf("expected a whole number without quotes or commas, not %.60q", v.Str)
	case kind == tree.String && (v.Kind == tree.Int || v.Kind == tree.Float):
		return errors.New("expected a string, not a number: put it in double quotes")
	case v.Bool && inKDL(v.Pos):
		return fmt.Errorf("expected %s after it", kind)
	}
	return fmt.Errorf("expected %s, not %s", kind, v.Kind)
}

// parsed is for a string with a syntax of its own.
func parsed[T any](to *T, parse func(string) (T, error)) setter {
	return func(f tree.Field) (err error) {
		if err := expect(f.Value, tree.String); err != nil {
			return err
		}
		*to, err = parse(f.Value.Str)
		return err
	}
}

// text takes null as "", so that a later file can unset it.
func text(to *string) setter {
	return func(f tree.Field) error {
		if f.Value.Kind == tree.Null {
			return nil
		}
		*to = f.Value.Str
		return expect(f.Value, tree.String)
	}
}

// A reference is a string that names something to be looked for after merging.
type reference struct {
	name string
	pos  tree.Pos
}

func (r *reference) set(f tree.Field) error {
	r.pos = f.Value.Pos
	return text(&r.name)(f)
}

func boolean(to *bool) setter {
	return func(f tree.Field) error {
		*to = f.Value.Bool
		return expect(f.Value, tree.Bool)
	}
}

func integer(to *int, least, most int64) setter {
	return func(f tree.Field) error {
		if err := expect(f.Value, tree.Int); err != nil {
			return err
		}
		if f.Value.Int < least || f.Value.Int > most {
			return fmt.Errorf("%d is out of range: use %d to %d", f.Value.Int, least, most)
		}
		*to = int(f.Value.Int)
		return nil
	}
}

func span(to *time.Duration, least time.Duration) setter {
	set := parsed(to, duration.Parse)
	return func(f tree.Field) error {
		if f.Value.Kind == tree.Int {
			return fmt.Errorf(`a duration needs a unit and quotes, as in "%ds"`, f.Value.Int)
		}
		if err := set(f); err != nil {
			return err
		}
		if *to < least {
			return fmt.Errorf("%q is too short: the least is %s", f.Value.Str, duration.Format(least))
		}
		return nil
	}
}

// choice takes one of some words, in any letter case, and stores its meaning.
func choice[T any](to *T, meanings map[string]T) setter {
	return parsed(to, func(word string) (T, error) {
		meaning, ok := meanings[strings.ToLower(strings.TrimSpace(word))]
		if !ok {
			return meaning, fmt.Errorf("unknown value %.60q%s", word, tree.Hint(word, slices.Sorted(maps.Keys(meanings))))
		}
		return meaning, nil
	})
}

func oneOf(to *string, words ...string) setter {
	meanings := map[string]string{}
	for _, w := range words {
		meanings[w] = w
	}
	return choice(to, meanings)
}

func (d *decoder) networks(to *[]netip.Prefix) setter {
	return d.each(func(f tree.Field) error {
		*to = append(*to, netip.Prefix{})
		return parsed(&(*to)[len(*to)-1], cidr.Parse)(f)
	})
}
