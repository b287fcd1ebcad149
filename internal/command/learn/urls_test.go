package learn

import (
	"slices"
	"testing"
)

func TestLearnsTheShapesOfURLs(t *testing.T) {
	p, err := parsePage("blog/2019/05/first-post/index.html", []byte(`<body><p>
		<a href="../../06/second-post/#top">a</a> <a href="../../06/second-post/">a</a> <a href="/wiki/Main_page.html">a</a>
		<a href="/view.php?f=1&amp;sid=9fceb02d0ae5">a</a> <a href="/">a</a> <a href="/logo.png">a</a> <a href="/drafts/x">a</a>
		<a href="https://example.org/elsewhere">a</a> <a href="//example.org/elsewhere">a</a> <a href="%zz">a</a>`))
	if err != nil {
		t.Fatal(err)
	}
	var u urlShapes
	u.add(p)
	var got []string
	for _, arg := range u.settings()[0].Children[0].Children[0].Args {
		got = append(got, arg.Text)
	}
	want := []string{"/blog/2020/11/word-word/", "/blog/2020/11/word-word/", "/view.php?sid=ffffffffffff", "/wiki/Word_word.html"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
