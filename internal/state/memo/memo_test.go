package memo

import "testing"

func TestObjectsAreSharedUntilSealed(t *testing.T) {
	var c Cache
	get := func(args ...string) *int {
		n, _ := Get(&c, "number", args, func() (*int, error) { return new(int), nil })
		return n
	}
	first := get("a", "b")
	if get("a", "b") != first || get("a b") == first {
		t.Error("objects are not told apart by their arguments")
	}
	c.Seal()
	if late := get("late"); get("a", "b") != first || get("late") == late {
		t.Error("a sealed cache must keep what it has and take nothing more")
	}
}
