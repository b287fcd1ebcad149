package upon

import (
	"fmt"
	"slices"
	"strings"
)

func (r *renderer) eval(e *expr) (Value, error) {
	if err := r.spend(e.pos, 1+len(e.path)); err != nil {
		return Value{}, err
	}
	switch e.kind {
	case rootExpr:
		return r.follow(r.root, e.path)
	case itemExpr:
		return r.follow(r.frames[e.frame].item, e.path)
	case keyExpr:
		return r.follow(String(r.frames[e.frame].key), e.path)
	case loopExpr:
		return r.loopState(&r.frames[e.frame], e.path)
	case callExpr:
		return r.call(e)
	case listExpr, mapExpr:
		return r.collect(e)
	default:
		return e.literal, nil
	}
}

func (r *renderer) loopState(f *frame, path []member) (Value, error) {
	index := Int(int64(f.index))
	first := Bool(f.index == 0)
	last := Bool(f.index == f.count-1)
	if len(path) > 0 {
		switch path[0].key {
		case "index":
			return r.follow(index, path[1:])
		case "first":
			return r.follow(first, path[1:])
		case "last":
			return r.follow(last, path[1:])
		}
	}
	return r.follow(MapOf(fields{"index": index, "first": first, "last": last}), path)
}

func (r *renderer) call(e *expr) (Value, error) {
	var args arguments
	cost := 0
	for i, arg := range e.args {
		v, err := r.eval(arg)
		if err != nil {
			return Value{}, err
		}
		args[i] = v
		cost += len(v.str) / bytesPerStep
		if v.isContainer() {
			cost += v.size()
		}
	}
	v, err := e.filter.apply(args)
	if err == nil && len(v.str) > maxOutput {
		err = errTooLong
	}
	if err != nil {
		return Value{}, r.t.errorAt(e.pos, err)
	}
	return v, r.spend(e.pos, cost+len(v.str)/bytesPerStep)
}

// collect builds a list or map literal.
func (r *renderer) collect(e *expr) (Value, error) {
	list := make(items, len(e.args))
	for i, arg := range e.args {
		var err error
		if list[i], err = r.eval(arg); err != nil {
			return Value{}, err
		}
	}
	if e.kind == listExpr {
		return ListOf(list), nil
	}
	m := make(fields, len(list))
	for i, key := range e.keys {
		m[key] = list[i]
	}
	return MapOf(m), nil
}

// follow walks path from v. An optional member that is missing ends the walk,
// so a?.b.c is none if a has no b.
func (r *renderer) follow(v Value, path []member) (Value, error) {
	for i := range path {
		m := &path[i]
		var next Value
		found := false
		switch {
		case v.kind == mapKind && m.index < 0:
			next, found = v.asMap().Get(m.key)
		case v.kind == listKind && m.index >= 0:
			if found = m.index < v.size(); found {
				next = v.asList().At(m.index)
			}
		case v.kind != noneKind && !v.isEmptyContainer():
			return Value{}, r.t.errorAt(m.pos, fmt.Errorf("cannot look up %.40q in %s", m.key, v.kind))
		}
		if !found {
			if m.optional {
				return Value{}, nil
			}
			return Value{}, r.t.errorAt(m.pos, notFound(v, m))
		}
		v = next
	}
	return v, nil
}

func notFound(in Value, m *member) error {
	const maxListed = 16
	where := "in " + in.kind.String()
	switch {
	case in.kind == listKind:
		where += fmt.Sprintf(" of length %d", in.size())
	case in.kind == mapKind && in.size() > 0 && in.size() <= maxListed:
		where = fmt.Sprintf("among %.300q", strings.Join(slices.Sorted(slices.Values(in.asMap().Keys())), ", "))
	}
	return fmt.Errorf("%.40q is not found %s; write ?.%.40[1]s if it may be missing", m.key, where)
}
