package replay

import (
	"cmp"
	"slices"
	"strings"
)

const (
	maxNames = 4096
	maxText  = 256
)

// clip shortens a client's text and copies it, so that its log line can be freed.
func clip(s string) string {
	if len(s) > maxText {
		return strings.ToValidUTF8(s[:maxText], "") + "..."
	}
	return strings.Clone(s)
}

// A Count says how many requests had a name.
type Count struct {
	Name     string `json:"name"`
	Requests int    `json:"requests"`
}

// frequent finds the commonest names in bounded memory, by the method of Misra
// and Gries. When it is full, it subtracts the median weight from every name, and
// drops the names that have none left. If one returns, its count starts again.
type frequent struct {
	names   map[string]*weighed
	dropped bool
}

type weighed struct{ requests, weight int }

func (f *frequent) add(name string) {
	if len(name) > maxText {
		name = clip(name)
	}
	w := f.names[name]
	if w == nil {
		f.makeRoom()
		w = new(weighed)
		f.names[strings.Clone(name)] = w
	}
	w.requests++
	w.weight++
}

func (f *frequent) makeRoom() {
	if f.names == nil {
		f.names = map[string]*weighed{}
	}
	if len(f.names) < maxNames {
		return
	}
	weights := make([]int, 0, len(f.names))
	for _, w := range f.names {
		weights = append(weights, w.weight)
	}
	slices.Sort(weights)
	for name, w := range f.names {
		if w.weight -= weights[len(weights)/2]; w.weight <= 0 {
			delete(f.names, name)
		}
	}
	f.dropped = true
}

func (f *frequent) top(n int) []Count {
	counts := make([]Count, 0, len(f.names))
	for name, w := range f.names {
		counts = append(counts, Count{name, w.requests})
	}
	slices.SortFunc(counts, func(a, b Count) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), cmp.Compare(a.Name, b.Name))
	})
	return counts[:min(n, len(counts))]
}
