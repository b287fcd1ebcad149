package admin

import (
	"fmt"
	"net/http"
	"time"

	"github.com/iocained/iocained/internal/state/tally"
)

var kindNames = map[tally.Kind]string{tally.Sum: "sum", tally.Distinct: "distinct", tally.Counts: "counts"}

type tallyInfo struct {
	Name          string            `json:"name"`
	WindowSeconds float64           `json:"window_seconds"`
	Slices        int               `json:"slices"`
	Keys          int               `json:"keys"`
	MaxKeys       int               `json:"max_keys"`
	Shared        bool              `json:"shared"`
	Fields        map[string]string `json:"fields"`
}

type tallyRank struct {
	Key   string `json:"key"`
	Total int64  `json:"total"`
}

type tallyCount struct {
	Total  int64   `json:"total"`
	Slices []int64 `json:"slices"`
}

func (s *Server) listTallies(*http.Request) (any, error) {
	infos := []tallyInfo{}
	for _, t := range s.Tallies.All() {
		spec, fields := t.Spec(), map[string]string{}
		for _, f := range spec.Fields {
			fields[f.Name] = kindNames[f.Kind]
		}
		infos = append(infos, tallyInfo{t.Name(), spec.Window.Seconds(), spec.Slices, t.Len(), spec.MaxKeys, spec.Shared, fields})
	}
	return infos, nil
}

// ofTally returns an endpoint that calls a function with the tally named in the path.
func (s *Server) ofTally(answer func(*tally.Tally, *http.Request) (any, error)) endpoint {
	return func(r *http.Request) (any, error) {
		for _, t := range s.Tallies.All() {
			if t.Name() == r.PathValue("name") {
				return answer(t, r)
			}
		}
		return nil, statusError{http.StatusNotFound, fmt.Errorf("there is no tally named %.128q", r.PathValue("name"))}
	}
}

// fieldOf finds the field that a request names. A tally's only field need not be named.
func fieldOf(t *tally.Tally, name string) (int, error) {
	field, ok := t.Field(name)
	if ok || name == "" && len(t.Spec().Fields) == 1 {
		return max(field, 0), nil
	}
	var names []string
	for _, f := range t.Spec().Fields {
		names = append(names, f.Name)
	}
	return 0, badRequest{fmt.Errorf("field: %.128q is none of %q", name, names)}
}

func topOfTally(t *tally.Tally, r *http.Request) (any, error) {
	field, err := fieldOf(t, r.URL.Query().Get("field"))
	if err != nil {
		return nil, err
	}
	n, err := limit(r, 20, maxPage)
	if err != nil {
		return nil, err
	}
	ranks := []tallyRank{}
	for _, rank := range t.Top(time.Now(), field, n) {
		ranks = append(ranks, tallyRank(rank))
	}
	return ranks, nil
}

func readTally(t *tally.Tally, r *http.Request) (any, error) {
	now, key, value := time.Now(), r.URL.Query().Get("key"), r.URL.Query().Get("value")
	counts := map[string]tallyCount{}
	for i, f := range t.Spec().Fields {
		counts[f.Name] = tallyCount{t.Total(now, key, i, value), t.Slices(now, key, i, value)}
	}
	return counts, nil
}

func resetTally(t *tally.Tally, r *http.Request) (any, error) {
	var what struct {
		Key   string `json:"key"`
		Field string `json:"field"`
	}
	if err := readBody(r, &what); err != nil {
		return nil, err
	}
	if what.Field == "" {
		t.Reset(what.Key)
		return struct{}{}, nil
	}
	field, err := fieldOf(t, what.Field)
	if err == nil {
		t.ResetField(what.Key, field)
	}
	return struct{}{}, err
}
