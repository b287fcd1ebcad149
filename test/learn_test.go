package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/tarpit"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestLearn(t *testing.T) {
	t.Parallel()
	post := func(name string) string {
		return `<!doctype html><title>` + name + ` | Orchard</title><link rel=stylesheet href=../site.css>
<link rel=canonical href=/SECRET><meta property=og:title content=SECRET><script>SECRET()</script><!-- SECRET -->
<body onload="SECRET()"><header class=top><a href=../about.html>About {{ us }} {% if</a><a href="java&#9;script:SECRET()">Menu</a>
<form>SECRET</form><iframe src=/SECRET></iframe><a href="mailto:SECRET@example.com">Mail</a></header>
<main><h1>` + name + `</h1><p>Write to SECRET@example.com about the ` + name + ` that grow in the old orchard.</p></main>`
	}
	const secret = "SECRET is a sentence that is long enough to count as prose."
	rng := tarpit.NewRng("photo")
	dir := testenv.Dir(t, map[string]string{
		"posts/a.html": post("apples"), "posts/b.HTM": post("pears"),
		"site.css":   `/* SECRET */ @media screen{.top{background:url(bg.png)}} .SECRET{color:red}`,
		"koi8.html":  "<meta charset=koi8-r><p>\xd3\xc1\xc4 is the Russian word for an orchard.",
		"latin.md":   "---\r\nauthor: SECRET\r\n---\r\nThe caf\xe9 by the orchard sells *cider* all year.<script>SECRET</script>",
		"draft.md":   "+++\ndraft = true\n+++\n" + secret,
		"quiet.html": "<meta name=robots content=noindex><p>" + secret,
		".git/a.md":  secret, "_drafts/a.md": secret,
		"photo.jpg": string(tarpit.AppendJPEG(nil, &rng, "SECRET")), "bad.jpg": "<html>", "bad.html": "\x00\x01\x02", "bg.png": "GIF89a",
	})
	if err := os.Symlink(testenv.File(t, "outside.md", secret), filepath.Join(dir, "link.md")); err != nil {
		t.Fatal(err)
	}
	out := filepath.Join(t.TempDir(), "learned")
	run := func(ok bool, args ...string) string {
		text, err := rig.Command(t, args...).CombinedOutput()
		if (err == nil) != ok {
			t.Fatalf("%q: %v: %s", args, err, text)
		}
		return string(text)
	}
	wantContains(t, run(true, "learn", dir, "-o", out),
		"3 HTML, 1 Markdown, 1 JPEG; left out as draft or noindex: 2", `skipped "bad.jpg"`, `skipped "bad.html"`, `skipped "link.md"`)

	var all string
	for _, name := range []string{"corpus.txt", "words.txt", "template.html", "jpegs.cbor", "config.kdl"} {
		data, err := os.ReadFile(filepath.Join(out, name))
		if err != nil || strings.Contains(strings.ToUpper(string(data)), "SECRET") {
			t.Errorf("%s: %v: %s", name, err, data)
		}
		all += string(data)
	}
	wantContains(t, all, "\nсад\n", "The café by the orchard sells cider all year.\n", "jpegs.cbor")
	wantContains(t, run(true, "-c", filepath.Join(out, "config.kdl"), "test", "output", "-A", "GPTBot"),
		" | Orchard</title><link ", `<a href="/about.html">About {{ us }} {% if</a>`, "data:image/gif", "<main><h1>", `<img src="/`)

	for _, name := range []string{"words.txt", "corpus.txt"} {
		path := filepath.Join(out, name)
		err := os.WriteFile(path, []byte("\xf1\xf2\xe0\xf0\xfb\xe9 \xf1\xe0\xe4 \xee\xf1\xe5\xed\xfc\xfe"), 0o644)
		if err != nil {
			t.Fatal(err)
		}
		wantContains(t, run(false, "-c", filepath.Join(out, "config.kdl"), "test", "output", "-A", "GPTBot"), path, "iconv -f CP1251")
		err = os.WriteFile(path, []byte("Owls hunt."), 0o644)
		if err != nil {
			t.Fatal(err)
		}
	}

	wantContains(t, run(false, "learn", dir, "-o", out), "--force")
	wantContains(t, run(true, "learn", dir, "-o", out, "--force", "--layout", "koi8.html"), `layout of "koi8.html"`)
	wantContains(t, run(false, "learn", dir, "-o", out, "--force", "--layout", "gone.html"), "no such file")
	wantContains(t, run(false, "learn", t.TempDir(), "-o", out, "--force"), "there is no prose")
}
