// Package treetest makes random trees that every format can hold.
package treetest

import (
	"pgregory.net/rapid"

	"github.com/iocained/iocained/internal/format/tree"
)

// Text draws strings, many of which mean something else in some format.
var Text = rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{
	"", " ", "-", "<<", "a.b", "a: b", "#", "true", "null", "inf", "no", "~", "1", "010", "1e3", "2024-01-02", "---",
	"<html>", "a\nb\n", " \n", "\r", "\u0085", "\uFEFF", `"\`, "'", "${HOME}", "$${", "${", "$", "config", "mode", "use",
}))

// Map draws a map whose values stand inside at most depth lists and maps.
func Map(depth int) *rapid.Generator[*tree.Value] {
	return rapid.Custom(func(t *rapid.T) *tree.Value { return draw(t, tree.Map, depth) })
}

func draw(t *rapid.T, kind tree.Kind, depth int) *tree.Value {
	v := &tree.Value{Kind: kind}
	child := func() *tree.Value {
		last := tree.Map
		if depth == 1 {
			last = tree.String
		}
		return draw(t, tree.Kind(rapid.IntRange(int(tree.Bool), int(last)).Draw(t, "kind")), depth-1)
	}
	switch kind {
	case tree.Bool:
		v.Bool = rapid.Bool().Draw(t, "bool")
	case tree.Int:
		v.Int = rapid.Int64().Draw(t, "int")
	case tree.Float:
		v.Float = rapid.Float64().Draw(t, "float")
	case tree.List:
		for range rapid.IntRange(0, 3).Draw(t, "items") {
			v.List = append(v.List, child())
		}
	case tree.Map:
		for _, key := range rapid.SliceOfNDistinct(Text, 0, 5, rapid.ID).Draw(t, "keys") {
			v.Fields = append(v.Fields, tree.Field{Key: key, Value: child()})
		}
	default:
		v.Str = Text.Draw(t, "string")
	}
	return v
}
