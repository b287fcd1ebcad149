package builtin

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/state/sharing"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestARuleThatRestrictsAppliesWhenAPathIsUnclear(t *testing.T) {
	unclear := []string{
		"/private/main...feat%2Fx", "/private/..%2Fopen", "/open/..%2Fprivate/a", "/open/..;/private/a", `/open/..\private/a`,
		"/private/%zz", "/%70rivate/%zz", "/private/a%2F..%2F..%2Fb",
	}
	for _, settings := range []string{
		`tag a { paths "/private"; action 403; }`,
		`tag a { path "^/private"; action 403; }`,
		`tag a { paths "/private"; }; tag b { include "a"; action 403; }`,
		`tag a { paths "/open"; }; tag b { exclude "a"; action 403; }`,
		`tag a { paths "/open"; action "pass"; }; tag b { action 403; }`,
		`limit a { paths "/private"; max 0; per "1m"; }`,
		`flow a { paths "/private"; after "/door"; within "1m"; action 403; }`,
		`trap-paths "/private"`,
	} {
		h, _ := start(t, settings)
		for _, target := range unclear {
			if v := verdict(t, h, target); v.Decision == "default" {
				t.Errorf("%s: %s passes", settings, target)
			}
		}
		if v := verdict(t, h, "/open/main...feat%2Fx"); v.Decision != "default" {
			t.Errorf("%s: a clear path gets %+v", settings, v)
		}
	}
}

func TestAnExpressionThatRunsOutOfTimeLetsNobodyIn(t *testing.T) {
	env := scripttest.New(t, `tag a { header { a "(a|b|ab)*c(a|b){300}d"; }; action 403; }`)
	env.Deadline = time.Nanosecond
	if v := verdict(t, startIn(t, env), "/", "A: "+strings.Repeat("abc", 300_000)); v.Decision != "403" {
		t.Errorf("%+v", v)
	}
}

func TestNoHeaderExemptsFromALimitThatBans(t *testing.T) {
	for header, banned := range map[string]bool{
		"Purpose: x": true, "X-Moz: 1": true,
		"Purpose: prefetch": false, "Sec-Fetch-Site: cross-site": false, "Sec-Fetch-Dest: image": false, "Range: bytes=0-": false,
	} {
		h, env := start(t, `limit l { max 2; per "1m"; action "ban"; }`)
		var last scripting.Verdict
		for range 3 {
			last = verdict(t, h, "/page", header)
		}
		if last.Decision == "default" || env.Firewall.Has(scripttest.Client) != banned {
			t.Errorf("%s: %+v, and banned is not %v", header, last, banned)
		}
		// What another page made a browser send does not use up its reader's own requests.
		if v := verdict(t, h, "/page"); !banned && v.Decision != "default" {
			t.Errorf("%s: the reader then gets %+v", header, v)
		}
	}
}

func TestALimitThatBansChallengesTheOthersAtASharedAddress(t *testing.T) {
	env := scripttest.New(t, `limit l { max 3; per "1m"; action "ban"; }`)
	env.Sharing = sharing.New(time.Now, env.Log)
	h := startIn(t, env)
	env.Sharing.LetIn(sharing.VisitorOf(env.Clients, scripttest.Get("/", chrome)))
	var decisions []string
	for _, agent := range []string{"User-Agent: a", "User-Agent: a", "User-Agent: a", chrome + " Edg/140", "User-Agent: b", "User-Agent: a"} {
		decisions = append(decisions, verdict(t, h, "/", agent).Decision)
	}
	if got := strings.Join(decisions, " "); got != "default default default challenge 429 garbage" || env.Firewall.Has(scripttest.Client) {
		t.Errorf("%s; banned is %v", got, env.Firewall.Has(scripttest.Client))
	}
}

func TestALimitThatCanBanNobodyIsWarnedOf(t *testing.T) {
	_, env := start(t, `limit l { key "prefix"; distinct "address"; max 3; per "1m"; action "ban"; }`)
	if log := env.Logged.String(); !strings.Contains(log, "config.kdl:2:") || !strings.Contains(log, "bans nobody") {
		t.Errorf("log: %s", log)
	}
}

func TestATranslatedClientIsItselfInLimitsAndDNS(t *testing.T) {
	env := scripttest.New(t, `limit l { max 1; per "1m"; exclude "search-engine"; }`)
	records := []string{"66.100.51.198.in-addr.arpa. PTR crawl.googlebot.com.", "crawl.googlebot.com. A 198.51.100.66"}
	env.DNS = lookup.New(testenv.DNS(t, records...), time.Minute)
	h := startIn(t, env)
	var decisions []string
	for _, client := range []string{"64:ff9b::192.0.2.1", "64:ff9b::192.0.2.2", "2002:c000:201::1"} {
		decisions = append(decisions, verdict(t, h, "/", "X-Forwarded-For: "+client).Decision)
	}
	if got := strings.Join(decisions, " "); got != "default default 429" {
		t.Error(got)
	}
	verdict(t, h, "/", googlebot, "X-Forwarded-For: 64:ff9b::198.51.100.66")
	genuine, err := env.DNS.Verify(netip.MustParseAddr("198.51.100.66"), "googlebot.com google.com", time.Minute)
	if v := verdict(t, h, "/", googlebot, "X-Forwarded-For: 64:ff9b::198.51.100.66"); !genuine || v.Ruleset != "search-engine" {
		t.Errorf("%+v, %v", v, err)
	}
}

func TestARuleMayTakeTheNameOfARuleset(t *testing.T) {
	h, _ := start(t, `tag offender { paths "/a"; }; tag b { include "offender"; action 403; }`)
	if a, other := verdict(t, h, "/a"), verdict(t, h, "/b"); a.Decision != "403" || other.Decision != "default" {
		t.Errorf("%+v, and elsewhere %+v", a, other)
	}
}
