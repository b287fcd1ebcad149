package roto

import (
	"fmt"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

const legacyHandler = `
function init() -> Verdict[Unit, String] {
    iocaine_patterns.insert("bots", PatternFinder.new(MutableStringList.new().push("Bot")));
    iocaine_regexes.insert_regex("version", "v(?<n>\\d)");
    iocaine_regexsets.insert("doubted", MutableStringList.new().push("^doubt"));
    accept
}

function decide(request: Request) -> Verdict[Outcome, Outcome] {
    let agent = request.header("user-agent");
    if iocaine_patterns.get("bots").is_match(agent) {
        metrics.inc("bot");
        let metadata = Metadata.with("path", request.path()).with("n", iocaine_regexes.get("version").capture(agent, "n"));
        Logger.with_verdict("accept", "garbage").with_metadata(metadata).stdout();
        accept Outcome.garbage()
    }
    if iocaine_regexsets.get("doubted").is_match(request.path()) { accept Outcome.challenge() }
    if agent == "wrong" || iocaine_patterns.get("absent").is_match(agent) { accept Outcome.not_for_us() }
    reject Outcome.not_for_us();
}

test nothing_is_set { if Env.get("IOCAINED_ABSENT") == "" { accept } reject }`

func TestAHandlerOfIocaine2GetsOurAnswers(t *testing.T) {
	env := scripttest.New(t, "")
	h := mustLoad(t, env, map[string]string{"pkg.roto": legacyHandler})
	const person = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"
	cookie, page := "", ""
	for _, step := range []struct{ target, agent, want string }{
		{"/a", "Bot v7", "garbage 200"},
		{"/a", person, "default 421"},
		{"/doubt", person, "challenge 403"},
		{"/doubt?", person, "challenge 303"},
		{"/doubt", person, "default 421"},
	} {
		if strings.HasSuffix(step.target, "?") {
			step.target += testenv.FormQuery(t, page)
		}
		verdict, r, err := h.Answer(scripttest.Get(step.target, "User-Agent: "+step.agent, "Cookie: "+cookie))
		if got := fmt.Sprint(verdict.Decision, " ", r.Status()); got != step.want || err != nil {
			t.Errorf("%v: got %s, %v", step, got, err)
		}
		page = r.Body()
		cookie, _, _ = strings.Cut(orEmpty(r.Header("set-cookie")), ";")
	}
	_, err := h.Decide(scripttest.Get("/", "User-Agent: wrong"))
	wantPart(t, fmt.Sprint(err), "pkg.roto:9:10: decide must accept garbage")
	wantPart(t, env.Printed.String(), `{"_msg":"accepting request","n":"7","path":"a","verdict":{"outcome":"garbage","type":"accept"}}`)
	wantPart(t, env.Scrape(), `iocaine_request_handler_hits{id="bot"} 1`)
	if err := h.Test(); err != nil {
		t.Error(err)
	}
	rejecting := strings.Replace(legacyHandler, "    accept\n", `reject "no list"`, 1)
	wantPart(t, decision(t, env, map[string]string{"pkg.roto": rejecting}), "pkg.roto:2:10: init rejected: no list")
}
