package roto

import (
	"testing"

	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestTheLibrary(t *testing.T) {
	const settings = `size 3; deep { name "x"; }; limit all { max 1; per "1m"; }`
	for _, c := range []struct{ setup, shown, want string }{
		{
			"",
			`{config.get_as_int("size")?} {config.get_path_as_str_or("deep.name", "")} {config.has_path("size.a")} {instance_id}`,
			"3 x false instance-id",
		},
		{
			"",
			`{config.get_or("none", 1.5).is_float()} {config.get_as_str_or("size", "no")} {config.get_as_map("deep")?.keys().nth(0)?}`,
			"true no name",
		},
		{
			`globals.add("A", 7); let v = "a = [\"x\"]".parse_toml()?.as_map()?.get_as_vector("a")?;`,
			`{globals.get("A")?.as_int()?} {v.as_string_list()?.concat()}`,
			"7 x",
		},
		{"", `{File.read_embedded("/defaults/etc/robots.json")?.parse_json()?.as_map()?.has("GPTBot")}`, "true"},
		{
			`let r = RequestBuilder.new("PUT", "/a").query_param("s", "a/b c").query_param("t", "1").build();`,
			`{r.method()} {r.path()} {r.query("s")} {r.query("t")}`,
			"PUT /a a/b c 1",
		},
		{
			"",
			`{request.client_ip()} {request.client_ip().network(24, 48)} {request.scheme()} {request.incidental()}`,
			"192.0.2.7 192.0.2.0/24 https false",
		},
		{
			`let names = "Bot Other".split_by(" ");`,
			`{Matcher.from_tokens(names)?.find("a bot/1")?} {Matcher.from_crawlers(names)?.matches("robot")}`,
			"Bot false",
		},
		{"", `{Matcher.from_paths(StringList.new().push("/a"))?.matches("/b/../a/c")} {"\"x".as_secchua().is_valid()}`, "true false"},
		{
			`let ip = request.client_ip();
			let added = Firewall.block(ip, "1h", "why");`,
			`{added} {Firewall.is_blocked(ip)} {Firewall.unblock(ip)} {Firewall.is_blocked(ip)} {Firewall.block("127.0.0.1")}`,
			"true true true false false",
		},
		{`let c = Challenge.new("", "1d");`, `{c.passed(request)} {c.respond(request)?.status_code()}`, "false 403"},
		{`let l = List.new("seen"); l.add("a", "", "why");`, `{l.has("a")} {l.reason("a")?} {l.remove("a")} {l.has("a")}`, "true why true false"},
		{
			`let words = WordList.default(); let maze = Maze.new(words, HashMap.new())?; let rng = rng.from_seed("");
			let options = "{\"links\": [2, 2], \"template\": \"{% for l in garbage.links %}x{% endfor %}\"}".parse_json()?.as_map()?;
			let pages = Pages.new(MarkovChain.default(), words, maze, options)?;
			let largest = rng.in_range(18446744073709551615, 18446744073709551615);`,
			`{maze.contains("/" + maze.link(rng))} {maze.contains("/a")} {pages.generate(rng, request)} {largest}`,
			"true false xx 18446744073709551615",
		},
		{
			`let t = Tally.new("t", "window: 1h\nfields: {hits: sum, agents: distinct}".parse_yaml()?.as_map()?)?;
			t.add("k", "hits"); t.add("k", "agents", "a"); t.add("k", "agents", "b"); t.add("j", "hits"); t.reset("j");`,
			`{t.add("k", "hits", "", 4)} {t.total("k", "agents")} {t.current("j", "hits")} {t.slices("k", "hits").len()} {t.add("", "hits")}`,
			"5 2 0 6 0",
		},
		{`let r = Rules.new(HashMap.new()); r.apply(request, "", false);`, `{r.apply(request, "", false).rule()}`, "limit:all"},
		{"", `{match Dns.verify("192.0.2.7", "example.org", 0.0) { Some(_) -> "known", None -> "unknown" }}`, "unknown"},
	} {
		files := phases("", c.setup+` Some(f"`+c.shown+`")`)
		if got := decision(t, scripttest.New(t, settings), files, "X-Forwarded-Proto: https"); got != c.want {
			t.Errorf("%s\ngot  %s\nwant %s", c.shown, got, c.want)
		}
	}
}

func TestDatabasesAnswerByAddress(t *testing.T) {
	scripttest.EnterExampleFolder(t)
	got := decision(t, scripttest.New(t, ""), phases("", `
let asns = Matcher.from_asn_db("GeoLite2-ASN.mmdb", StringList.new())?.as_asn_matcher()?;
let countries = Matcher.from_country_db("GeoLite2-Country.mmdb", StringList.new())?.as_country_matcher()?;
let name = Database.new("GeoLite2-Country.mmdb")?.lookup("203.0.113.65", "country.names.en")?.as_str()?;
Some(f"{asns.within("203.0.113.1", 64496)} {asns.within("x", 0)} {countries.within("203.0.113.65", "gb")} {name}")`))
	if got != "true false true United Kingdom" {
		t.Error(got)
	}
}
