package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/command/doctor/nginxconf"
)

func (s server) forwardAuthSnippet() (nginxconf.Directive, bool) {
	ask, _ := s.Block.First("auth_request")
	return ask, ask.Arg(0) == "iocained"
}

// reviewForwardAuth finds what nginx-forward-auth.conf opens. A location has one
// auth_request, and with "satisfy any" a pass from it is enough to enter.
func (s server) reviewForwardAuth(snippet nginxconf.Directive) (findings []finding) {
	if own, found := s.http.First("auth_request"); found && own.Arg(0) != "off" {
		// Its cure also displaces iocained wherever "satisfy any" holds.
		findings = s.reviewReplacedAuth(own, snippet)
	} else {
		findings = reviewSatisfy(s.Block)
	}
	if satisfy, _ := s.http.First("satisfy"); satisfy.Arg(0) == "any" {
		stricter := warning(`%s: the snippet overrides this "satisfy any", so a visitor must pass every check`, satisfy.Place)
		findings = append(findings, stricter.cure("replace the snippet with %s", useLua))
	}
	return findings
}

// asked returns the operator's locations in a block that inherit its auth_request.
func asked(block nginxconf.Block) nginxconf.Block {
	return slices.DeleteFunc(block.All("location"), func(location nginxconf.Directive) bool {
		_, name := splitLocation(location)
		_, hasOwn := location.Block.First("auth_request")
		return hasOwn || strings.HasPrefix(strings.TrimPrefix(name, "@"), "iocained")
	})
}

func inside(location nginxconf.Directive) string {
	return fmt.Sprintf("inside %s at %s", location, location.Place)
}

func reviewSatisfy(block nginxconf.Block) (findings []finding) {
	for _, location := range asked(block) {
		satisfy, _ := location.Block.First("satisfy")
		if satisfy.Arg(0) != "any" {
			findings = append(findings, reviewSatisfy(location.Block)...)
			continue
		}
		open := fault(`%s: with "satisfy any", a pass from iocained lets every browser into %s`, satisfy.Place, location)
		findings = append(findings, open.addLines(inside(location), []string{"auth_request off;"}, "iocained is then not asked there"))
	}
	return findings
}

func (s server) reviewReplacedAuth(own, snippet nginxconf.Directive) (findings []finding) {
	const price = "iocained is then not asked there"
	for _, location := range asked(s.Block) {
		open := fault("%s: the snippet replaces this auth_request in %s", own.Place, location)
		findings = append(findings, open.addLines(inside(location), s.restoredAuth(own, location.Block), price))
	}
	takesAll := func(location nginxconf.Directive) bool {
		paths, reachable := pathsOf(location)
		return reachable && paths.pattern == everyPath.pattern
	}
	if !slices.ContainsFunc(s.Block.All("location"), takesAll) {
		open := fault("%s: the snippet replaces this auth_request for paths that match no location", own.Place)
		location := fmt.Sprintf("location / { %s }", strings.Join(s.restoredAuth(own, nil), " "))
		findings = append(findings, open.addLines(fmt.Sprintf("just before the snippet at %s", snippet.Entry), []string{location}, price))
	}
	return findings
}

// restoredAuth returns the lines that give a location what it would inherit from http without the snippet.
func (s server) restoredAuth(own nginxconf.Directive, location nginxconf.Block) []string {
	lines := []string{own.String() + ";"}
	operators := func(set nginxconf.Directive) bool { return !strings.HasPrefix(set.Arg(0), "$iocained_") }
	if slices.ContainsFunc(slices.Concat(s.Block, location).All("auth_request_set"), operators) {
		return lines
	}
	for _, set := range s.http.All("auth_request_set") {
		lines = append(lines, set.String()+";")
	}
	return lines
}
