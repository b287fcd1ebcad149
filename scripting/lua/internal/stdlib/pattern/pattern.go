// Package pattern matches the patterns of section 6.4.1 of the Lua 5.4 manual.
//
// A pattern is read as it is matched. So a search allocates nothing, no cache
// can grow, and a malformed part is an error only once it is reached, as in Lua.
package pattern

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"
)

const (
	maxCaptures = 32
	maxChoices  = 200  // repetitions that one match may have to return to
	pollEvery   = 4096 // steps, each about a byte of pattern or subject read
)

var (
	errDanglingEscape = errors.New("malformed pattern (ends with '%')")
	errOpenSet        = errors.New("malformed pattern (missing ']')")
	errBalance        = errors.New("malformed pattern (missing arguments to '%b')")
	errFrontier       = errors.New("missing '[' after '%f' in pattern")
	errNotOpen        = errors.New("invalid pattern capture")
	errTooMany        = errors.New("too many captures")
	errTooComplex     = errors.New("pattern too complex")
)

// A Poller is called throughout a long search, which it may end by panicking.
type Poller interface{ Poll() }

// A Span is a part of the subject, or with a negative End one of the kinds below.
type Span struct{ Start, End int }

// The End of a capture that holds no text.
const (
	Position   = -1 // "()"
	Unfinished = -2 // its ")" is missing
)

// A Matcher searches one subject for one pattern, and holds the last match.
type Matcher struct {
	Subject string
	Pattern string // without an anchoring "^"
	Poller  Poller

	Match Span
	cursor
	captures [maxCaptures]Span
	steps    int
}

// A cursor is all that backtracking restores. Patterns have no alternatives, so
// whatever was captured before a choice stays as it was.
type cursor struct {
	at, item int    // offsets in Subject and Pattern
	count    int32  // captures begun
	open     uint32 // those of them not yet closed, a bit each
}

// A choice is a repetition that could have matched in another way.
type choice struct {
	cursor     // just after it
	bound  int // if greedy, the least offset in Subject; if lazy, its class's offset in Pattern
	lazy   bool
}

// Captures returns the number of captures in the last match.
func (m *Matcher) Captures() int { return int(m.count) }

// Capture returns one of them, counting from 0.
func (m *Matcher) Capture(i int) Span {
	if m.open&(1<<i) != 0 {
		return Span{m.captures[i].Start, Unfinished}
	}
	return m.captures[i]
}

// Find looks for the first match that starts at from or, unless anchored, later.
func (m *Matcher) Find(from int, anchored bool) (bool, error) {
	var room [8]choice
	choices := room[:0]
	first, skip := m.firstByte()
	for start := from; start <= len(m.Subject); start++ {
		if skip && !anchored {
			gap := strings.IndexByte(m.Subject[start:], first)
			if gap < 0 {
				break
			}
			start += gap
		}
		m.cursor = cursor{at: start}
		for alive := true; alive; {
			if m.item == len(m.Pattern) {
				m.Match = Span{start, m.at}
				return true, nil
			}
			var err error
			if choices, alive, err = m.advance(choices); err != nil {
				return false, err
			}
			if !alive {
				choices, alive = m.backtrack(choices)
			}
		}
		if anchored {
			break
		}
	}
	return false, nil
}

// firstByte returns the byte that every match begins with, if that is plain to see.
func (m *Matcher) firstByte() (byte, bool) {
	p := m.Pattern
	if p == "" || strings.IndexByte(specials+")", p[0]) >= 0 || len(p) > 1 && strings.IndexByte("*?-", p[1]) >= 0 {
		return 0, false
	}
	return p[0], true
}

func (m *Matcher) spend(steps int) {
	m.steps += steps
	if m.steps >= pollEvery {
		m.steps = 0
		m.Poller.Poll()
	}
}

// advance matches the next item of the pattern.
func (m *Matcher) advance(choices []choice) (_ []choice, ok bool, err error) {
	m.spend(1)
	switch p := m.Pattern[m.item:]; {
	case p[0] == '(':
		ok = true
		err = m.openCapture(strings.HasPrefix(p, "()"))
	case p[0] == ')':
		ok = true
		err = m.closeCapture()
	case p == "$":
		m.item++
		ok = m.at == len(m.Subject)
	case p[0] != '%' || len(p) == 1:
		return m.repeat(choices)
	case p[1] == 'b':
		ok, err = m.balance(p[2:])
	case p[1] == 'f':
		ok, err = m.frontier(p[2:])
	case '0' <= p[1] && p[1] <= '9':
		ok, err = m.backReference(int(p[1] - '0'))
	default:
		return m.repeat(choices)
	}
	return choices, ok, err
}

// take steps over one byte of the subject if it is in class.
func (m *Matcher) take(class string) bool {
	m.spend(len(class))
	if m.at == len(m.Subject) || !accepts(class, m.Subject[m.at]) {
		return false
	}
	m.at++
	return true
}

// repeat matches a class and the quantifier that it may have.
func (m *Matcher) repeat(choices []choice) ([]choice, bool, error) {
	class, err := cutClass(m.Pattern[m.item:])
	if err != nil {
		return nil, false, err
	}
	before := m.cursor
	m.item += len(class)
	var quantifier byte
	if m.item < len(m.Pattern) {
		quantifier = m.Pattern[m.item]
	}
	took := m.take(class)
	if quantifier != '*' && quantifier != '+' && quantifier != '-' && quantifier != '?' {
		return choices, took, nil
	}
	m.item++
	if !took {
		return choices, quantifier != '+', nil
	}
	if len(choices) == maxChoices {
		return nil, false, errTooComplex
	}
	least := before.at
	switch quantifier {
	case '-':
		m.at = before.at
		return append(choices, choice{m.cursor, before.item, true}), true, nil
	case '+':
		least++
	}
	for more := quantifier != '?'; more; {
		more = m.take(class)
	}
	return append(choices, choice{m.cursor, least, false}), true, nil
}

// backtrack moves to the next way of matching the latest repetition that has one.
func (m *Matcher) backtrack(choices []choice) ([]choice, bool) {
	for ; len(choices) > 0; choices = choices[:len(choices)-1] {
		last := &choices[len(choices)-1]
		m.cursor = last.cursor
		if last.lazy {
			m.take(m.Pattern[last.bound : m.item-1])
		} else if m.at > last.bound {
			m.at--
		}
		if m.at != last.at {
			last.at = m.at
			return choices, true
		}
	}
	return choices, false
}

func (m *Matcher) openCapture(position bool) error {
	if m.count == maxCaptures {
		return errTooMany
	}
	m.captures[m.count] = Span{m.at, Position}
	m.item++
	if position {
		m.item++
	} else {
		m.open |= 1 << m.count
	}
	m.count++
	return nil
}

func (m *Matcher) closeCapture() error {
	if m.open == 0 {
		return errNotOpen
	}
	innermost := bits.Len32(m.open) - 1
	m.captures[innermost].End = m.at
	m.open &^= 1 << innermost
	m.item++
	return nil
}

// balance matches %b, given what follows it.
func (m *Matcher) balance(p string) (bool, error) {
	if len(p) < 2 {
		return false, errBalance
	}
	m.item += len("%bxy")
	if !strings.HasPrefix(m.Subject[m.at:], p[:1]) {
		return false, nil
	}
	depth := 1
	m.at++
	for ; m.at < len(m.Subject) && depth > 0; m.at++ {
		m.spend(1)
		switch m.Subject[m.at] {
		case p[1]:
			depth--
		case p[0]:
			depth++
		}
	}
	return depth == 0, nil
}

// frontier matches %f, given what follows it.
func (m *Matcher) frontier(p string) (bool, error) {
	if !strings.HasPrefix(p, "[") {
		return false, errFrontier
	}
	set, err := cutClass(p)
	if err != nil {
		return false, err
	}
	m.spend(len(set))
	m.item += len("%f") + len(set)
	var previous, next byte
	if m.at > 0 {
		previous = m.Subject[m.at-1]
	}
	if m.at < len(m.Subject) {
		next = m.Subject[m.at]
	}
	return !accepts(set, previous) && accepts(set, next), nil
}

func (m *Matcher) backReference(n int) (bool, error) {
	if n == 0 || n > m.Captures() || m.Capture(n-1).End == Unfinished {
		return false, fmt.Errorf("invalid capture index %%%d", n)
	}
	span := m.captures[n-1]
	if span.End == Position {
		return false, nil
	}
	text := m.Subject[span.Start:span.End]
	m.spend(len(text))
	if !strings.HasPrefix(m.Subject[m.at:], text) {
		return false, nil
	}
	m.item += len("%1")
	m.at += len(text)
	return true, nil
}
