package tree

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func number(n int64) *Value { return &Value{Kind: Int, Int: n} }

func list(items ...*Value) *Value { return &Value{Kind: List, List: items} }

func block(keys string, values ...*Value) *Value {
	v := &Value{Kind: Map}
	for i, key := range strings.Fields(keys) {
		v.Fields = append(v.Fields, Field{Key: key, Value: values[i]})
	}
	return v
}

func TestMergeJoinsMapsAndReplacesTheRest(t *testing.T) {
	build := func() *Value { return block("a b", block("x y", number(1), number(2)), list(number(1), number(2))) }
	base := build()
	got := Merge(base, block("c b a", number(5), list(number(4)), block("y", number(3))))
	want := block("a b c", block("x y", number(1), number(3)), list(number(4)), number(5))
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(build(), base); diff != "" {
		t.Errorf("the base changed: %s", diff)
	}
}

func TestAbsentValuesAreSafe(t *testing.T) {
	v := block("a", number(1))
	if v.Get("b").Get("c").Items() != nil || v.Get("a").Get("b") != nil || Merge(nil, v) != v || Merge(v, nil) != v {
		t.Error("an absent value did not read as nothing")
	}
}

func TestUnknownKeySuggests(t *testing.T) {
	for key, end := range map[string]string{
		"timout":      `did you mean "timeout"?`,
		"MAX_TIMEOUT": `did you mean "max-timeout"?`,
		"maxTimeout":  `did you mean "max-timeout"?`,
		"szie":        `did you mean "size"?`,
		"colour":      "choose from max-timeout, size, timeout",
	} {
		err := UnknownKey(Field{Key: key, Pos: Pos{"a.kdl", 3, 5}}, "firewall", []string{"max-timeout", "size", "timeout"})
		if want := `a.kdl:3:5: unknown setting "` + key + `" in firewall; ` + end; err.Error() != want {
			t.Errorf("got %s, want %s", err, want)
		}
	}
}
