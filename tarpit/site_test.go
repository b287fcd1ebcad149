package tarpit

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	_ "image/png"
	"io"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
	"github.com/tdewolff/parse/v2/js"
	"golang.org/x/net/html"

	"github.com/iocained/iocained/internal/assets"
)

const (
	hostileCorpus = markupCorpus + ` A back\slash \" ends ]]> and */ or ` + "\u2028 \x01 \uffff here."
	hostileHost   = `"><script>]]>\'&` + "\x00\xff"
	guestTemplate = "<head>{{ page.assets }}</head>{{ page.article }}"
)

func fileAt(t testing.TB, s *Site, host, path string) []byte {
	t.Helper()
	rng := NewRng(path)
	file, err := s.Append(nil, &rng, "https", host, path, "")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// eachFile gives check the files of an awkward site, and of one whose pages have nothing on them.
func eachFile(t *testing.T, ending string, check func(file []byte) error) {
	t.Helper()
	for _, opts := range []PageOptions{usualPage("", false), {}} {
		s := NewSite(pagesOf(t, hostileCorpus, opts), nil)
		for i := range 100 {
			path := fmt.Sprint("/docs/", i, ending)
			file := fileAt(t, s, hostileHost, path)
			if err := check(file); err != nil {
				t.Fatalf("%s: %v in %.3000q", path, err, file)
			}
			if !bytes.Equal(file, fileAt(t, s, hostileHost, path)) {
				t.Fatalf("%s changed", path)
			}
		}
	}
}

func TestStyleSheetsParseAndMatchNothing(t *testing.T) {
	madeUp := regexp.MustCompile(`^\.[a-z_]+[-_][0-9a-z]{7}\b`)
	eachFile(t, ".css", func(file []byte) error {
		if bytes.Contains(file, []byte("url(")) || bytes.Contains(file, []byte("@import")) {
			return errors.New("it fetches something")
		}
		p := css.NewParser(parse.NewInputString(string(file)), false)
		for rules := 0; ; {
			switch kind, _, _ := p.Next(); kind {
			case css.ErrorGrammar:
				if !errors.Is(p.Err(), io.EOF) || rules == 0 {
					return fmt.Errorf("after %d rules: %w", rules, p.Err())
				}
				return nil
			case css.BeginRulesetGrammar, css.QualifiedRuleGrammar:
				rules++
				var selectors []byte
				for _, token := range p.Values() {
					selectors = append(selectors, token.Data...)
				}
				for selector := range bytes.SplitSeq(selectors, []byte(",")) {
					if !madeUp.Match(selector) {
						return fmt.Errorf("%q could match on a real page", selector)
					}
				}
			default:
			}
		}
	})
}

func TestScriptsAreOneFunctionThatIsNeverCalled(t *testing.T) {
	eachFile(t, ".js", func(file []byte) error {
		tree, err := js.Parse(parse.NewInputString(string(file)), js.Options{})
		if err != nil {
			return err
		}
		for _, statement := range tree.List {
			if _, isComment := statement.(*js.Comment); isComment {
				continue
			}
			if _, isFunction := statement.(*js.ExprStmt).Value.(*js.GroupExpr).X.(*js.FuncDecl); !isFunction {
				return fmt.Errorf("it runs %s", statement)
			}
		}
		return nil
	})
}

func TestJSONAndTextHoldNoMarkup(t *testing.T) {
	eachFile(t, ".json", func(file []byte) error {
		var object map[string]any
		if err := json.Unmarshal(file, &object); err != nil {
			return err
		}
		return noMarkup(fmt.Append(nil, object))
	})
	eachFile(t, ".txt", noMarkup)
}

func noMarkup(text []byte) error {
	if bytes.ContainsAny(text, "<>\x00") {
		return errors.New("it could be taken for markup")
	}
	return nil
}

func TestXMLIsAFeedOrASitemap(t *testing.T) {
	for ending, known := range map[string]string{
		".xml": " rss channel title link description item pubDate ", "-sitemap.xml": " urlset url loc lastmod ",
	} {
		eachFile(t, ending, func(file []byte) error {
			for d := xml.NewDecoder(bytes.NewReader(file)); ; {
				token, err := d.Token()
				if errors.Is(err, io.EOF) {
					return nil
				}
				if err != nil {
					return err
				}
				if tag, ok := token.(xml.StartElement); ok && !strings.Contains(known, " "+tag.Name.Local+" ") {
					return fmt.Errorf("it has the element %v", tag.Name)
				}
			}
		})
	}
}

func TestPicturesDecodeAtAnyPath(t *testing.T) {
	for ending, want := range map[string]string{".png": "png", ".JPEG": "jpeg"} {
		eachFile(t, ending, func(file []byte) error {
			_, format, err := image.Decode(bytes.NewReader(file))
			if err == nil && format != want {
				return fmt.Errorf("it is a %s", format)
			}
			return err
		})
	}
}

// wholeSite returns the shares of pages that link a style sheet, a script and a feed, and of pictures that have their stated size.
func wholeSite(t testing.TB, s *Site, pages int) map[string]float64 {
	t.Helper()
	counts, stated := map[string]float64{}, 0.0
	for i := range pages {
		found := map[string]bool{}
		page := fileAt(t, s, "example.com", fmt.Sprint("/docs/", i))
		for z := html.NewTokenizer(bytes.NewReader(page)); z.Next() != html.ErrorToken; {
			tag := z.Token()
			attrs := map[string]string{}
			for _, a := range tag.Attr {
				attrs[a.Key] = a.Val
			}
			if tag.Type != html.StartTagToken || tag.Data != "link" && tag.Data != "script" && tag.Data != "img" {
				continue
			}
			u, err := url.Parse(attrs["href"] + attrs["src"])
			if err != nil || !s.pages.maze.Contains(u.EscapedPath()) || !strings.HasPrefix(u.Path, "/docs/") {
				t.Fatalf("%s leads out of the maze or the folder", tag)
			}
			found[u.Path[strings.LastIndexByte(u.Path, '.')+1:]] = true
			if attrs["width"] != "" {
				stated++
				actual, err := jpeg.DecodeConfig(bytes.NewReader(fileAt(t, s, "example.com", u.EscapedPath())))
				if err == nil && fmt.Sprint(actual.Width, actual.Height) == attrs["width"]+" "+attrs["height"] {
					counts["sized"]++
				}
			}
		}
		for extension := range found {
			counts[extension]++
		}
	}
	all := float64(pages)
	return map[string]float64{
		"css": counts["css"] / all, "js": counts["js"] / all, "feed": counts["xml"] / all, "sized": counts["sized"] / stated,
	}
}

func TestPagesLinkAssetsAndStateTrueSizes(t *testing.T) {
	var trainer JPEGTrainer
	for seed := range 5 {
		if err := trainer.Add(seededJPEG(nil, seed, "")); err != nil {
			t.Fatal(err)
		}
	}
	shapes := savedShapes(t, &trainer)
	for _, template := range []string{"", guestTemplate} {
		for learned, poisonIDs := range map[*JPEGShapes][]string{nil: nil, shapes: {"gift"}} {
			got := wholeSite(t, NewSite(pagesOf(t, markupCorpus, usualPage(template, true), poisonIDs...), learned), 100)
			if got["css"] != 1 || got["js"] < 0.6 || got["feed"] < 0.4 || got["sized"] != 1 {
				t.Errorf("template %q, learned shapes %v: %v", template, learned != nil, got)
			}
		}
	}
}

func savedShapes(t *testing.T, trainer *JPEGTrainer) *JPEGShapes {
	t.Helper()
	data, err := cbor.Marshal(trainer.file)
	if err != nil {
		t.Fatal(err)
	}
	shapes, err := ReadJPEGShapes(data)
	if err != nil {
		t.Fatal(err)
	}
	return shapes
}

// A handler that renders pages itself would answer for them with HTML, and might ban for them.
func TestPagesWithoutASiteLinkNoAssets(t *testing.T) {
	for _, template := range []string{"", guestTemplate} {
		p := pagesOf(t, markupCorpus, usualPage(template, true))
		fileAt(t, NewSite(p, nil), "host", "/")
		if page := pageAt(t, p, "host", "/"); strings.Contains(page, "<link") || strings.Contains(page, "<script") {
			t.Error(page)
		}
	}
}

func TestFewJPEGsAreALightSkyOverDarkGround(t *testing.T) {
	const pictures = 100
	horizons := 0
	for seed := range pictures {
		picture := decodeJPEG(t, seededJPEG(nil, seed, ""))
		width, height := picture.Rect.Dx(), picture.Rect.Dy()
		darker := 0
		for i := range 10 {
			x := i * width / 10
			if picture.YCbCrAt(x, height-8).Y < picture.YCbCrAt(x, 8).Y {
				darker++
			}
		}
		if darker == 10 {
			horizons++
		}
	}
	if horizons > pictures/2 {
		t.Errorf("%d of %d are", horizons, pictures)
	}
}

func BenchmarkDisguiseSite(b *testing.B) {
	s := NewSite(pagesOf(b, assets.Corpus, usualPage("", true)), nil)
	for b.Loop() {
		for name, share := range wholeSite(b, s, 2000) {
			b.ReportMetric(100*share, "%"+name)
		}
	}
}

func BenchmarkSite(b *testing.B) {
	s := NewSite(pagesOf(b, inventedProse(60_000), usualPage("", true)), nil)
	for _, extension := range []string{"html", "css", "js", "json", "xml", "txt", "jpg", "png"} {
		b.Run(extension, func(b *testing.B) {
			rng, path := NewRng(), "/path."+extension
			var buf []byte
			b.ReportAllocs()
			for b.Loop() {
				buf, _ = s.Append(buf[:0], &rng, "https", "example.com", path, "")
			}
		})
	}
}
