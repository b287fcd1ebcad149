package services

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

// A SettingsError blames the configuration and not the script that found the
// fault, so it is shown without the script's file and line.
type SettingsError struct{ Err error }

func (e SettingsError) Error() string { return e.Err.Error() }

// Settings lays the handler's configuration over its defaults. The defaults are
// also the schema: a key that they lack, or a value of another kind, is an error.
// The keys in others are left for something else to read.
func (s *Services) Settings(defaults *tree.Value, others ...string) (*tree.Value, error) {
	own := *s.Config
	own.Fields = slices.DeleteFunc(slices.Clone(own.Fields), func(f tree.Field) bool { return slices.Contains(others, f.Key) })
	merged, err := overlay(defaults, &own, "the handler")
	if err != nil {
		return nil, SettingsError{err}
	}
	return merged, nil
}

func overlay(def, given *tree.Value, name string) (*tree.Value, error) {
	switch {
	case def.Kind == tree.Map && len(def.Fields) > 0 && given != nil && given.Kind == tree.Map:
		return overlayBlock(def, given, name)
	case given == nil || given.Kind == tree.Null:
		return def, nil
	case def.Kind == tree.List, def.Kind == tree.Map && len(def.Fields) == 0: // Lua's {} is both
		return stringList(given, name)
	case def.Kind == tree.String:
		return text(given, name)
	case def.Kind == given.Kind, def.Kind == tree.Float && given.Kind == tree.Int:
		return given, nil
	case def.Kind == tree.Map && isBare(given):
		return def, nil
	}
	return nil, tree.Errorf(given.Pos, "%s takes %s, not %s", name, def.Kind, given.Kind)
}

// isBare reports whether v is what a KDL node with no arguments gives.
func isBare(v *tree.Value) bool { return v.Kind == tree.Bool && v.Bool }

func overlayBlock(def, given *tree.Value, name string) (*tree.Value, error) {
	merged := &tree.Value{Kind: tree.Map}
	var known []string
	var errs []error
	for _, f := range def.Fields {
		value, err := overlay(f.Value, given.Get(f.Key), f.Key)
		merged.Fields = append(merged.Fields, tree.Field{Key: f.Key, Value: value})
		known, errs = append(known, f.Key), append(errs, err)
	}
	for _, f := range given.Fields {
		if def.Get(f.Key) == nil {
			errs = append(errs, tree.UnknownKey(f, name, known))
		}
	}
	return merged, errors.Join(errs...)
}

func stringList(given *tree.Value, name string) (*tree.Value, error) {
	items := given.List
	if empty := isBare(given) || given.Kind == tree.Map && len(given.Fields) == 0; given.Kind != tree.List && !empty {
		items = []*tree.Value{given}
	}
	list := &tree.Value{Kind: tree.List}
	for _, item := range items {
		value, err := text(item, name)
		if err != nil {
			return nil, err
		}
		list.List = append(list.List, value)
	}
	return list, nil
}

func text(given *tree.Value, name string) (*tree.Value, error) {
	switch given.Kind {
	case tree.String:
		return given, nil
	case tree.Int:
		return &tree.Value{Kind: tree.String, Str: strconv.FormatInt(given.Int, 10)}, nil
	}
	return nil, tree.Errorf(given.Pos, "%s takes %s, not %s", name, tree.String, given.Kind)
}

// Blame says that a setting, named by its dotted path, has a fault. The place
// is that of the setting, or of the nearest block around it that was written.
func (s *Services) Blame(key, cause string) error {
	value := s.Config
	for part := range strings.SplitSeq(key, ".") {
		inner := value.Get(part)
		if inner == nil {
			break
		}
		value = inner
	}
	if value == s.Config {
		return SettingsError{fmt.Errorf("%s: %s", key, cause)}
	}
	return SettingsError{tree.Errorf(value.Pos, "%s: %s", key, cause)}
}
