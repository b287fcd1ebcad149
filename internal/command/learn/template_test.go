package learn

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/iocained/iocained/internal/testenv"
)

// learned returns one of the files that a site gives, and the warnings.
func learned(t *testing.T, site map[string]string, layout, file string) (text, warnings string) {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	warn := func(err error) { warnings += err.Error() + "\n" }
	_, err := Run(Options{Dir: testenv.Dir(t, site), Out: out, Layout: layout, Warn: warn})
	if err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(filepath.Join(out, file))
	if err != nil {
		t.Fatal(err, warnings)
	}
	return string(data), warnings
}

func check(t *testing.T, text string, want, unwanted []string) {
	t.Helper()
	for _, part := range want {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from %.3000s", part, text)
		}
	}
	for _, part := range unwanted {
		if strings.Contains(text, part) {
			t.Errorf("%q is in %.3000s", part, text)
		}
	}
}

func TestTheTemplateNeedsNoFileOfTheSite(t *testing.T) {
	const gif, inline = "GIF89a", "data:image/gif;base64,R0lGODlh"
	template, warnings := learned(t, map[string]string{
		"index.html": `<link rel=stylesheet href="https://example.org/css/site.css?v=1"><link rel=stylesheet href=lost.css>
			<header class=top style="background:url(a.gif)"><img id=plain src="a.gif?v=2"><img id=own src="https://example.org/a.gif">
			<img id=lazy data-src=a.gif><img id=set srcset="a.gif 2x"><img src=logo.svg><img src="https://cdn.example.net/far.png">
			<img src=lost.png alt="Orchard logo"><img src=big.gif><img src=.hidden/a.gif><i class=material-icons>LIGATURE</i>
			<svg><use href="icons.svg#leaf"/></svg><svg><use href="lost.svg#leaf"/></svg></header>` + prose,
		"css/site.css": `@font-face{font-family:a;src:url(a.woff2)} @font-face{font-family:b;src:url(https://cdn.example.net/b.woff2)}
			.top{border-image:url("../a.gif")} .top:before{content:"\f015"} .unused{background:url(unused.png)}`,
		"a.gif": gif, ".hidden/a.gif": gif + "x", "big.gif": gif + strings.Repeat("x", maxPictureBytes),
		"logo.svg":  `<svg xmlns="http://www.w3.org/2000/svg"/>`,
		"icons.svg": `<svg><symbol id="leaf" onload="x"><path d="M1 2"/></symbol></svg>`,
	}, "", templateFile)
	check(t, template, []string{
		`id="plain" src="` + inline, `id="own" src="` + inline, `id="lazy" src="` + inline, `id="set" src="` + inline,
		`background:url(&#34;` + inline, `border-image:url("` + inline, "data:image/svg+xml;base64,", "Orchard",
		"cdn.example.net/far.png", "cdn.example.net/b.woff2", `<symbol id="leaf"><path`, `<use href="#leaf">`,
	}, []string{".gif", ".svg", ".css", "lost", "logo", "a.woff2", "f015", "LIGATURE"})
	check(t, warnings, []string{`"lost.png"`, `"big.gif" out of the template: the limits`, `".hidden/a.gif"`}, []string{"unused"})
}

func TestTheTemplateKeepsNoTraceOfItsPage(t *testing.T) {
	// Each stands on the page with its number for N. All but the menus must go.
	traces := []string{
		`<ol class="wy-breadcrumbs"><li><a href="/">TRACE</a></ol>`,
		`<nav aria-label="Breadcrumb"><a href="/">TRACE</a></nav>`,
		`<div id="nav-path"><a href="/">TRACE</a></div>`,
		`<p><a href="/">TRACE</a> » <a href="/guide/">TRACE</a></p>`,
		`<div><h3>TRACE</h3><ul><li><a href="#">Page N</a><ul><li><a href="N.html#part">TRACE</a></ul></ul></div>`,
		`<div><h4>TRACE</h4><p>TRACE: <a href="/after-N.html">TRACE</a></p></div>`,
		`<a rel=prev href="/">TRACE</a>`,
		`<p>TRACE: <time>TRACE</time></p>`,
		`<p>Last updated on TRACE</p>`,
		`<ul class=tags><li><a href="/tags/all">TRACE</a></ul>`,
	}
	for _, trace := range traces {
		site := map[string]string{}
		for i := range 4 {
			page := `<body id=page-N class="wide postid-N"><header class=has-breadcrumb><h2>Orchard</h2></header>
				<nav><ul><li class="item current-menu-item"><a class=active href="/guide/">Guide</a><li><a href="1.html">Page 1</a></ul></nav>` +
				trace + `<main><h1>Page N¶</h1><p>The old orchard gives apples and pears in every autumn.</p></main><footer>© Ann</footer>`
			if i == 1 {
				page = strings.Replace(page, `"1.html"`, `"#"`, 1)
			}
			site[fmt.Sprint(i, ".html")] = strings.ReplaceAll(page, "N", fmt.Sprint(i))
		}
		template, _ := learned(t, site, "1.html", templateFile)
		check(t, template,
			[]string{`<body class="wide">`, "Orchard", `class="item"`, `href="/guide/">Guide`, `href="/1.html">Page 1`, "© Ann"},
			[]string{"TRACE", "current", "active", `href="#`})
	}
}

func TestTooLittleTextIsWarnedOf(t *testing.T) {
	_, warnings := learned(t, map[string]string{"a.html": prose}, "", corpusFile)
	check(t, warnings, []string{"too little text", "training-corpus"}, nil)
	_, warnings = learned(t, map[string]string{"a.md": strings.Repeat("Owls hunt. ", minCorpusBytes/10)}, "", corpusFile)
	check(t, warnings, nil, []string{"too little text"})
}

func TestAPageIsReadByItsCharsetOrSkippedByName(t *testing.T) {
	const russian, japanese = "В старом саду каждую осень созревают яблоки и груши.", "古い果樹園では、毎年秋になるとりんごが実ります。"
	late := "<!--" + strings.Repeat(" ", 2000) + "-->"
	for _, c := range []struct{ head, encoding, text, warning string }{
		{`<meta charset=windows-1251>`, "cp1251", russian, ""},
		{late + `<meta http-equiv=Content-Type content="text/html; charset=koi8-r">`, "koi8-r", russian, ""},
		{`<?xml version="1.0" encoding="Shift_JIS"?>`, "sjis", japanese, ""},
		{`<meta charset=iso-2022-jp>`, "iso-2022-jp", japanese, ""},
		{`<meta charset=windows-1251>`, "utf-8", russian, ""},
		{`<meta charset=latin1>`, "latin1", "Le café du verger vend du cidre tout l'été.", ""},
		{``, "cp1251", russian, "iconv -f CP1251"},
		{`<meta charset=utf-8>`, "sjis", japanese, "iconv -f SHIFT_JIS"},
		{`<meta charset=russian>`, "cp1251", russian, `unknown charset "russian"`},
	} {
		enc, _ := htmlindex.Get(c.encoding)
		page, _ := enc.NewEncoder().String(c.head + "<p>" + c.text)
		corpus, warnings := learned(t, map[string]string{"a.html": prose, "b.html": page}, "", corpusFile)
		if strings.Contains(corpus, c.text) != (c.warning == "") || !strings.Contains(warnings, c.warning) {
			t.Errorf("%.60q in %s: corpus %q, warnings %q", c.head, c.encoding, corpus, warnings)
		}
	}
}
