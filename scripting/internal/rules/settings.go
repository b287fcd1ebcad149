package rules

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/iocained/iocained/internal/format/duration"
	"github.com/iocained/iocained/internal/format/tree"
)

// A setter checks one setting and stores it. Its error is given the value's place.
type setter func(*tree.Value) error

type settings map[string]setter

func (l *loader) apply(set setter, f tree.Field) {
	if err := set(f.Value); err != nil {
		l.errorf(f.Value.Pos, "%.60s: %w", f.Key, err)
	}
}

func (l *loader) fields(d declaration, known settings) {
	for _, f := range d.Value.Fields {
		if set, ok := known[f.Key]; ok {
			l.apply(set, f)
		} else {
			l.errs = append(l.errs, tree.UnknownKey(f, d.kind+" "+d.Key, slices.Sorted(maps.Keys(known))))
		}
	}
}

// eachText calls use with each of one or more scalars.
func eachText(v *tree.Value, use func(string) error) error {
	if len(v.Items()) == 0 {
		return errors.New("expected a value")
	}
	for _, item := range v.Items() {
		text := item.Str
		if item.Kind == tree.Int {
			text = strconv.FormatInt(item.Int, 10)
		} else if item.Kind != tree.String {
			return fmt.Errorf("expected a string or a whole number, not %s", item.Kind)
		}
		if err := use(text); err != nil {
			return err
		}
	}
	return nil
}

// all reads all of a setting's values before it uses them.
func all[T any](parse func(string) (T, error), use func([]T) error) setter {
	return func(v *tree.Value) error {
		var items []T
		err := eachText(v, func(s string) error {
			item, err := parse(s)
			items = append(items, item)
			return err
		})
		if err != nil {
			return err
		}
		return use(items)
	}
}

func one[T any](to *T, parse func(string) (T, error)) setter {
	return func(v *tree.Value) error {
		if len(v.Items()) > 1 {
			return errors.New("expected one value")
		}
		return eachText(v, func(s string) (err error) {
			*to, err = parse(s)
			return err
		})
	}
}

func boolean(to *bool) setter {
	return func(v *tree.Value) error {
		if *to = v.Bool; v.Kind != tree.Bool {
			return fmt.Errorf("expected #true or #false, not %s", v.Kind)
		}
		return nil
	}
}

// later keeps a setting that can be read only after the others.
func later(name string, to *[]tree.Field) setter {
	return func(v *tree.Value) error {
		*to = append(*to, tree.Field{Key: name, Value: v})
		return nil
	}
}

func between(least, most int) func(string) (int, error) {
	return func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("expected a whole number from %d to %d, not %.60q", least, most, s)
		}
		return n, nil
	}
}

func parseHost(s string) (string, error) {
	if s == "" || strings.Contains(s, "/") || strings.LastIndexByte(s, ':') > strings.LastIndexByte(s, ']') {
		return "", fmt.Errorf("expected a name with no scheme, port or path, not %.60q", s)
	}
	return strings.ToLower(strings.TrimSuffix(s, ".")), nil
}

func parsePath(s string) (string, error) {
	if s == "" || strings.Contains(s, "?") {
		return "", fmt.Errorf("expected a path with no query, not %.60q", s)
	}
	return s, nil
}

func parseSpan(s string) (time.Duration, error) {
	d, err := duration.Parse(s)
	if err == nil && d < time.Second {
		err = fmt.Errorf("%q is too short: the least is 1s", s)
	}
	return d, err
}

func parseAction(s string) (string, error) {
	words := []string{Pass, Challenge, Garbage, Ban, "none"}
	if status, err := strconv.Atoi(s); err == nil {
		if status <= 400 || status > 499 || slices.Contains([]int{408, 413, 414, 421, 431}, status) {
			return "", fmt.Errorf("proxies do not pass %d on as a refusal: use one such as 403, 404 or 429", status)
		}
		return strconv.Itoa(status), nil
	}
	if s = strings.ToLower(s); !slices.Contains(words, s) {
		return "", fmt.Errorf("%.60q is no action and no status%s", s, tree.Hint(s, words))
	}
	return strings.TrimPrefix(s, "none"), nil
}
