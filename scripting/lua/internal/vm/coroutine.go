package vm

import (
	"container/list"
	"context"
	"fmt"
	"iter"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

const (
	maxSuspended    = 500
	maxResumes      = 190 // within one another
	coroutineFrames = 400
	coroutineStack  = 1 << 16 // values
	coroutineBytes  = 48 << 10
)

// A coroutine runs on a goroutine of its own, because gopher-lua's cannot yield
// across pcall, an iterator or a metamethod.
type coroutine struct {
	context.Context             // so that the handle can hold it
	handle          *lua.LState // the script's value, which runs nothing
	status          string
	body            lua.LValue

	l     *lua.LState // from the first resume on
	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool

	waiting   *list.Element // while it is suspended in a yield
	fault     lua.LValue    // the error that ended it
	discarded bool
}

// abandoned is the panic that ends a suspended coroutine's goroutine.
type abandoned struct{}

// coroutines are those of one state. Go never collects a goroutine, so we cannot
// tell which ones a script has dropped. Past a limit, the one that has been
// suspended longest is ended.
type coroutines struct {
	main      *coroutine
	suspended list.List
	depth     int
}

func newCoroutine(status string, body lua.LValue) *coroutine {
	co := &coroutine{Context: context.Background(), handle: &lua.LState{}, status: status, body: body}
	co.handle.SetContext(co)
	return co
}

func (s *State) openCoroutines() {
	s.coroutines.main = newCoroutine("running", nil)
	s.coroutines.main.l = s.LState
	s.register("coroutine", map[string]lua.LGFunction{
		"create": func(l *lua.LState) int {
			return results(l, newCoroutine("suspended", value.CheckFunction(l, 1)).handle)
		},
		"status": func(l *lua.LState) int { return results(l, lua.LString(checkCoroutine(l).status)) },
		"running": func(l *lua.LState) int {
			return results(l, s.running(l).handle, lua.LBool(l == s.LState))
		},
		"isyieldable": func(l *lua.LState) int {
			co := s.running(l)
			if l.GetTop() > 0 {
				co = checkCoroutine(l)
			}
			return results(l, lua.LBool(co != s.coroutines.main))
		},
		"resume": func(l *lua.LState) int {
			count, fault := s.resume(l, checkCoroutine(l), l.GetTop()-1)
			if fault != nil {
				return failure(l, lua.LFalse, fault)
			}
			l.Replace(1, lua.LTrue)
			return count + 1
		},
		"close": s.closeCoroutine, "wrap": s.wrap, "yield": yield,
	})
}

func checkCoroutine(l *lua.LState) *coroutine {
	handle, ok := l.Get(1).(*lua.LState)
	if !ok {
		value.TypeError(l, 1, "thread")
	}
	return handle.Context().(*coroutine)
}

func (s *State) running(l *lua.LState) *coroutine {
	if co := threadOf(l).coroutine; co != nil {
		return co
	}
	return s.coroutines.main
}

func (s *State) start(co *coroutine) {
	stack := lua.Options{RegistrySize: 256, RegistryMaxSize: coroutineStack, RegistryGrowStep: coroutineStack / 32}
	l := s.newThread(co, coroutineFrames, stack)
	l.G = s.G
	l.Env = s.Env
	co.l = l
	l.Push(co.body)
	co.next, co.stop = iter.Pull(func(yield func(struct{}) bool) {
		defer func() {
			if thrown := recover(); thrown != nil && thrown != (abandoned{}) {
				co.fault = lua.LString(fmt.Sprint(thrown))
			}
		}()
		co.yield = yield
		co.fault = attempt(l, nil, 0, func() { l.Call(l.GetTop()-1, lua.MultRet) })
	})
}

func (s *State) refusal(co *coroutine, nargs int) string {
	switch {
	case co.discarded:
		return fmt.Sprintf("cannot resume dead coroutine (more than %d were suspended)", maxSuspended)
	case co.status == "dead":
		return "cannot resume dead coroutine"
	case co.status != "suspended":
		return "cannot resume non-suspended coroutine"
	case s.coroutines.depth >= maxResumes:
		return "C stack overflow"
	case nargs > coroutineStack/2:
		return "too many arguments to resume"
	}
	return ""
}

// resume trades nargs values on the stack for what the coroutine yields or returns.
func (s *State) resume(l *lua.LState, co *coroutine, nargs int) (count int, fault lua.LValue) {
	if refusal := s.refusal(co, nargs); refusal != "" {
		return 0, lua.LString(refusal)
	}
	if co.l == nil {
		value.Charge(l, coroutineBytes)
		s.start(co)
	}
	if fault := attempt(co.l, nil, 0, func() { l.XMoveTo(co.l, nargs) }); fault != nil {
		return 0, fault
	}
	all := &s.coroutines
	resumer := s.running(l)
	all.wake(co)
	resumer.status, co.status = "normal", "running"
	all.depth++
	_, alive := co.next()
	all.depth--
	resumer.status, co.status = "running", "dead"
	if alive {
		co.status = "suspended"
		co.waiting = all.suspended.PushBack(co)
		all.discard(maxSuspended)
	}
	if co.fault != nil {
		return 0, co.fault
	}
	count = co.l.GetTop()
	co.l.XMoveTo(l, count)
	return count, nil
}

func yield(l *lua.LState) int {
	co := threadOf(l).coroutine
	if co == nil {
		l.Error(lua.LString("attempt to yield from outside a coroutine"), 0)
	} else if !co.yield(struct{}{}) {
		panic(abandoned{})
	}
	return l.GetTop()
}

func (all *coroutines) wake(co *coroutine) {
	if co.waiting != nil {
		all.suspended.Remove(co.waiting)
		co.waiting = nil
	}
}

func (all *coroutines) kill(co *coroutine) {
	all.wake(co)
	co.status = "dead"
	if co.stop != nil {
		co.stop()
	}
}

func (all *coroutines) discard(keep int) {
	for all.suspended.Len() > keep {
		co := all.suspended.Front().Value.(*coroutine)
		co.discarded = true
		all.kill(co)
	}
}

// finish ends a coroutine and closes its marked values. It returns its error.
func (s *State) finish(l *lua.LState, co *coroutine) (fault lua.LValue) {
	s.coroutines.kill(co)
	if co.l == nil {
		return nil
	}
	ours, theirs := threadOf(l), threadOf(co.l)
	keep := len(ours.closing)
	ours.closing = append(ours.closing, theirs.closing...)
	theirs.closing = nil
	fault, co.fault = co.fault, nil
	return unwind(l, keep, fault, nil)
}

func (s *State) closeCoroutine(l *lua.LState) int {
	co := checkCoroutine(l)
	if co.status == "running" || co.status == "normal" {
		value.Raise(l, "cannot close a %s coroutine", co.status)
	}
	if fault := s.finish(l, co); fault != nil {
		return failure(l, lua.LFalse, fault)
	}
	return results(l, lua.LTrue)
}

func (s *State) wrap(l *lua.LState) int {
	co := newCoroutine("suspended", value.CheckFunction(l, 1))
	return results(l, l.NewFunction(func(l *lua.LState) int {
		count, fault := s.resume(l, co, l.GetTop())
		if fault == nil {
			return count
		}
		if co.fault != nil {
			fault = s.finish(l, co)
		}
		return throw(l, 1, fault)
	}))
}
