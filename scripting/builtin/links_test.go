package builtin

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/iocained/iocained/scripting/internal/scripttest"
)

var anyLink = regexp.MustCompile(`<a [^>]*href="?(/[^" >]+)`)

func TestEveryLinkOfACrawlIsCaught(t *testing.T) {
	const ownTemplate = `{% for item in garbage.links %}<a href=\"/{{ poison_id }}{{ item.path }}/\">a</a>{% endfor %}`
	for first, settings := range map[string]string{
		"/":                        `trusted-paths "/wiki/" "/news/" ".php"`,
		"/api/v1/a":                `site "forgejo"`, // a free route is judged all the same
		"/forum/viewtopic.php?t=7": `garbage { links { uri-shapes "/view.php?t=1" "/w/A_b"; } }`,
		"/git/?p=1":                `template "` + ownTemplate + `"`,
	} {
		h, env := start(t, settings+"\nfirewall { block-after 10000; }")
		queue := []string{first}
		const pages = 200
		for i := range pages + 1 {
			for _, match := range anyLink.FindAllStringSubmatch(answer(t, h, queue[i], gptbot).Body(), -1) {
				queue = append(queue, match[1])
			}
		}
		if want := `ruleset="poisoned-url"} ` + strconv.Itoa(pages) + "\n"; !strings.Contains(env.Scrape(), want) {
			t.Errorf("%s: want %s in\n%s", settings, want, env.Scrape())
		}
	}
}

func TestHiddenLinksShareNoToken(t *testing.T) {
	h, _ := start(t, "")
	fields := make(map[string]bool)
	for i := range 20 {
		page := answer(t, h, "/git/"+strconv.Itoa(i), chrome, https)
		for _, match := range anyLink.FindAllStringSubmatch(page.Body(), -1) {
			path, query, _ := strings.Cut(match[1], "?")
			field, _, _ := strings.Cut(query, "=")
			fields[field] = true
			if !strings.HasPrefix(path, "/git/") {
				t.Errorf("%s leaves the folder", match[1])
			}
		}
	}
	if len(fields) < 5 {
		t.Errorf("the marks have the fields %v", fields)
	}
}

func TestABadURLShapeIsNamed(t *testing.T) {
	_, err := Load(scripttest.New(t, `garbage { links { uri-shapes "blog/a"; } }`).Environment)
	if err == nil || !strings.Contains(err.Error(), "uri-shapes") || !strings.Contains(err.Error(), "write one such as") {
		t.Errorf("got %v", err)
	}
}

func TestClicksOnLinksThatDifferInTheirQueryAddUp(t *testing.T) {
	h, env := start(t, "")
	clicks := 0
	for i := 0; clicks < 3 && i < 200; i++ {
		link := find(t, answer(t, h, "/view.php?t="+strconv.Itoa(i), gptbot), linkPattern)
		if !strings.HasPrefix(link, "/view.php?t=") {
			continue
		}
		answer(t, h, link, chrome, https, "Sec-Fetch-Site: none", "Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: document")
		clicks++
		if banned := env.Firewall.Has(scripttest.Client); banned != (clicks == 3) {
			t.Fatalf("after %d clicks, banned is %v", clicks, banned)
		}
	}
	if clicks < 3 {
		t.Error("too few links have a query")
	}
}
