package upon

import (
	"errors"
	"fmt"
	"slices"
)

var errTooSlow = fmt.Errorf("rendering takes more than %d steps: shorten or unnest the loops", maxSteps)

// A renderer is the state of one Render. Its size is fixed so that it stays on
// the stack.
type renderer struct {
	t      *Template
	root   Value
	limit  int // for the length of the output
	steps  int
	frames [maxDepth]frame
}

// A frame holds the variables of one for or with.
type frame struct {
	key          string
	item         Value
	index, count int
}

func (r *renderer) spend(pos, steps int) error {
	r.steps += steps
	if r.steps > maxSteps {
		return r.t.errorAt(pos, errTooSlow)
	}
	return nil
}

func (r *renderer) render(out []byte, nodes []node) ([]byte, error) {
	for i := range nodes {
		n := &nodes[i]
		var err error
		switch n.kind {
		case textNode:
			out = append(out, n.text...)
		case printNode:
			out, err = r.print(out, n.expr)
		case ifNode:
			out, err = r.choose(out, n.branches)
		case forNode:
			out, err = r.loop(out, n)
		case withNode:
			if r.frames[n.frame].item, err = r.eval(n.expr); err == nil {
				out, err = r.render(out, n.body)
			}
		}
		if err != nil {
			return nil, err
		}
		if len(out) > r.limit {
			return nil, r.t.errorAt(n.pos, errTooLong)
		}
	}
	return out, nil
}

func (r *renderer) print(out []byte, e *expr) ([]byte, error) {
	var appendTo func([]byte, string) []byte
	if e.kind == callExpr && e.filter.appendTo != nil {
		appendTo = e.filter.appendTo
		e = e.args[0]
	}
	v, err := r.eval(e)
	if err != nil {
		return nil, err
	}
	// Other kinds print nothing that needs escaping.
	if appendTo != nil && v.kind == stringKind {
		return appendTo(out, v.str), nil
	}
	if out, err = v.appendTo(out); err != nil {
		return nil, r.t.errorAt(e.pos, err)
	}
	return out, nil
}

func (r *renderer) choose(out []byte, branches []branch) ([]byte, error) {
	for _, b := range branches {
		if b.cond != nil {
			v, err := r.eval(b.cond)
			if err != nil {
				return nil, err
			}
			if r.truthy(v) == b.not {
				continue
			}
		}
		return r.render(out, b.body)
	}
	return out, nil
}

// truthy charges for a map's keys, since listing them is the only way to learn
// whether there are any.
func (r *renderer) truthy(v Value) bool {
	if v.kind != mapKind {
		return v.truthy()
	}
	size := v.size()
	r.steps += size
	return size > 0
}

func (r *renderer) loop(out []byte, n *node) ([]byte, error) {
	v, err := r.eval(n.expr)
	if err != nil {
		return nil, err
	}
	f := &r.frames[n.frame]
	var keys []string
	switch {
	case v.kind == listKind && !n.pairs:
		f.count = v.size()
	case v.kind == mapKind && n.pairs:
		if keys = v.asMap().Keys(); !slices.IsSorted(keys) {
			keys = slices.Clone(keys)
			slices.Sort(keys)
		}
		f.count = len(keys)
	case v.isEmptyContainer():
		return out, nil
	default:
		return nil, r.t.errorAt(n.expr.pos, cannotLoop(v.kind))
	}
	for f.index = 0; f.index < f.count; f.index++ {
		if err = r.spend(n.pos, 1); err != nil {
			return nil, err
		}
		if n.pairs {
			f.key = keys[f.index]
			f.item, _ = v.asMap().Get(f.key)
		} else {
			f.item = v.asList().At(f.index)
		}
		if out, err = r.render(out, n.body); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func cannotLoop(k kind) error {
	switch k {
	case listKind:
		return errors.New(`a loop over a list takes one variable: write "for item in"`)
	case mapKind:
		return errors.New(`a loop over a map takes two variables: write "for key, value in"`)
	default:
		return fmt.Errorf("cannot loop over %s, only over a list or a map", k)
	}
}
