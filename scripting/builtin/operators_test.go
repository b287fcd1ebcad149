package builtin

import (
	"fmt"
	"slices"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

const (
	newOpenAIBot = "User-Agent: Mozilla/5.0 (compatible; Newcomer/1.0; +https://openai.com/newcomer)"
	byChatGPT    = `Signature-Agent: "https://chatgpt.com"`
)

func TestAnUnlistedBotIsKnownByItsOperator(t *testing.T) {
	site := newStillSite(t, "")
	for agent, basis := range map[string]string{
		newOpenAIBot: "openai.com",
		"User-Agent: Newcomer/1.0 (bots@Anthropic.com)":        "anthropic.com",
		"User-Agent: Newcomer/1.0 (https://docs.mistral.ai/a)": "mistral.ai",
		"User-Agent: Newcomer (x.ai)":                          "x.ai",
		"User-Agent: DeepSeek-SearchBot/2":                     "DeepSeek",
		"User-Agent: qwenbot":                                  "Qwen",
		"User-Agent: Cohere Crawler":                           "Cohere",
		"User-Agent: Mozilla/5.0 (compatible; OpenAI/1.0)":     "OpenAI",
		chrome + " Claude-Agent/1.0":                           "Claude",
	} {
		if v := site.visit("/", agent); v.Ruleset != "ai.robots.txt" || v.Decision != "garbage" || v.Basis != basis {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}

func TestOthersMayBearAnOperatorsName(t *testing.T) {
	const webKit = " AppleWebKit/537.36 (KHTML, like Gecko) "
	site := newStillSite(t, "")
	for _, agent := range []string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64)" + webKit + "Claude/1.0 Chrome/142.0.0.0 Electron/39.0.0 Safari/537.36",
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64)" + webKit + "claude.ai/1.0 Chrome/142.0.0.0 Safari/537.36",
		"Mozilla/5.0 (Linux; Android 15; Pixel 9; wv)" + webKit + "Chrome/139.0.0.0 Safari/537.36 Kimi/2.1 com.openai.chatgpt",
		"Mozilla/5.0 (Linux; Android 12; Mistral Grok 5)" + webKit + "Chrome/140.0.0.0 Mobile Safari/537.36",
		"ChatGPT/1.2025.287 (iOS 18.6; iPhone17,1; build 1)",
		"ChatGPT%20Atlas/1 CFNetwork/3860 Darwin/25.0.0",
		"OpenAI/Python 1.99.0",
		"ScholarBot/1.0 (+https://papers.allenai.org/)",
		"ManuscriptBot/1.0",
		"MANUSCRIPTBOT/1.0",
		"LinkBot/1.0 (claude-bot@example.fr; +https://example.fr/~jean/claude-bot)",
		"LinkBot/1.0 (+https://not-openai.com/; +https://openai.com.example/; https://example.org/openai.com)",
		"http.rb/5 (Mastodon/4.3; +https://social.laion.ai/)",
	} {
		if v := site.visit("/", navigationBy("User-Agent: "+agent)...); v.Decision != "default" {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}

func TestASignerIsJudgedByItsDomain(t *testing.T) {
	site := newStillSite(t, "")
	for signer, want := range map[string]string{
		`"https://chatgpt.com"`:                                          "garbage",
		`sig1="https://agent.bot.goog"`:                                  "garbage",
		`a="https://example.net", b="https://API.manus.im:443/k";type=x`: "garbage",
		`"https://www.browserbase.com"`:                                  "garbage",
		`"https://assistbot.duckduckgo.com"`:                             "garbage",
		`"https://duckduckgo.com"`:                                       "default",
		`"https://thank-you.com"`:                                        "default",
		`"https://chatgpt.com.example"`:                                  "default",
		`chatgpt.com="https://example.net/chatgpt.com"`:                  "default",
		`"`: "default",
	} {
		if v := site.visit("/", append(navigationBy(chrome), "Signature-Agent: "+signer)...); v.Decision != want {
			t.Errorf("%s: %+v", signer, v)
		}
	}
	if v := site.visit("/", googlebot, `Signature-Agent: g="https://agent.bot.goog"`); v.Ruleset != "search-engine" {
		t.Errorf("a wanted bot that signs: %+v", v)
	}
}

func TestAnUnknownSignerIsNeitherAPersonNorACrawler(t *testing.T) {
	const signed = `Signature-Agent: sig1="https://monitor.example"`
	if v := newStillSite(t, `on-suspicion "garbage"`).visit("/", chrome, signed); v.Decision != "default" {
		t.Errorf("on a quiet site: %+v", v)
	}
	site := newStillSite(t, "")
	if got := site.swarm(append(navigationBy(chrome), signed)...); got["default"] > 31 || got["default"]+got["429"] != 200 {
		t.Errorf("a swarm that signs: %v", got)
	}
	if v := site.visit("/", "User-Agent: Monitor/1.0", signed); v.Decision != "default" {
		t.Errorf("under its own name: %+v", v)
	}
}

func TestWhatTheOperatorLetsInIsNotRefusedByItsOperator(t *testing.T) {
	ownList := fmt.Sprintf("ai-robots-txt-path %q\n", testenv.File(t, "robots.json", `{"Newcomer": {"function": "AI Assistants"}}`))
	clients := map[string][]string{
		"new":    {newOpenAIBot},
		"gptbot": {gptbot + " +https://openai.com/gptbot"},
		"user":   {"User-Agent: ChatGPT-User/1.0; +https://openai.com/bot", byChatGPT},
		"agent":  append(navigationBy(chrome), byChatGPT),
	}
	for settings, letIn := range map[string][]string{
		``:                                 {},
		`allowed-crawlers "gptbot"`:        {"gptbot"},
		`allowed-crawlers "Newcomer"`:      {"new"},
		`allowed-crawlers "ChatGPT-User"`:  {"user"},
		`allowed-crawlers "ChatGPT Agent"`: {"agent"},
		`allowed-crawlers "OpenAI"`:        {"new", "agent"},
		`allowed-purposes "user"`:          {"new", "user"},
		`allowed-purposes "agent"`:         {"new", "agent"},
		`allowed-purposes "scraping"`:      {},
		`trusted-user-agents "Newcomer"`:   {"new"},
		`built-in-crawlers #false`:         {"new", "gptbot", "user", "agent"},

		ownList + `built-in-crawlers #false`:                 {"gptbot", "user", "agent"},
		`tag ai { include "ai.robots.txt"; action "pass"; }`: {"new", "gptbot", "user", "agent"},
	} {
		site := newStillSite(t, settings)
		for name, headers := range clients {
			if v := site.visit("/", headers...); (v.Decision == "default") != slices.Contains(letIn, name) {
				t.Errorf("%s: %s gets %+v", settings, name, v)
			}
		}
	}
}

func TestLookingForOperatorsAllocatesNothing(t *testing.T) {
	h, _ := start(t, "")
	req := scripttest.Get("/", "User-Agent: MonitorBot/1.0 (+https://monitor.example)", `Signature-Agent: sig1="https://monitor.example"`)
	if got := testing.AllocsPerRun(500, func() { _, _, _ = h.Answer(req) }); got > 0 {
		t.Errorf("%v allocations", got)
	}
}
