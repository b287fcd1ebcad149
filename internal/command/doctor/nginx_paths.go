package doctor

import (
	"cmp"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/command/doctor/nginxconf"
)

// A pathSet is the paths that a location can match.
type pathSet struct {
	operator, pattern string  // the condition on $uri that matches them all
	starts            []start // each of them begins with one of these
	prefix, exact     bool    // the kind of location, unless it is a regular expression
}

// A start is the beginning of some paths, or the whole of one.
type start struct {
	text  string
	whole bool
}

var (
	everyPath = pathSet{operator: "~", pattern: "^/", starts: []start{{text: "/"}}, prefix: true}
	anyStart  = everyPath.starts
)

// splitLocation allows for a modifier with no space after it.
func splitLocation(location nginxconf.Directive) (modifier, name string) {
	if len(location.Args) > 1 {
		return location.Args[0], location.Args[1]
	}
	for _, modifier := range []string{"=", "~*", "~"} {
		if name, found := strings.CutPrefix(location.Arg(0), modifier); found {
			return modifier, name
		}
	}
	return "", location.Arg(0)
}

// pathsOf also reports whether a client can name the location at all.
func pathsOf(location nginxconf.Directive) (paths pathSet, reachable bool) {
	modifier, name := splitLocation(location)
	switch {
	case modifier == "~" || modifier == "~*":
		return pathSet{operator: modifier, pattern: name, starts: startsOf(parsePattern(modifier, name))}, true
	case modifier != "=" && name == "":
		return everyPath, true
	case modifier == "=":
		paths = pathSet{operator: "~", pattern: "^" + quotePath(name) + "$", starts: []start{{name, true}}, exact: true}
	default:
		paths = pathSet{operator: "~", pattern: "^" + quotePath(name), starts: []start{{name, false}}, prefix: true}
	}
	return paths, strings.HasPrefix(name, "/")
}

// quotePath makes a regular expression of a path, which can be copied from a terminal.
func quotePath(path string) string {
	var out strings.Builder
	for path = regexp.QuoteMeta(path); path != ""; {
		r, size := utf8.DecodeRuneInString(path)
		if r == utf8.RuneError || !strconv.IsPrint(r) {
			size = 1
			fmt.Fprintf(&out, `\x%02x`, path[0])
		} else {
			out.WriteRune(r)
		}
		path = path[size:]
	}
	return out.String()
}

func (p pathSet) skipLine() string {
	return fmt.Sprintf("if ($uri %s %s) { set $iocained_skip 1; }", p.operator, nginxconf.Quote(p.pattern))
}

// parsePattern returns nil for what only PCRE understands.
func parsePattern(operator, pattern string) *syntax.Regexp {
	flags := syntax.Perl
	if strings.HasSuffix(operator, "*") {
		flags |= syntax.FoldCase
	}
	re, err := syntax.Parse(pattern, flags)
	if err != nil {
		return nil
	}
	return re.Simplify()
}

// startsOf returns how the paths that match re begin.
func startsOf(re *syntax.Regexp) []start {
	if re == nil || re.Op != syntax.OpConcat || re.Sub[0].Op != syntax.OpBeginText {
		return anyStart
	}
	texts, whole := []string{""}, false
	for i, part := range re.Sub[1:] {
		whole = part.Op == syntax.OpEndText && i == len(re.Sub)-2
		longer := join(texts, spell(part))
		if longer == nil {
			break
		}
		texts = longer
	}
	var starts []start
	for _, text := range texts {
		starts = append(starts, start{cmp.Or(text, "/"), whole})
	}
	return starts
}

const maxSpellings = 256

// spell returns every text that re matches, or nil unless those are few.
func spell(re *syntax.Regexp) (texts []string) {
	switch re.Op {
	case syntax.OpEmptyMatch:
		return []string{""}
	case syntax.OpLiteral:
		text := string(re.Rune)
		if re.Flags&syntax.FoldCase == 0 || strings.ToLower(text) == strings.ToUpper(text) {
			return []string{text}
		}
	case syntax.OpCharClass:
		for bounds := range slices.Chunk(re.Rune, 2) {
			if bounds[1] >= utf8.RuneSelf {
				return nil
			}
			for r := bounds[0]; r <= bounds[1]; r++ {
				texts = append(texts, string(r))
			}
		}
	case syntax.OpCapture, syntax.OpConcat:
		texts = []string{""}
		for _, part := range re.Sub {
			texts = join(texts, spell(part))
		}
	case syntax.OpAlternate:
		for _, choice := range re.Sub {
			some := spell(choice)
			if some == nil {
				return nil
			}
			texts = append(texts, some...)
		}
	}
	return texts
}

func join(heads, tails []string) (texts []string) {
	if len(heads)*len(tails) > maxSpellings {
		return nil
	}
	for _, head := range heads {
		for _, tail := range tails {
			texts = append(texts, head+tail)
		}
	}
	return texts
}

// A skip is a condition on $uri under which iocained is not asked.
type skip struct {
	operator, pattern string

	// These are nil if the pattern is no regular expression that Go understands.
	onWhole, onStart *regexp.Regexp
}

// parseSkip reads the arguments of an "if". $request_uri will not do, since a client can spell a path in many ways.
func parseSkip(args []string) (skip, bool) {
	words := slices.Clone(args)
	if len(words) < 3 {
		return skip{}, false
	}
	words[0] = strings.TrimPrefix(words[0], "(")
	if words[0] == "" {
		words = words[1:]
	}
	last := len(words) - 1
	words[last] = strings.TrimSuffix(words[last], ")")
	if words[last] == "" {
		words = words[:last]
	}
	if len(words) != 3 || words[0] != "$uri" && words[0] != "$document_uri" {
		return skip{}, false
	}
	s := skip{operator: words[1], pattern: words[2]}
	if re := parsePattern(s.operator, s.pattern); re != nil && strings.HasPrefix(s.operator, "~") && isASCII(re) {
		s.onWhole, _ = regexp.Compile(re.String())
		forbidEnds(re)
		s.onStart, _ = regexp.Compile(re.String())
	}
	return s, true
}

// isASCII is false for a literal such as \xe9, which is a byte to nginx and a character to Go.
func isASCII(re *syntax.Regexp) bool {
	if re.Op == syntax.OpLiteral && slices.Max(re.Rune) >= utf8.RuneSelf {
		return false
	}
	return !slices.ContainsFunc(re.Sub, func(part *syntax.Regexp) bool { return !isASCII(part) })
}

// forbidEnds leaves re only the matches that hold whatever text follows.
func forbidEnds(re *syntax.Regexp) {
	switch re.Op {
	case syntax.OpEndText, syntax.OpEndLine, syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		re.Op = syntax.OpNoMatch
	}
	for _, part := range re.Sub {
		forbidEnds(part)
	}
}

// takes reports whether the skip holds for every path with that start.
func (s skip) takes(path start, exact bool) bool {
	switch {
	case s.operator == "~" && s.pattern == "":
		return true
	case s.operator == "=":
		// A regular expression's "$" also matches before a final line break.
		return exact && s.pattern == path.text && !strings.Contains(s.pattern, "$")
	case s.operator == "!~":
		overlaps := func(other start) bool {
			return strings.HasPrefix(other.text, path.text) || strings.HasPrefix(path.text, other.text)
		}
		return !slices.ContainsFunc(startsOf(parsePattern("~", s.pattern)), overlaps)
	case s.onWhole == nil || s.onStart == nil:
		return false
	case path.whole:
		return s.onWhole.MatchString(path.text)
	}
	return s.onStart.MatchString(path.text)
}

type skipList []skip

// cover reports whether all of the paths are sure to be skipped. When in doubt it
// says no, but it always knows the line that skipLine gives.
func (l skipList) cover(paths pathSet) bool {
	same := func(s skip) bool {
		return s.pattern == paths.pattern && (s.operator == paths.operator || s.operator == "~*")
	}
	if slices.ContainsFunc(l, same) {
		return true
	}
	for _, path := range paths.starts {
		if !slices.ContainsFunc(l, func(s skip) bool { return s.takes(path, paths.exact) }) {
			return false
		}
	}
	return true
}
