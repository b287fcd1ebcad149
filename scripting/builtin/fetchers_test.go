package builtin

import (
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestAPostedMazeLinkBansNoFetcher(t *testing.T) {
	env := scripttest.New(t, `poison-id "cuckoo"`)
	// These services use many addresses that DNS does not vouch for.
	env.DNS = lookup.New(testenv.DNS(t), time.Minute)
	for _, domains := range []string{"search.msn.com", "googlebot.com google.com", "yahoo.net"} {
		_, _ = env.DNS.Verify(scripttest.Client, domains, time.Minute)
	}
	h := startIn(t, env)
	for _, agent := range []string{
		"Mozilla/5.0 (compatible; MicrosoftPreview/2.0; +https://aka.ms/MicrosoftPreview)",
		"Mozilla/5.0 (Windows NT 6.1; WOW64) AppleWebKit/534+ (KHTML, like Gecko) BingPreview/1.0b",
		"Mozilla/5.0 (compatible; GoogleDocs; apps-spreadsheets; +http://docs.google.com)",
		"Mozilla/5.0 (Windows NT 5.1; rv:11.0) Gecko Firefox/11.0 (via ggpht.com GoogleImageProxy)",
		"Mozilla/5.0 (compatible; Yahoo Link Preview)",
		"Mozilla/5.0 (compatible; Pinterestbot/1.0; +http://www.pinterest.com/bot.html)",
		"Snap URL Preview Service; bot; snapchat",
		"Discourse Forum Onebox v3.3.0",
		"Iframely/1.3.1",
	} {
		v := verdict(t, h, "/cuckoo", "User-Agent: "+agent)
		if v.Ruleset != "wanted-client" || env.Firewall.Has(scripttest.Client) {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}

func TestAnUnwantedCrawlerOfAnEngineDoesNotBanIt(t *testing.T) {
	for _, agent := range []string{"MicrosoftPreview/2.0", "BingVideoPreview/1.0", "msnbot/2.0b", "adidxbot/1.1", "YahooCacheSystem"} {
		env := scripttest.New(t, `poison-id "cuckoo"; unwanted-visitors "Preview"`)
		env.DNS = lookup.New(testenv.DNS(t,
			"1.2.0.192.in-addr.arpa. PTR a.search.msn.com.", "a.search.msn.com. A 192.0.2.1",
			"1.2.0.192.in-addr.arpa. PTR a.crawl.yahoo.net.", "a.crawl.yahoo.net. A 192.0.2.1",
		), time.Minute)
		v := verdict(t, startIn(t, env), "/cuckoo", "User-Agent: "+agent)
		if v.Decision != "garbage" || env.Firewall.Has(scripttest.Client) {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}
