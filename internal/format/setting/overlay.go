package setting

import (
	"slices"

	"github.com/iocained/iocained/internal/format/tree"
)

// Overlay lays settings over their defaults, and changes neither. The defaults
// are also the schema: a key that they lack, or a value of another kind, is an
// error. The keys in others are left for something else to read.
func Overlay(defaults, given *tree.Value, where string, others ...string) (*tree.Value, error) {
	merged, given := defaults.Clone(), given.Clone()
	given.Fields = slices.DeleteFunc(given.Fields, func(f tree.Field) bool { return slices.Contains(others, f.Key) })
	var d Decoder
	d.Fields(given, where, d.schema(merged))
	return merged, d.Err()
}

// schema returns the setters that replace the defaults in a block.
func (d *Decoder) schema(defaults *tree.Value) Block {
	known := Block{}
	for _, f := range defaults.Fields {
		known[f.Key] = d.replacing(f.Value)
	}
	return known
}

func (d *Decoder) replacing(value *tree.Value) Setter {
	return func(f tree.Field) error {
		// A KDL node with no arguments gives true.
		bare := f.Value.Kind == tree.Bool && f.Value.Bool
		isBlock := value.Kind == tree.Map && len(value.Fields) > 0
		switch {
		case f.Value.Kind == tree.Null, isBlock && bare:
			return nil
		case isBlock:
			return d.Section(d.schema(value))(f)
		case value.Kind == tree.List, value.Kind == tree.Map: // Lua's {} is both.
			*value = tree.Value{Kind: tree.List}
			if bare || f.Value.Kind == tree.Map && len(f.Value.Fields) == 0 {
				return nil
			}
			return d.Each(AsText(func(item tree.Field) error {
				value.List = append(value.List, item.Value)
				return Expect(item.Value, tree.String)
			}))(f)
		}
		return replaceScalar(value, f)
	}
}

func replaceScalar(value *tree.Value, f tree.Field) error {
	set := func(f tree.Field) error { return Expect(f.Value, value.Kind) }
	var err error
	switch {
	case value.Kind == tree.String:
		err = AsText(set)(f)
	case value.Kind != tree.Float || f.Value.Kind != tree.Int:
		err = set(f)
	}
	*value = *f.Value
	return err
}
