package classify

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"regexp/syntax"
	"unicode/utf8"
)

const (
	maxRegexBytes = 64 << 10
	maxRegexSteps = 50_000

	// A search costs at most an expression's steps for each byte of the text.
	// This many take about a millisecond.
	stepsBetweenChecks = 1 << 16
)

var errStopped = errors.New("the regular expression ran out of time")

// A Regex is a regular expression in the syntax of Rust's regex crate. What Go
// cannot match in the same way is refused, except that word boundaries take
// only ASCII for letters, and (?-u) does not narrow (?i).
type Regex struct {
	compiled *regexp.Regexp
	groups   map[string]int
	steps    int
}

// NewRegex compiles an expression of up to 64 KiB and 50,000 steps.
func NewRegex(expr string) (*Regex, error) {
	r, _, err := compileRegex(expr)
	return r, err
}

func compileRegex(expr string) (_ *Regex, _ *syntax.Regexp, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("regular expression %#.80q: %w", expr, err)
		}
	}()
	if len(expr) > maxRegexBytes {
		return nil, nil, fmt.Errorf("it has %d bytes and the limit is %d; split it into a set", len(expr), maxRegexBytes)
	}
	translated, groups, err := translateRegex(expr)
	if err != nil {
		return nil, nil, err
	}
	tree, err := syntax.Parse(translated, syntax.Perl)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		if bad.Expr == translated { // which is not what the user wrote
			return nil, nil, errors.New(bad.Code.String())
		}
		return nil, nil, fmt.Errorf("%s: %#.40q", bad.Code, bad.Expr)
	} else if err != nil {
		return nil, nil, err
	}
	steps := countSteps(tree)
	if steps > maxRegexSteps {
		return nil, nil, fmt.Errorf("it unrolls to %d steps and the limit is %d; repeat less", steps, maxRegexSteps)
	}
	compiled, err := regexp.Compile(translated)
	return &Regex{compiled, groups, steps}, tree, err
}

// countSteps is about the length of the compiled program.
func countSteps(re *syntax.Regexp) int {
	n := 1
	if re.Op == syntax.OpLiteral {
		n += len(re.Rune)
	}
	for _, sub := range re.Sub {
		n += countSteps(sub)
	}
	if re.Op == syntax.OpRepeat {
		n *= max(re.Min, re.Max, 1)
	}
	return n
}

// Matches reports whether the expression matches anywhere in s. For a client's
// text, use MatchesUntil.
func (r *Regex) Matches(s string) bool { return r.compiled.MatchString(s) }

// MatchesUntil is Matches, but a long search asks stop about once a
// millisecond, and ends with an error when that returns true.
func (r *Regex) MatchesUntil(s string, stop func() bool) (bool, error) {
	if r.quick(s, stop) {
		return r.Matches(s), nil
	}
	text := stoppableText{rest: s, steps: r.steps, stop: stop}
	matched := r.compiled.MatchReader(&text)
	return matched && text.err == nil, text.err
}

// Capture returns what the named group took in the first match.
func (r *Regex) Capture(s, name string) (string, bool) {
	captured, ok, _ := r.CaptureUntil(s, name, nil)
	return captured, ok
}

// CaptureUntil is Capture, and stops as MatchesUntil does.
func (r *Regex) CaptureUntil(s, name string, stop func() bool) (string, bool, error) {
	group, ok := r.groups[name]
	if !ok {
		return "", false, nil
	}
	var at []int
	if r.quick(s, stop) {
		at = r.compiled.FindStringSubmatchIndex(s)
	} else {
		text := stoppableText{rest: s, steps: r.steps, stop: stop}
		at = r.compiled.FindReaderSubmatchIndex(&text)
		if text.err != nil {
			return "", false, text.err
		}
	}
	if at == nil || at[2*group] < 0 {
		return "", false, nil
	}
	return s[at[2*group]:at[2*group+1]], true, nil
}

func (r *Regex) quick(s string, stop func() bool) bool {
	return stop == nil || len(s) <= stepsBetweenChecks/r.steps
}

// A stoppableText ends early, which is the only way to interrupt package regexp.
type stoppableText struct {
	rest         string
	steps, spent int
	stop         func() bool
	err          error
}

func (t *stoppableText) ReadRune() (rune, int, error) {
	t.spent += t.steps
	if t.spent > stepsBetweenChecks {
		t.spent = 0
		if t.stop() {
			t.rest, t.err = "", errStopped
		}
	}
	if t.rest == "" {
		return 0, 0, io.EOF
	}
	c, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return c, size, nil
}
