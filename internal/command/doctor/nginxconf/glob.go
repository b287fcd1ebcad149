package nginxconf

import (
	"regexp"
	"strings"
)

func isGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

var (
	globPiece = regexp.MustCompile(`(?s)\[[!^]?\]?(?:\[:[a-z]+:\]|[^\]/])*\]|\\.|\*+|.`)
	noName    = regexp.MustCompile(`$.`)
)

// compileGlob follows glob(3), which path.Match does not: it has [!a] and
// [[:digit:]], and a wildcard does not match the dot that begins a name.
func compileGlob(pattern string) *regexp.Regexp {
	var names []string
	for name := range strings.SplitSeq(pattern, "/") {
		names = append(names, nameExpression(globPiece.FindAllString(name, -1)))
	}
	compiled, err := regexp.Compile("^" + strings.Join(names, "/") + "$")
	if err != nil {
		return noName
	}
	return compiled
}

// nameExpression translates the part of a glob that lies between two slashes.
func nameExpression(pieces []string) string {
	if len(pieces) == 0 {
		return ""
	}
	var rest strings.Builder
	for _, piece := range pieces[1:] {
		rest.WriteString(pieceExpression(piece, "/"))
	}
	if pieces[0][0] != '*' {
		return pieceExpression(pieces[0], "/.") + rest.String()
	}
	starTakesSome := "[^/.][^/]*" + rest.String()
	if len(pieces) == 1 || pieces[1] == "." {
		return starTakesSome
	}
	return "(?:" + starTakesSome + "|" + nameExpression(pieces[1:]) + ")"
}

// pieceExpression translates one piece, in which no wildcard matches the characters of never.
func pieceExpression(piece, never string) string {
	switch {
	case piece[0] == '*':
		return "[^/]*"
	case piece == "?":
		return "[^" + never + "]"
	case strings.HasPrefix(piece, "[!"), strings.HasPrefix(piece, "[^"):
		set := strings.TrimSuffix(piece[2:len(piece)-1], "-")
		if len(set) < len(piece)-3 {
			set += `\-`
		}
		return "[^" + set + never + "]"
	case piece[0] == '[' && len(piece) > 1:
		return piece
	}
	return regexp.QuoteMeta(strings.TrimPrefix(piece, `\`))
}
