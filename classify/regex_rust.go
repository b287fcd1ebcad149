package classify

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

const (
	maxTranslatedBytes = 1 << 20
	maxUnicodeClasses  = 500
	// A search copies every group's position at each step.
	maxGroups = 100
)

// A translator rewrites the syntax of Rust's regex crate into Go's.
type translator struct {
	rest    string
	out     strings.Builder
	mode    regexMode
	outer   []regexMode // of the open groups
	groups  map[string]int
	classes int // large ones, each of which costs kilobytes
}

// A regexMode holds the flags that Go lacks.
type regexMode struct{ verbose, ascii bool }

// translateRegex also returns the numbers of the named groups.
func translateRegex(expr string) (string, map[string]int, error) {
	if !utf8.ValidString(expr) {
		return "", nil, errors.New("it is not UTF-8")
	}
	t := translator{rest: expr, groups: map[string]int{}}
	t.skipSpace()
	for t.rest != "" {
		at := len(expr) - len(t.rest) + 1
		if err := t.token(); err != nil {
			return "", nil, fmt.Errorf("at byte %d: %w", at, err)
		}
		if t.out.Len() > maxTranslatedBytes || t.classes > maxUnicodeClasses {
			return "", nil, fmt.Errorf(`at byte %d: past the limit on Unicode classes; narrow \w with (?-u)`, at)
		}
		if len(t.groups) > maxGroups {
			return "", nil, fmt.Errorf("at byte %d: past the limit of %d named groups", at, maxGroups)
		}
		t.skipSpace()
	}
	return t.out.String(), t.groups, nil
}

func (t *translator) take(prefix string) (ok bool) {
	t.rest, ok = strings.CutPrefix(t.rest, prefix)
	return ok
}

// match consumes what re matches, and returns its groups.
func (t *translator) match(re *regexp.Regexp) []string {
	m := re.FindStringSubmatch(t.rest)
	if m != nil {
		t.rest = t.rest[len(m[0]):]
	}
	return m
}

func (t *translator) next() rune {
	c, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return c
}

func (t *translator) skipSpace() {
	for t.mode.verbose {
		t.rest = strings.TrimLeftFunc(t.rest, unicode.IsSpace)
		if !t.take("#") {
			return
		}
		_, t.rest, _ = strings.Cut(t.rest, "\n")
	}
}

var (
	rustCount    = regexp.MustCompile(`^\s*0*(\d+)\s*(?:(,)\s*(?:0*(\d+))?\s*)?\}`)
	rustName     = regexp.MustCompile(`^\?P?<([\pL_][\pL\pN_.\[\]]*)>`)
	rustFlags    = regexp.MustCompile(`^\?([imsUuxR]*)(?:-([imsUuxR]+))?([:)])`)
	rustPOSIX    = regexp.MustCompile(`^\[:\^?[a-z]+:\]`)
	rustCode     = regexp.MustCompile(`^(?:[xuU]\{([[:xdigit:]]+)\}|x([[:xdigit:]]{2})|u([[:xdigit:]]{4})|U([[:xdigit:]]{8}))`)
	rustProperty = regexp.MustCompile(`^([pP])(?:([A-Za-z])|\{(?i:(?:sc|script|gc|general_category)[=:])?([\w -]+)\})`)
)

func (t *translator) token() error {
	switch c := t.next(); c {
	case '\\':
		return t.escape(false)
	case '[':
		return t.class()
	case '(':
		return t.group()
	case ')':
		if last := len(t.outer) - 1; last >= 0 {
			t.mode, t.outer = t.outer[last], t.outer[:last]
		}
		t.out.WriteRune(c)
	case '{':
		// Go would read a count that it does not understand as plain text.
		m := t.match(rustCount)
		if m == nil {
			return errors.New(`a count is {2}, {2,} or {0,5}; write \{ for a brace`)
		}
		t.out.WriteString("{" + m[1] + m[2] + m[3] + "}")
	default:
		t.out.WriteRune(c)
	}
	return nil
}

func (t *translator) group() error {
	t.skipSpace()
	before := t.mode
	if !strings.HasPrefix(t.rest, "?") {
		t.out.WriteString("(?:") // only named groups can be read
	} else if m := t.match(rustName); m != nil {
		if _, taken := t.groups[m[1]]; taken {
			return fmt.Errorf("two groups are named %q", m[1])
		}
		t.groups[m[1]] = len(t.groups) + 1
		t.out.WriteString("(")
	} else if m := t.match(rustFlags); m != nil {
		if strings.Contains(m[1], "R") {
			return errors.New(`the flag R is not supported; write \r?$ for $`)
		}
		flags := t.setFlags(m[1], true)
		if off := t.setFlags(m[2], false); off != "" {
			flags += "-" + off
		}
		t.out.WriteString("(?" + flags + m[3])
		if m[3] == ")" {
			return nil
		}
	} else {
		return errors.New("a group is (...), (?<name>...) or (?flags:...) with flags of imsUux; there is no look-around")
	}
	t.outer = append(t.outer, before)
	return nil
}

// setFlags returns the flags that are left for Go.
func (t *translator) setFlags(flags string, on bool) string {
	return strings.Map(func(flag rune) rune {
		switch flag {
		case 'x':
			t.mode.verbose = on
		case 'u':
			t.mode.ascii = !on
		case 'i', 'm', 's', 'U':
			return flag
		}
		return -1
	}, flags)
}

func (t *translator) class() error {
	t.out.WriteByte('[')
	t.skipSpace()
	if t.take("^") {
		t.out.WriteByte('^')
	}
	t.skipSpace()
	if t.take("]") {
		t.out.WriteString(`\]`)
		if t.take("-") { // it begins no range in Rust
			t.out.WriteString(`\-`)
		}
	}
	for {
		t.skipSpace()
		if t.rest == "" {
			break
		}
		if m := t.match(rustPOSIX); m != nil {
			t.out.WriteString(m[0])
			continue
		}
		if t.take("&&") || t.take("--") || t.take("~~") {
			return errors.New("&&, -- and ~~ in a class are not supported; list the characters, or escape these")
		}
		switch c := t.next(); c {
		case '[':
			return errors.New(`a class within a class is not supported; join them, or write \[ for a bracket`)
		case ']':
			t.out.WriteRune(c)
			return nil
		case '\\':
			if err := t.escape(true); err != nil {
				return err
			}
			if t.out.Len() > maxTranslatedBytes {
				return nil // for the caller to refuse
			}
		default:
			t.out.WriteRune(c)
		}
	}
	return errors.New("missing closing ]")
}

func (t *translator) escape(inClass bool) error {
	if t.rest == "" {
		return errors.New("it ends in a backslash")
	}
	if m := t.match(rustCode); m != nil {
		t.out.WriteString(`\x{` + strings.Join(m[1:], "") + "}")
		return nil
	}
	if m := t.match(rustProperty); m != nil {
		t.classes++
		t.out.WriteString(`\` + m[1] + "{" + m[2] + m[3] + "}")
		return nil
	}
	switch c := t.next(); {
	case strings.ContainsRune("dDsSwW", c):
		t.perlClass(c, inClass)
	case !inClass && (c == '<' || c == '>' || c == 'b' && (t.take("{start") || t.take("{end"))):
		return errors.New(`one-sided word boundaries are not supported; write \b`)
	case strings.ContainsRune("afnrtv", c), !inClass && strings.ContainsRune("AzbB", c):
		t.out.WriteString(`\` + string(c))
	case unicode.IsDigit(c):
		return errors.New(`there are no back-references or octal escapes; write \x41 for a character`)
	case unicode.IsLetter(c):
		return fmt.Errorf(`\%c is unknown, incomplete or out of place`, c)
	default:
		t.out.WriteString(`\x{` + strconv.FormatInt(int64(c), 16) + "}")
	}
	return nil
}

// In Rust, \d, \s and \w take in all of Unicode (UTS 18, annex C).
var unicodeClasses = map[rune]string{
	'd': `\p{Nd}`,
	's': `\s\v\x{85}\p{Z}`,
	'w': `\pL\p{Nl}\pM\x{200c}\x{200d}\x{24b6}-\x{24e9}\x{1f130}-\x{1f149}\x{1f150}-\x{1f169}\x{1f170}-\x{1f189}\p{Nd}\p{Pc}`,
}

// complements spells out \D, \S and \W, which Go cannot negate within a class.
var complements = sync.OnceValue(func() map[rune]string {
	all := map[rune]string{}
	for name, class := range unicodeClasses {
		tree, _ := syntax.Parse("[^"+class+"]", syntax.Perl)
		var ranges []byte
		for i := 0; i < len(tree.Rune); i += 2 {
			ranges = fmt.Appendf(ranges, `\x{%x}-\x{%x}`, tree.Rune[i], tree.Rune[i+1])
		}
		all[name] = string(ranges)
	}
	return all
})

func (t *translator) perlClass(c rune, inClass bool) {
	name := unicode.ToLower(c)
	if name == 'w' && !t.mode.ascii {
		t.classes++
	}
	switch {
	case t.mode.ascii:
		class := `\` + string(c)
		if name == 's' { // Go's lacks \v
			class = map[rune]string{'s': "[:space:]", 'S': "[:^space:]"}[c]
		}
		if !inClass {
			class = "(?-i:[" + class + "])"
		}
		t.out.WriteString(class)
	case inClass && c == name:
		t.out.WriteString(unicodeClasses[name])
	case inClass:
		t.out.WriteString(complements()[name])
	case c == name: // folding would change nothing, slowly
		t.out.WriteString("(?-i:[" + unicodeClasses[name] + "])")
	default:
		t.out.WriteString("(?-i:[^" + unicodeClasses[name] + "])")
	}
}
