package doctor

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

func (d *doctor) checkNginx(ctx context.Context) []finding {
	program, err := exec.LookPath("nginx")
	if err != nil {
		return []finding{skipped("it is not in PATH")}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, "-T")
	cmd.WaitDelay = timeout
	dump, err := cmd.Output()
	if err != nil {
		return []finding{skipped(`"nginx -T" fails (%v); it needs root`, err)}
	}
	return reviewNginx(string(dump), d.status.MaxDrips)
}

var (
	nginxFile    = regexp.MustCompile(`^# configuration file (.*):$`)
	nginxComment = regexp.MustCompile(`(^|[\s;{}])#.*`)
	// The snippet's own location is internal by design.
	nginxOwn         = regexp.MustCompile(`location\s+(=\s*|@)iocained`)
	nginxLocation    = regexp.MustCompile(`\blocation\s`)
	nginxInternal    = regexp.MustCompile(`(^|[\s;{}])internal\s*;`)
	nginxLimit       = regexp.MustCompile(`(^|[\s;{}])limit_(req|conn)\s`)
	nginxSatisfyAny  = regexp.MustCompile(`\bsatisfy\s+any\b`)
	nginxConnections = regexp.MustCompile(`\bworker_connections\s+(\d+)`)
)

// An nginxScan is what a search of "nginx -T" found. The lists hold file:line.
type nginxScan struct {
	redirects, authRequest       bool // which snippets are included
	internal, limits, satisfyAny []string
	connections                  int
}

func scanNginx(dump string) nginxScan {
	s := nginxScan{connections: 512} // nginx's default
	file, number, inOwn := "", 0, false
	for line := range strings.Lines(dump) {
		line = strings.TrimSpace(line)
		if m := nginxFile.FindStringSubmatch(line); m != nil {
			file, number, inOwn = m[1], 0, false
			continue
		}
		number++
		line = nginxComment.ReplaceAllString(line, "$1")
		collect := func(places *[]string, directive *regexp.Regexp) {
			if directive.MatchString(line) {
				*places = append(*places, fmt.Sprintf("%s:%d", file, number))
			}
		}
		s.redirects = s.redirects || strings.Contains(line, "rewrite ^ iocained")
		s.authRequest = s.authRequest || strings.Contains(line, "auth_request iocained")
		if nginxLocation.MatchString(line) {
			inOwn = nginxOwn.MatchString(line)
		}
		if !inOwn {
			collect(&s.internal, nginxInternal)
		}
		collect(&s.limits, nginxLimit)
		collect(&s.satisfyAny, nginxSatisfyAny)
		if m := nginxConnections.FindStringSubmatch(line); m != nil {
			s.connections, _ = strconv.Atoi(m[1])
		}
	}
	return s
}

// reviewNginx gives warnings and never faults. The search does not follow
// includes, so it cannot tell which server a directive belongs to.
func reviewNginx(dump string, maxDrips int) (findings []finding) {
	s := scanNginx(dump)
	if !s.redirects && !s.authRequest {
		return []finding{skipped("its configuration does not include the snippet")}
	}
	if s.redirects && len(s.internal) > 0 {
		findings = append(findings, warning("beside the snippet, clients can reach an internal location: %s", places(s.internal)).
			cure("above the include, skip its paths: if ($uri ~ ^/private-files/) { set $iocained_skip 1; }"))
	}
	if s.redirects && len(s.limits) > 1 {
		hidden := warning("beside the snippet, a limit_req or limit_conn above the locations hides those in them: %s", places(s.limits))
		findings = append(findings, hidden.cure("keep all limits in the locations, or skip those locations' paths"))
	}
	if s.authRequest && len(s.satisfyAny) > 0 {
		findings = append(findings, warning(`beside the forward-auth snippet, "satisfy any" lets every browser in: %s`, places(s.satisfyAny)).
			cure(`write "auth_request off;" in each such location`))
	}
	if 2*maxDrips >= s.connections {
		findings = append(findings, warning("%d drips can take all %d connections of a worker", maxDrips, s.connections).
			cure("raise worker_connections to %d or more, or lower tarpit { max-connections }", 4*maxDrips))
	}
	if findings == nil {
		return []finding{ok("nothing in its configuration clashes with the snippet")}
	}
	return findings
}

func places(all []string) string {
	const most = 5
	if len(all) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(all[:most], ", "), len(all)-most)
	}
	return strings.Join(all, ", ")
}
