package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/command/doctor/nginxconf"
)

// redirectSnippet finds the "if" in which nginx.conf turns a request to iocained.
func (s server) redirectSnippet() (nginxconf.Directive, bool) {
	i := slices.IndexFunc(s.Block, asksByRedirect)
	if i < 0 {
		return nginxconf.Directive{}, false
	}
	return s.Block[i], true
}

func asksByRedirect(d nginxconf.Directive) bool {
	rewrite, _ := d.Block.First("rewrite")
	return d.Name == "if" && rewrite.Arg(1) == "iocained"
}

// reviewRedirect finds what nginx.conf opens. A request comes back from iocained
// marked as internal, and with the server's limits already applied.
func (s server) reviewRedirect(snippet nginxconf.Directive) []finding {
	skips := s.skips()
	if skips.cover(everyPath) {
		return []finding{warning("every request skips iocained in the server block at %s", s.Place).
			cure("replace the snippet and its $iocained_skip lines with %s", useLua)}
	}
	var harms, lines []string
	var review func(nginxconf.Block)
	review = func(block nginxconf.Block) {
		for _, directive := range block.All("location") {
			paths, reachable := pathsOf(directive)
			if !reachable || skips.cover(paths) {
				continue
			}
			harm := s.harmByRedirect(directive, paths)
			if harm == "" {
				review(directive.Block)
				continue
			}
			harms = append(harms, harm)
			if line := paths.skipLine(); !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	review(s.Block)
	if harms == nil {
		return nil
	}
	where := fmt.Sprintf("just before the snippet at %s", snippet.Entry)
	return []finding{fault("%s", strings.Join(harms, "\n")).addLines(where, lines, "iocained is then not asked about those paths")}
}

// harmByRedirect says what the snippet does to a location, or returns "".
func (s server) harmByRedirect(location nginxconf.Directive, paths pathSet) string {
	if _, internal := location.Block.First("internal"); internal && !s.onlyErrorPages(location, paths) {
		return fmt.Sprintf("%s: clients can reach the internal %s", location.Place, location)
	}
	for _, kind := range []string{"limit_req", "limit_conn"} {
		outer := s.inherited(kind)
		if outer == nil {
			continue
		}
		// A dry run counts as the one limit that a request meets.
		outerDry, _ := s.inherited(kind + "_dry_run").First(kind + "_dry_run")
		if dry, _ := location.Block.First(kind + "_dry_run"); outerDry.Arg(0) == "on" && dry.Arg(0) == "off" {
			return fmt.Sprintf("%s: the %s of %s is hidden by the dry run at %s", dry.Place, kind, location, outerDry.Place)
		}
		for _, limit := range location.Block.All(kind) {
			same := func(other nginxconf.Directive) bool { return slices.Equal(other.Args, limit.Args) }
			if !slices.ContainsFunc(outer, same) {
				return fmt.Sprintf("%s: the %s of %s is hidden by the one at %s", limit.Place, kind, location, outer[0].Place)
			}
		}
	}
	return ""
}

// onlyErrorPages reports whether all that a location serves is what any client sees after an error.
func (s server) onlyErrorPages(location nginxconf.Directive, paths pathSet) bool {
	pages, otherUses := map[string]bool{}, map[string]bool{}
	note := func(d nginxconf.Directive) {
		for _, arg := range d.Args {
			target, _, _ := strings.Cut(arg, "?")
			switch d.Name {
			case "error_page":
				pages[target] = true
			case "auth_request", "mirror", "try_files", "rewrite", "index", "post_action":
				otherUses[target] = true
			}
		}
	}
	s.http.All("error_page").Walk(note)
	s.http.All("auth_request").Walk(note)
	s.Block.Walk(note)

	for _, start := range paths.starts {
		// "location /404.html" is as good as exact. "location /errors/" may hold anything.
		lastName := start.text[strings.LastIndex(start.text, "/")+1:]
		oneFile := start.whole || paths.prefix && strings.Contains(lastName, ".") && !passesOn(location)
		if !oneFile || !pages[start.text] || otherUses[start.text] {
			return false
		}
	}
	return location.Block.All("location") == nil
}

func passesOn(location nginxconf.Directive) bool {
	return slices.ContainsFunc(location.Block, func(d nginxconf.Directive) bool { return strings.HasSuffix(d.Name, "_pass") })
}

// skips returns the server's lines that set $iocained_skip in time, and by the path alone.
func (s server) skips() (skips skipList) {
	for _, d := range s.Block[:slices.IndexFunc(s.Block, asksByRedirect)] {
		body, rule, byPath := nginxconf.Block{d}, skip{operator: "~"}, true
		if d.Name == "if" {
			body = d.Block
			rule, byPath = parseSkip(d.Args)
		}
		for _, set := range body.All("set") {
			switch value := set.Arg(1); {
			case set.Arg(0) != "$iocained_skip":
			case value == "" || value[0] == '$':
				skips = nil // it may undo those above
			case byPath:
				skips = append(skips, rule)
			}
		}
	}
	return skips
}
