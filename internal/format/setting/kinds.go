package setting

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

// InKDL reports whether a place is in a KDL file, whose words a message should then use.
func InKDL(pos tree.Pos) bool {
	extension := strings.ToLower(filepath.Ext(pos.File))
	return !slices.Contains([]string{".json", ".toml", ".yaml", ".yml"}, extension)
}

// Expect makes v of a kind, or says why it is not.
func Expect(v *tree.Value, kind tree.Kind) error {
	Settle(v, kind)
	switch {
	case v.Kind == kind:
		return nil
	case v.Expanded:
		return fmt.Errorf("expected %s, and this expands to %.60q", kind, v.Str)
	case kind == tree.Bool && InKDL(v.Pos):
		return fmt.Errorf("expected #true or #false, not %s", v.Kind)
	case kind == tree.Bool:
		return fmt.Errorf("expected true or false, not %s", v.Kind)
	case kind == tree.Int && v.Kind == tree.String:
		return fmt.Errorf("expected a whole number without quotes or commas, not %.60q", v.Str)
	case kind == tree.String && (v.Kind == tree.Int || v.Kind == tree.Float):
		return errors.New("expected a string, not a number: put it in double quotes")
	case v.Bool && InKDL(v.Pos):
		return fmt.Errorf("expected %s after it", kind)
	}
	return fmt.Errorf("expected %s, not %s", kind, v.Kind)
}

// Settle makes v the kind that its setting wants, where it could not say so
// itself: a variable is always text, YAML's empty block is null, and some
// programs write 4 as 4.0.
func Settle(v *tree.Value, kind tree.Kind) {
	if v.Kind == tree.Null && kind == tree.Map {
		v.Kind = kind
	}
	if v.Kind == tree.Float && kind == tree.Int && v.Float == math.Trunc(v.Float) && math.Abs(v.Float) <= 1<<53 {
		*v = tree.Value{Kind: kind, Pos: v.Pos, Int: int64(v.Float)}
	}
	if !v.Expanded {
		return
	}
	word := strings.TrimSpace(v.Str)
	if n, err := strconv.ParseInt(word, 10, 64); err == nil && kind == tree.Int {
		*v = tree.Value{Kind: kind, Pos: v.Pos, Int: n}
	}
	if b, err := strconv.ParseBool(strings.ToLower(strings.TrimPrefix(word, "#"))); err == nil && kind == tree.Bool {
		*v = tree.Value{Kind: kind, Pos: v.Pos, Bool: b}
	}
}
