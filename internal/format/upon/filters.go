package upon

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/format/escape"
)

var errTooLong = fmt.Errorf("the output is larger than %d MiB", maxOutput>>20)

// arguments holds the filtered value and what follows the colon. As an array
// it passes through a func value without escaping to the heap.
type arguments [3]Value

type filter struct {
	params []string
	apply  func(arguments) (Value, error)
	// appendTo, if set, prints the result of a last filter without building it.
	appendTo func([]byte, string) []byte
}

var filters = map[string]*filter{
	"escape_html": {apply: onText(escape.HTML), appendTo: escape.AppendHTML},
	"html_escape": {apply: onText(escape.HTML), appendTo: escape.AppendHTML},
	"urlencode":   {apply: onText(escape.URL), appendTo: escape.AppendURL},
	"lower":       {apply: onText(strings.ToLower)},
	"upper":       {apply: onText(strings.ToUpper)},
	"trim":        {apply: onText(strings.TrimSpace)},
	"len":         {apply: length},
	"default":     {apply: orDefault, params: []string{"fallback"}},
	"eq":          {apply: equal, params: []string{"other"}},
	"join":        {apply: join, params: []string{"separator"}},
	"replace":     {apply: replace, params: []string{"old", "new"}},
}

func filterNames() string { return strings.Join(slices.Sorted(maps.Keys(filters)), ", ") }

func (f *filter) usage(name string) string {
	if len(f.params) == 0 {
		return "value | " + name
	}
	return "value | " + name + ": " + strings.Join(f.params, ", ")
}

func onText(change func(string) string) func(arguments) (Value, error) {
	return func(a arguments) (Value, error) {
		s, err := a[0].text()
		return String(change(s)), err
	}
}

func length(a arguments) (Value, error) {
	switch v := a[0]; {
	case v.isContainer():
		return Int(int64(v.size())), nil
	case v.kind == stringKind || v.kind == noneKind:
		return Int(int64(utf8.RuneCountInString(v.str))), nil
	default:
		return Value{}, fmt.Errorf("len needs a string, a list or a map, not %s", v.kind)
	}
}

func orDefault(a arguments) (Value, error) {
	if a[0].kind == noneKind {
		return a[1], nil
	}
	return a[0], nil
}

func equal(a arguments) (Value, error) {
	x, y := a[0], a[1]
	switch {
	case x.isContainer() || y.isContainer():
		return Value{}, errors.New("eq cannot compare lists or maps")
	case x.kind == floatKind && y.kind == floatKind:
		return Bool(x.float() == y.float()), nil
	case x.kind == floatKind && y.kind == intKind:
		return Bool(x.float() == float64(y.num)), nil
	case x.kind == intKind && y.kind == floatKind:
		return Bool(float64(x.num) == y.float()), nil
	default:
		return Bool(x == y), nil
	}
}

func join(a arguments) (Value, error) {
	if a[0].isEmptyContainer() {
		return String(""), nil
	}
	if a[0].kind != listKind {
		return Value{}, fmt.Errorf("join needs a list, not %s", a[0].kind)
	}
	separator, err := a[1].text()
	if err != nil {
		return Value{}, err
	}
	var out []byte
	list := a[0].asList()
	for i := range list.Len() {
		if i > 0 {
			out = append(out, separator...)
		}
		if out, err = list.At(i).appendTo(out); err != nil {
			return Value{}, err
		}
		if len(out) > maxOutput {
			return Value{}, errTooLong
		}
	}
	return String(string(out)), nil
}

func replace(a arguments) (Value, error) {
	var texts [3]string
	for i, v := range a {
		var err error
		if texts[i], err = v.text(); err != nil {
			return Value{}, err
		}
	}
	s, from, to := texts[0], texts[1], texts[2]
	if int64(strings.Count(s, from))*int64(len(to)-len(from)) > maxOutput {
		return Value{}, errTooLong
	}
	return String(strings.ReplaceAll(s, from, to)), nil
}
