package swarm

import (
	"fmt"
	"html"
	"image"
	"image/png"
	"net/http"
	"strconv"
	"testing"

	"github.com/iocained/iocained/test/internal/rig"
)

const (
	sitePages = 300
	origin    = "https://example.org"
	download  = "the content of a download\n"
)

func page(n int) string { return fmt.Sprint("/page/", n%sitePages) }

// coldPage is a URL that nobody else asks for, like an old revision of a wiki's page.
func coldPage(i int) string { return fmt.Sprint(page(i), "?revision=", i) }

func newSite(t *testing.T, repos string) http.Handler {
	site := http.NewServeMux()
	site.HandleFunc("/page/{n}", servePage)
	site.Handle("/git/", rig.GitServer(t, repos))
	site.HandleFunc("/style.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css")
	})
	site.HandleFunc("/images/", func(w http.ResponseWriter, _ *http.Request) {
		_ = png.Encode(w, image.NewGray(image.Rect(0, 0, 8, 8))) // The client may have gone.
	})
	site.HandleFunc("/downloads/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Disposition", "attachment")
		fmt.Fprint(w, download)
	})
	site.HandleFunc("/news", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/atom+xml")
		fmt.Fprint(w, `<feed xmlns="http://www.w3.org/2005/Atom"><title>The news</title></feed>`)
	})
	site.HandleFunc("other.example/{$}", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<!doctype html><title>Another site</title><img src="%s">`, html.EscapeString(r.FormValue("image")))
		fmt.Fprintf(w, `<meta http-equiv="refresh" content="0; url=%s">`, html.EscapeString(r.FormValue("link")))
	})
	return site
}

// servePage links the pages as a tree, with some links across. With ?until=N, each opens the next up to that one.
func servePage(w http.ResponseWriter, r *http.Request) {
	n, err := strconv.Atoi(r.PathValue("n"))
	if err != nil || n < 0 || n >= sitePages {
		http.NotFound(w, r)
		return
	}
	fmt.Fprintf(w, `<!doctype html><title>Page %[1]d.</title><link rel="stylesheet" href="/style.css"><h1>The real page %[1]d.</h1>`, n)
	fmt.Fprintf(w, `<img src="/images/%d.png" alt="">`, n)
	for _, other := range []int{0, 3*n + 1, 3*n + 2, 3*n + 3, 7*n + 11} {
		fmt.Fprintf(w, `<p><a href="%s">more</a>`, page(other))
	}
	until, _ := strconv.Atoi(r.FormValue("until")) // Most have none.
	if n < until {
		fmt.Fprintf(w, `<meta http-equiv="refresh" content="0; url=%s?until=%d">`, page(n+1), until)
	}
}
