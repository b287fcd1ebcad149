package setting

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

// A Secret is the content of a file that only a *-file setting names, so that
// "show config" cannot print it. Neither can a log line.
type Secret string

func (Secret) String() string { return "(secret)" }

// Parsed is for a string with a syntax of its own.
func Parsed[T any](to *T, parse func(string) (T, error)) Setter {
	return func(f tree.Field) (err error) {
		if err := Expect(f.Value, tree.String); err != nil {
			return err
		}
		*to, err = parse(f.Value.Str)
		return err
	}
}

// Text takes null as "", so that a later file can unset it.
func Text(to *string) Setter {
	return func(f tree.Field) error {
		if f.Value.Kind == tree.Null {
			return nil
		}
		*to = f.Value.Str
		return Expect(f.Value, tree.String)
	}
}

// Bool is for a switch.
func Bool(to *bool) Setter {
	return func(f tree.Field) error {
		err := Expect(f.Value, tree.Bool)
		*to = f.Value.Bool
		return err
	}
}

// Int is for a whole number within bounds.
func Int(to *int, least, most int64) Setter {
	return func(f tree.Field) error {
		if err := Expect(f.Value, tree.Int); err != nil {
			return err
		}
		if f.Value.Int < least || f.Value.Int > most {
			return fmt.Errorf("%d is out of range: use %d to %d", f.Value.Int, least, most)
		}
		*to = int(f.Value.Int)
		return nil
	}
}

// Duration is for a time with its unit, such as "90s".
func Duration(to *time.Duration, least time.Duration) Setter {
	set := Parsed(to, duration.Parse)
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

// Choice takes one of some words, in any letter case, and stores its meaning.
func Choice[T any](to *T, meanings map[string]T) Setter {
	return Parsed(to, func(word string) (T, error) {
		meaning, ok := meanings[strings.ToLower(strings.TrimSpace(word))]
		if !ok {
			return meaning, fmt.Errorf("unknown value %.60q%s", word, tree.Hint(word, slices.Sorted(maps.Keys(meanings))))
		}
		return meaning, nil
	})
}

// OneOf is Choice for words that mean themselves.
func OneOf(to *string, words ...string) Setter {
	meanings := map[string]string{}
	for _, w := range words {
		meanings[w] = w
	}
	return Choice(to, meanings)
}

// AsText lets a whole number stand for its digits, as in "asn 64496".
func AsText(set Setter) Setter {
	return func(f tree.Field) error {
		if f.Value.Kind == tree.Int {
			*f.Value = tree.Value{Kind: tree.String, Pos: f.Value.Pos, Str: f.Value.Text()}
		}
		return set(f)
	}
}

// AsNumber lets digits in quotes stand for their number.
func AsNumber(set Setter) Setter {
	return func(f tree.Field) error {
		if n, err := strconv.ParseInt(f.Value.Str, 10, 64); err == nil {
			*f.Value = tree.Value{Kind: tree.Int, Pos: f.Value.Pos, Int: n}
		}
		return set(f)
	}
}

// One lets a list of one value stand for that value.
func One(set Setter) Setter {
	return func(f tree.Field) error {
		items := f.Value.Items()
		if len(items) != 1 {
			return errors.New("expected one value")
		}
		f.Value = items[0]
		return set(f)
	}
}
