package services

import (
	"strings"

	"github.com/tdewolff/minify/v2"
	"github.com/tdewolff/minify/v2/css"
	"github.com/tdewolff/minify/v2/html"

	"github.com/iocained/iocained/internal/format/upon"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/scripting"
)

// Template compiles a template; name is for errors.
func (s *Services) Template(name, source string) (*upon.Template, error) {
	return memo.Get(s.Shared, "template", []string{name, source}, func() (*upon.Template, error) {
		return upon.Compile(name, source)
	})
}

// TemplateFile compiles the template in a file.
func (s *Services) TemplateFile(path string) (*upon.Template, error) {
	source, err := s.ReadText(path)
	if err != nil {
		return nil, err
	}
	return s.Template(path, source)
}

var minifier = func() *minify.M {
	m := minify.New()
	m.Add("text/html", &html.Minifier{KeepDocumentTags: true, KeepEndTags: true, KeepQuotes: true})
	m.AddFunc("text/css", css.Minify)
	return m
}()

// Minify shrinks a body, as CSS if its content type says so and else as HTML.
// What cannot be minified stays as it is.
func Minify(r *scripting.Response) {
	kind := "text/html"
	if contentType, _ := r.Header("content-type"); strings.HasPrefix(strings.ToLower(contentType), "text/css") {
		kind = "text/css"
	}
	if small, err := minifier.String(kind, r.Body()); err == nil {
		_ = r.SetBody(small) // A body that grew past the limit is not taken.
	}
}
