package policy

import (
	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/tarpit"
)

// A Condition says whether something holds for a request. Its basis is what it
// went by, such as a crawler's name, and is only shown to the operator.
type Condition func(*visit) (basis string, holds bool)

// A Builder makes the conditions and policies of one script state.
type Builder struct {
	api    *services.Services
	agents *agents
}

// NewBuilder returns a builder for a handler.
func NewBuilder(api *services.Services) *Builder { return &Builder{api: api, agents: new(agents)} }

// Constant holds for every request, or for none.
func Constant(holds bool) Condition {
	return func(*visit) (string, bool) { return "", holds }
}

// All holds if each does. It asks them in order, stops at one that does not
// hold, and has the first basis that any gives.
func All(conditions ...Condition) Condition {
	return func(v *visit) (first string, _ bool) {
		for _, condition := range conditions {
			basis, holds := condition(v)
			if !holds {
				return "", false
			}
			if first == "" {
				first = basis
			}
		}
		return first, true
	}
}

// Any holds if one does, and has that one's basis.
func Any(conditions ...Condition) Condition {
	return func(v *visit) (string, bool) {
		for _, condition := range conditions {
			if basis, holds := condition(v); holds {
				return basis, true
			}
		}
		return "", false
	}
}

// None holds if no one does.
func None(conditions ...Condition) Condition {
	one := Any(conditions...)
	return func(v *visit) (string, bool) {
		_, holds := one(v)
		return "", !holds
	}
}

// Scripted holds if a script's function returns a true value. Text is its basis.
func Scripted(fn Function) Condition {
	return func(v *visit) (string, bool) { return v.ask(fn) }
}

// Path holds if a matcher takes the path as it was sent.
func Path(m classify.Matcher) Condition {
	return func(v *visit) (string, bool) { return v.Path(), v.matches(m, v.Path()) }
}

// InMaze holds if the path is one of a maze's.
func InMaze(maze *tarpit.Maze) Condition {
	return func(v *visit) (string, bool) { return v.Path(), maze.Contains(v.Path()) }
}

// Method holds if a matcher takes the method.
func Method(m classify.Matcher) Condition {
	return func(v *visit) (string, bool) { return v.Method(), v.matches(m, v.Method()) }
}

// Header holds if the request has a header that a matcher takes.
func Header(name string, m classify.Matcher) Condition {
	return func(v *visit) (string, bool) {
		value, sent := v.Header(name)
		return value, sent && v.matches(m, value)
	}
}

// Client holds if a matcher takes the client's address.
func Client(m classify.Matcher) Condition {
	networks, ok := m.(*classify.Prefixes)
	if !ok {
		return Header("x-forwarded-for", m)
	}
	return func(v *visit) (string, bool) {
		if !networks.Contains(v.Client()) {
			return "", false
		}
		return v.Client().String(), true
	}
}

// Listed holds if the client's address is on a list.
func Listed(list string) Condition {
	basis := "the list " + list
	return func(v *visit) (string, bool) { return basis, v.api.Lists.HasAddr(list, v.Client()) }
}

// Doubted holds if a request differs from those of the browser that it claims to be.
func Doubted(v *visit) (string, bool) {
	doubt := v.Doubt()
	return doubt, doubt != ""
}

// Passed holds if the request's browser has been through a challenge.
func Passed(c *challenge.Challenge) Condition {
	return func(v *visit) (string, bool) { return "", v.hasPass(c) }
}
