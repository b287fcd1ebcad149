package services

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/tally"
)

var fieldKinds = map[string]tally.Kind{"sum": tally.Sum, "distinct": tally.Distinct, "counts": tally.Counts}

// Tally returns the windows of that name, which all states, servers and reloads
// share. fields gives the kind of each field by its name.
func (s *Services) Tally(name string, spec tally.Spec, fields map[string]string) (*tally.Tally, error) {
	for field, word := range fields {
		kind, ok := fieldKinds[word]
		if !ok {
			hint := tree.Hint(word, slices.Sorted(maps.Keys(fieldKinds)))
			return nil, fmt.Errorf("field %s of tally %s cannot be %q%s", field, name, word, hint)
		}
		spec.Fields = append(spec.Fields, tally.Field{Name: field, Kind: kind})
	}
	slices.SortFunc(spec.Fields, func(a, b tally.Field) int { return cmp.Compare(a.Name, b.Name) })
	return s.Tallies.Open(name, spec)
}

// TallyField returns the number of a field.
func TallyField(t *tally.Tally, name string) (int, error) {
	field, ok := t.Field(name)
	if !ok {
		return 0, fmt.Errorf("tally %s has no field %q", t.Name(), name)
	}
	return field, nil
}
