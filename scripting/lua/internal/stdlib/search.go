package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/stdlib/pattern"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// A poller ends a search at its state's deadline.
type poller lua.LState

func (p *poller) Poll() { value.Poll((*lua.LState)(p)) }

// A search is a matcher that speaks in Lua's values and errors.
type search struct {
	pattern.Matcher
	l        *lua.LState
	anchored bool
	from     int // where to look next
	previous int // the end of the last match, or -1
}

// start takes the subject and the pattern from the first two arguments.
func (s *search) start(l *lua.LState) {
	s.l = l
	s.Poller = (*poller)(l)
	s.previous = -1
	s.Subject, s.Pattern = value.CheckString(l, 1), value.CheckString(l, 2)
}

// anchor gives a leading "^" its meaning, which it lacks in gmatch.
func (s *search) anchor() { s.Pattern, s.anchored = strings.CutPrefix(s.Pattern, "^") }

// next finds the next match. An empty one at the end of the last does not count.
func (s *search) next() bool {
	for ; ; s.from++ {
		found, err := s.Find(s.from, s.anchored)
		if err != nil {
			value.Raise(s.l, "%v", err)
		}
		if !found {
			return false
		}
		if s.Match.End != s.previous {
			s.from, s.previous = s.Match.End, s.Match.End
			return true
		}
	}
}

func (s *search) matched() string { return s.Subject[s.Match.Start:s.Match.End] }

// span returns capture i, counting from 0. If the pattern has no captures, capture 0
// is the whole match.
func (s *search) span(i int) pattern.Span {
	if i >= s.Captures() {
		if i > 0 {
			value.Raise(s.l, "invalid capture index %%%d", i+1)
		}
		return s.Match
	}
	span := s.Capture(i)
	if span.End == pattern.Unfinished {
		value.Raise(s.l, "unfinished capture")
	}
	return span
}

func (s *search) capture(i int) lua.LValue {
	span := s.span(i)
	if span.End == pattern.Position {
		return integer(span.Start + 1)
	}
	return text(s.Subject[span.Start:span.End])
}

// pushCaptures pushes all captures. With least set to 1, a pattern that has none
// gives the whole match.
func (s *search) pushCaptures(least int) int {
	n := max(s.Captures(), least)
	for i := range n {
		s.l.Push(s.capture(i))
	}
	return n
}

func stringFind(l *lua.LState) int {
	var s search
	s.start(l)
	if s.from = offset(s.Subject, value.OptInteger(l, 3, 1)); s.from > len(s.Subject) {
		return results(l, lua.LNil)
	}
	if lua.LVAsBool(l.Get(4)) || pattern.IsLiteral(s.Pattern) {
		gap := strings.Index(s.Subject[s.from:], s.Pattern)
		if gap < 0 {
			return results(l, lua.LNil)
		}
		return results(l, integer(s.from+gap+1), integer(s.from+gap+len(s.Pattern)))
	}
	s.anchor()
	if !s.next() {
		return results(l, lua.LNil)
	}
	return results(l, integer(s.Match.Start+1), integer(s.Match.End)) + s.pushCaptures(0)
}

func stringMatch(l *lua.LState) int {
	var s search
	s.start(l)
	s.from = offset(s.Subject, value.OptInteger(l, 3, 1))
	s.anchor()
	if !s.next() {
		return results(l, lua.LNil)
	}
	return s.pushCaptures(1)
}

func stringGmatch(l *lua.LState) int {
	const size = 1024 // of a search and its function, roughly
	value.Charge(l, size)
	var s search
	s.start(l)
	s.from = offset(s.Subject, value.OptInteger(l, 3, 1))
	return results(l, l.NewFunction(func(l *lua.LState) int {
		// Another coroutine may be calling.
		s.l = l
		s.Poller = (*poller)(l)
		if !s.next() {
			return 0
		}
		return s.pushCaptures(1)
	}))
}

func stringGsub(l *lua.LState) int {
	var s search
	s.start(l)
	s.anchor()
	limit := value.OptInteger(l, 4, int64(len(s.Subject))+1)
	with := l.Get(3)
	template, isTemplate := value.AsString(with)
	if !isTemplate && with.Type() != lua.LTFunction && with.Type() != lua.LTTable {
		value.TypeError(l, 3, "string/function/table")
	}
	if s.anchored {
		limit = min(limit, 1)
	}
	out := make(buffer, 0, shortString)
	copied := 0
	count := int64(0)
	for ; count < limit && s.next(); count++ {
		poll(l, count)
		out = out.add(l, s.Subject[copied:s.Match.Start])
		copied = s.Match.End
		if isTemplate {
			out = s.expand(out, template)
		} else {
			out = out.add(l, s.lookUp(with))
		}
	}
	if string(out) == s.Subject[:copied] {
		return results(l, unchanged(l, s.Subject), integer(count))
	}
	return results(l, out.add(l, s.Subject[copied:]).finish(l), integer(count))
}

// expand appends template, with the captures in place of %0 to %9.
func (s *search) expand(out buffer, template string) buffer {
	for round := 0; ; round++ {
		poll(s.l, round)
		literal, rest, found := strings.Cut(template, "%")
		out = out.add(s.l, literal)
		if !found {
			return out
		}
		var part string
		switch {
		case strings.HasPrefix(rest, "%"):
			part = "%"
		case rest == "" || !isDigit(rest[0]):
			value.Raise(s.l, "invalid use of '%%' in replacement string")
		case rest[0] == '0':
			part = s.matched()
		default:
			if span := s.span(int(rest[0] - '1')); span.End == pattern.Position {
				part = value.FormatNumber(float64(span.Start + 1))
			} else {
				part = s.Subject[span.Start:span.End]
			}
		}
		out = out.add(s.l, part)
		template = rest[1:]
	}
}

// lookUp returns what a function or a table gives for the match.
func (s *search) lookUp(in lua.LValue) string {
	var found lua.LValue
	if in.Type() == lua.LTTable {
		found = s.l.GetTable(in, s.capture(0))
	} else {
		s.l.Push(in)
		found = callPushed(s.l, s.pushCaptures(1))
	}
	if lua.LVIsFalse(found) {
		return s.matched()
	}
	replacement, ok := value.AsString(found)
	if !ok {
		value.Raise(s.l, "invalid replacement value (a %s)", found.Type())
	}
	return replacement
}
