package tarpit

import "github.com/iocained/iocained/internal/format/upon"

// A draft is what a template sees of one page. Drafts are pooled, their strings
// point into text, and templates reach their parts by pointer, so a page
// allocates nothing. No string may outlive the rendering.
type draft struct {
	text []byte

	title, author, poisonID string
	year                    int
	place                   place
	request                 pageRequest
	garbage                 pageGarbage
	page                    composer
}

// keep takes d.text with more text appended. It stores that as the new d.text, and
// returns the appended part.
func (d *draft) keep(grown []byte) string {
	added := grown[len(d.text):]
	d.text = grown
	return borrowString(added)
}

func (d *draft) Keys() []string {
	return []string{"garbage", "page", "poison_id", "random_author", "random_year", "request", "title"}
}

func (d *draft) Get(key string) (upon.Value, bool) {
	switch key {
	case "garbage":
		return upon.MapOf(&d.garbage), true
	case "page":
		return upon.MapOf(&d.page), true
	case "poison_id":
		return upon.String(d.poisonID), true
	case "random_author":
		return upon.String(d.author), true
	case "random_year":
		return upon.Int(int64(d.year)), true
	case "request":
		return upon.MapOf(&d.request), true
	case "title":
		return upon.String(d.title), true
	}
	return upon.Value{}, false
}

type pageRequest struct{ host, uri string }

func (r *pageRequest) Keys() []string { return []string{"host", "uri"} }

func (r *pageRequest) Get(key string) (upon.Value, bool) {
	switch key {
	case "host":
		return upon.String(r.host), true
	case "uri":
		return upon.String(r.uri), true
	}
	return upon.Value{}, false
}

type pageGarbage struct {
	paragraphs pageParagraphs
	links      pageLinks
	image      pageImage
}

func (g *pageGarbage) Keys() []string { return []string{"image", "links", "paragraphs"} }

func (g *pageGarbage) Get(key string) (upon.Value, bool) {
	switch key {
	case "image":
		return upon.MapOf(&g.image), true
	case "links":
		return upon.ListOf(&g.links), true
	case "paragraphs":
		return upon.ListOf(&g.paragraphs), true
	}
	return upon.Value{}, false
}

type pageParagraphs []string

func (p *pageParagraphs) Len() int            { return len(*p) }
func (p *pageParagraphs) At(i int) upon.Value { return upon.String((*p)[i]) }

type pageLinks []pageLink

func (l *pageLinks) Len() int            { return len(*l) }
func (l *pageLinks) At(i int) upon.Value { return upon.MapOf(&(*l)[i]) }

type pageLink struct{ href, path, text string }

func (l *pageLink) Keys() []string { return []string{"href", "path", "text"} }

func (l *pageLink) Get(key string) (upon.Value, bool) {
	switch key {
	case "href":
		return upon.String(l.href), true
	case "path":
		return upon.String(l.path), true
	case "text":
		return upon.String(l.text), true
	}
	return upon.Value{}, false
}

type pageImage struct {
	path, alt     string
	width, height int
}

func (i *pageImage) Keys() []string { return []string{"alt", "height", "path", "width"} }

func (i *pageImage) Get(key string) (upon.Value, bool) {
	switch key {
	case "alt":
		return upon.String(i.alt), true
	case "height":
		return upon.Int(int64(i.height)), true
	case "path":
		return upon.String(i.path), true
	case "width":
		return upon.Int(int64(i.width)), true
	}
	return upon.Value{}, false
}
